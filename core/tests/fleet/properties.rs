//! Random fleets.

use std::collections::BTreeMap;

use flux_vm_core::{Error, Host, MessageKind};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

const AGENTS: u32 = 5;
const FUNCTION: u32 = AGENTS;
/// Where each agent logs the sender and the value of what it receives.
const LOG: i64 = 1024;

/// With `is_plain`, every message is a send or a tell of a number that rises.
fn program(deeds: &[(u8, u32)], is_plain: bool) -> String {
    let log = "Store32 TP, [R6]; Store32 R0, [R6 + 4]; IInc R6, 8";
    let deed =
        |(index, &(kind, peer)): (usize, &(u8, u32))| match kind % if is_plain { 10 } else { 16 } {
            0..=2 => format!("IInc R5, 1; ASend {peer}, R5"),
            3 | 4 => format!("IInc R5, 1; ATell {peer}, R5"),
            5 | 6 => format!("ARecv any, R0; {log}"),
            7 => format!("ARecv {peer}, R0; {log}"),
            8 => "Yield".into(),
            9 | 10 => format!(
                "IMov R1, {}; busy{index}: IDec R1, 1; JumpIf R1, busy{index}",
                1 + peer * 40_000
            ),
            11 => format!("AAsk {peer}, RV"),
            12 => "ABroadcast R5; ARecv any, R0; ATell TP, R5".into(),
            13 => format!("ASubscribe 1; APublish {}, R5", peer % 2),
            _ => format!("IMov R1, {}; ADelegate {}, work", 1 + peer * 9000, peer % AGENTS),
        };
    let trust: String = (0..AGENTS).map(|id| format!("ATrust {id}, 255\n")).collect();
    let body = Vec::from_iter(deeds.iter().enumerate().map(deed)).join("\n");
    format!(
        "{trust}IMov R6, {LOG}; IMov R7, 3\nlap: {body}\nIDec R7, 1; JumpIf R7, lap
             ARecv {}, R0; Halt\nwork: IInc RV, 3; IDec R1, 1; JumpIf R1, work; Halt",
        AGENTS + 1
    )
}

fn build(programs: &[String], options: FleetOptions) -> Fleet {
    let fleet = Fleet::new(options).unwrap();
    (0..).zip(programs).for_each(|(id, source)| _ = spawn(&fleet, id, source));
    fleet.bind(FUNCTION.into(), None).and_then(|_| fleet.set_trace_limit(10_000)).unwrap();
    fleet
}

/// Answers with the value plus one, and may end the run at each of its turns.
struct Impatient(bool);

impl Host for Impatient {
    type Error = Error;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>> {
        Ok(Some(call.value + 1))
    }

    fn poll(&mut self) -> Result<()> {
        if self.0 { Err(Error::panic("")) } else { Ok(()) }
    }
}

fn deeds() -> impl Strategy<Value = Vec<Vec<(u8, u32)>>> {
    vec(vec((0..80u8, 0..=FUNCTION), 1..8), AGENTS as usize)
}

fn config() -> Config {
    let scale = std::env::var("FLUX_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    Config {
        cases: 60 * scale,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn threads_engines_interruptions_and_snapshots_change_nothing(deeds in deeds(), size in 1..4i64) {
        let programs = Vec::from_iter(deeds.iter().map(|deeds| program(deeds, false)));
        let (limits, plain) = (Limits::cycles(700_000), build(&programs, options(size, 1, Engine::Reference)));
        let expected = (plain.run(limits, &mut Impatient(false)), plain.snapshot());

        let parallel = build(&programs, options(size, 3, Engine::Auto));
        prop_assert!((parallel.run(limits, &mut Impatient(false)), parallel.snapshot()) == expected);

        let mut broken = build(&programs, options(size, 2, Engine::Interpreter));
        for (leg, &engine) in (1..).zip(Engine::ALL.iter().cycle()) {
            if let Ok(report) = broken.run(limits, &mut Impatient(true)) {
                prop_assert!((Ok(report), broken.snapshot()) == expected);
                break;
            }
            if leg % 3 != 0 {
                broken = Fleet::from_snapshot(&broken.snapshot().unwrap(), None, options(1, 2, engine)).unwrap();
                broken.bind(FUNCTION.into(), None).unwrap();
            }
        }
    }

    #[test]
    fn every_message_is_read_in_order_or_unread_or_counted(deeds in deeds(), size in 1..4i64) {
        let programs = Vec::from_iter(deeds.iter().map(|deeds| program(deeds, true)));
        let fleet = build(&programs, options(size, 2, Engine::Auto));
        let report = fleet.run(Limits::NONE, &mut NoHost).unwrap();
        let (dropped, delivered): (Vec<_>, Vec<_>) = fleet.trace().unwrap().into_iter().partition(|it| it.is_dropped);
        prop_assert_eq!(report.dropped, dropped.len() as u64);
        prop_assert!(dropped.iter().all(|it| it.kind == MessageKind::Tell));
        for id in 0..AGENTS {
            let vm = fleet.agent(id.into()).unwrap().unwrap();
            // `R5` counts a send that still waits too.
            let waits = report.waiting.get(&id).is_some_and(|wait| wait.kind.name() == "send");
            let sent = dropped.iter().chain(&delivered).filter(|it| it.from == id).count();
            prop_assert_eq!(vm.gp(5).unwrap(), i32::try_from(sent).unwrap() + i32::from(waits));

            // Alone, it reads what is left in its mailbox.
            let rest = "next: ARecv any, R0; Store32 TP, [R6]; Store32 R0, [R6 + 4]; IInc R6, 8; Jump next";
            let alone = vm.duplicate().unwrap();
            alone.load_program(&Program::from_source(rest.as_bytes()).unwrap()).unwrap();
            alone.run(Limits::NONE, &mut NoHost).unwrap();
            prop_assert!(i64::from(alone.gp(6).unwrap() - vm.gp(6).unwrap()) / 8 <= size);
            let log = alone.read_memory(LOG, i64::from(alone.gp(6).unwrap()) - LOG).unwrap();
            let words = Vec::from_iter(log.as_chunks().0.iter().map(|&word| i32::from_le_bytes(word)));
            let read = words.chunks(2).map(|entry| (entry[0].cast_unsigned(), entry[1]));
            let addressed = delivered.iter().filter(|it| it.to == id).map(|it| (it.from, it.value));
            let read = by_sender(read);
            prop_assert!(read.values().all(|values| values.is_sorted()));
            prop_assert_eq!(read, by_sender(addressed));
        }
    }
}

fn by_sender(messages: impl Iterator<Item = (u32, i32)>) -> BTreeMap<u32, Vec<i32>> {
    let mut lists = BTreeMap::<_, Vec<_>>::new();
    messages.for_each(|(sender, value)| lists.entry(sender).or_default().push(value));
    lists
}
