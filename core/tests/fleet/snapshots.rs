use super::*;

const V1: &[u8] = include_bytes!("../../../tests/fixtures/snapshots/fleet-v1.snapshot");

fn open(snapshot: &[u8]) -> Result<Fleet> {
    Fleet::from_snapshot(snapshot, Some(1 << 20), FleetOptions::default())
}

fn double(call: HostCall) -> Result<Option<i32>> {
    Ok(Some(call.value.wrapping_mul(2)))
}

#[test]
fn version_1_opens_and_runs_on() {
    let fleet = open(V1).unwrap();
    assert_eq!((fleet.ids(), fleet.snapshot()), (Ok(vec![1, 2, 3, 4, 7, 9]), Ok(V1.into())));
    let refusal = fleet.run(Limits::NONE, &mut double).unwrap_err();
    assert!(refusal.message().contains("agent 9 (double) is a host function"), "{refusal}");
    fleet.bind(9, None).unwrap();
    let report = fleet.run(Limits::NONE, &mut double).unwrap();
    assert_eq!((report.halted, report.faulted[&4].source_line()), (vec![1, 2, 3, 7], Some(2)));
    assert_eq!([1, 2].map(|id| fleet.agent(id).unwrap().unwrap().gp(RV)), [Ok(6), Ok(10_000)]);
}

#[test]
fn restoring_keeps_the_handles_and_functions_that_are_in_both() {
    let fleet = fleet();
    let [kept, gone] = [2, 5].map(|id| spawn(&fleet, id, "Halt"));
    fleet.bind(9, None).unwrap();
    assert_eq!(code(fleet.restore(&V1[..V1.len() - 1])), ErrorCode::InvalidSnapshot);
    assert_eq!(code(fleet.restore(&kept.snapshot().unwrap())), ErrorCode::InvalidSnapshot);
    assert_eq!(fleet.ids(), Ok(vec![2, 5, 9]));
    fleet.restore(V1).unwrap();
    assert_eq!(code(kept.run(Limits::NONE, &mut NoHost)), ErrorCode::Busy);
    assert_eq!(gone.run(Limits::NONE, &mut NoHost), Ok(()));
    fleet.run(Limits::NONE, &mut double).unwrap();
    assert_eq!(kept.gp(RV), Ok(10_000));
}

#[test]
fn the_limit_on_memory_counts_agents_and_copies() {
    let open = |limit| Fleet::from_snapshot(V1, Some(limit), FleetOptions::default());
    assert!(open(6 * 256).is_ok());
    assert_eq!(code(open(6 * 256 - 1)), ErrorCode::InvalidSnapshot);
}

#[test]
fn a_forged_snapshot_is_refused_or_is_a_fleet_like_any_other() {
    let mut opened = 0;
    for (index, byte) in
        (20..V1.len() - 4).flat_map(|index| [0, 1, 2, 3, 255].map(|it| (index, it)))
    {
        let mut bytes = V1[..V1.len() - 4].to_vec();
        bytes[index] = byte;
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        let Ok(fleet) = open(&bytes) else { continue };
        _ = fleet.bind(9, None);
        _ = fleet.run(Limits::cycles(1100), &mut double);
        fleet.ids().unwrap().into_iter().for_each(|id| _ = fleet.remove(id.into()).unwrap());
        run(&fleet);
        opened += 1;
    }
    assert!(opened > 1000);
}
