//! A fleet that was stored in each version of the layout. `tests/fixtures/snapshots/README.md` says
//! what is in it.

use proptest::prelude::*;
use proptest::sample::Index;

use super::*;

/// A command a line, whose words are text, or hex after a `%`.
fn commands() -> Vec<Vec<Vec<u8>>> {
    let word =
        |it: &str| it.strip_prefix('%').map_or(it.into(), |digits| hex::decode(digits).unwrap());
    let stored = include_str!("../../../tests/fixtures/snapshots/redis-v1.commands");
    stored.lines().map(|line| line.split(' ').map(word).collect()).collect()
}

fn double(call: HostCall) -> Result<Option<i32>> {
    Ok(Some(call.value.wrapping_mul(2)))
}

#[test]
fn a_fleet_of_version_1_carries_on() {
    let server = Server::start();
    commands().into_iter().for_each(|command| server.query(command));
    let fleet = join(&server);
    assert_eq!(fleet.status().unwrap().unwrap().agents[0].name.as_deref(), Some("asker"));
    let vms = [1, 2, 3, 4, 5, 6].map(|id| fleet.resume(id).unwrap());
    fleet.bind(9, None).unwrap();
    let report = run_with(&fleet, &mut double);
    assert_eq!(vms.map(|vm| vm.gp(RV).unwrap()), [42, 6000, 0, 30, 465, 0]);
    assert_eq!((report.halted, report.dropped, report.set_aside), (vec![1, 2, 4], 0, Some(0)));
    assert_eq!(
        Vec::from_iter(report.faulted.iter().map(|(&id, it)| (id, it.source_line()))),
        [(6, Some(2))]
    );
}

proptest! {
    #![proptest_config(config(60))]

    /// The checksums are mended, so that the damage gets past them.
    #[test]
    fn no_damage_to_it_panics(changes in prop::collection::vec(any::<(Index, Index, u8)>(), 1..8)) {
        let (server, mut commands) = (Server::start(), commands());
        let has_bytes = |it: &&mut Vec<Vec<u8>>| it[0] != b"SADD" && it.last().unwrap().len() > 4;
        let mut values = Vec::from_iter(commands.iter_mut().filter(has_bytes).filter_map(|it| it.last_mut()));
        for (value, place, byte) in changes {
            let value = value.get_mut(&mut values);
            *place.get_mut(value) = byte;
            if value.starts_with(b"\x89FLUXAG") {
                let (content, checksum) = value.split_last_chunk_mut().unwrap();
                *checksum = crc32fast::hash(content).to_le_bytes();
            }
        }
        commands.into_iter().for_each(|command| server.query(command));
        let fleet = join(&server);
        let outcomes = (1..=6).map(|id| fleet.resume(id).map(drop)).chain([fleet.bind(9, None).map(drop)]);
        for error in outcomes.filter_map(Result::err) {
            prop_assert_ne!(error.code(), ErrorCode::ServerError, "{}", error);
        }
        fleet.run_until_idle(Limits::cycles(20_000), Some(0.0), &mut double)?;
        fleet.status()?;
    }
}
