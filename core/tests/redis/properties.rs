//! Agents that move between processes at random, in the middle of their conversations.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;

const LAPS: i32 = 40;

/// 1 and 2 count to 3, which checks their order, and 1 also asks 4 and delegates to 3.
fn cast() -> [String; 4] {
    let laps = |body| {
        format!(
            "next: IInc R5, 1; ASend 3, R5; {body}; IMov R1, {LAPS}; ISub R1, R1, R5; JumpIf R1, next; Halt"
        )
    };
    let asker = laps(
        "IMov R0, R5; AAsk 4, R0; IAdd RV, RV, R0; ADelegate 4, work; ARecv 4, R0; IAdd RV, RV, R0",
    );
    let check = |id| format!("ARecv {id}, R0; ISub R0, R0, RV; JumpIf R0, wrong");
    [
        format!("ARecv 4, R0; {asker}; work: IMov RV, R5; Halt"),
        laps("Yield"),
        format!("next: IInc RV, 1; {}; {}; Jump next; wrong: Panic", check(1), check(2)),
        format!("ATrust 1, 255; ASend 1, R0; {SQUARE}"),
    ]
}

proptest! {
    #![proptest_config(config(20))]

    #[test]
    fn no_message_is_lost_repeated_or_reordered(
        homes in [0..3_usize, 0..3_usize, 0..3_usize, 0..3_usize],
        mailbox_size in 1..6_i64,
        events in vec((0..3_usize, 0..12_i64, 1..40_i64), 1..80),
    ) {
        let server = Server::start();
        let fleets = [(); 3].map(|()| join_with(&server, BRIEF, mailbox_size));
        for ((id, source), home) in (1..).zip(cast()).zip(homes) {
            spawn(&fleets[home], id, &source);
        }
        let despite_loss = |outcome: Result<()>| match outcome {
            Err(error) if error.code() != ErrorCode::LeaseLost => panic!("{error}"),
            outcome => outcome.is_ok(),
        };
        let mut budget = 0;
        for (process, event, cycles) in events {
            let fleet = &fleets[process];
            budget += cycles;
            despite_loss(match event {
                1..=4 => { lapse(); fleet.resume(event).map(drop) }
                _ => fleet.run_until_idle(Limits::cycles(budget), Some(0.0), &mut NoHost).map(drop),
            });
        }
        for fleet in (0..LAPS * 6).flat_map(|_| &fleets) {
            despite_loss(fleet.run_until_idle(Limits::NONE, Some(0.0), &mut NoHost).map(drop));
        }
        drop(fleets);
        let last = join(&server);
        let [asker, _, checker, _] = [1, 2, 3, 4].map(|id| last.resume(id).unwrap());
        let report = run(&last);
        prop_assert_eq!((report.halted, report.faulted.len(), report.dropped), (vec![1, 2], 0, 0));
        prop_assert_eq!((asker.gp(RV)?, checker.gp(RV)?), ((1..=LAPS).map(|n| n * n + n).sum(), LAPS + 1));
        prop_assert_eq!([1, 2, 3, 4].map(|id| backlog(&last, id)), [0; 4]);
    }
}
