//! Random rules: `check` against a plain model, and `check_many` against `check`.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::model::{self, Instruction};
use super::*;

const INPUTS: usize = 4;

fn number() -> impl Strategy<Value = i64> {
    let near_a_power = (0..64_u32, -2..3_i64, select(&[-1, 1][..])).prop_map(
        |(bits, offset, sign): (u32, i64, i64)| {
            (1_i64 << bits).wrapping_mul(sign).wrapping_add(offset)
        },
    );
    let of_any_size = (any::<i64>(), 0..64_u32).prop_map(|(value, bits)| value >> bits);
    prop_oneof![4 => -4..9_i64, 2 => -100..200_i64, 2 => near_a_power, 1 => of_any_size]
}

fn instruction() -> impl Strategy<Value = Instruction> {
    let with_number =
        select(&["PUSH", "PUSH", "PUSH", "PUSH", "SET_RANGE_MIN", "SET_RANGE_MAX"][..]);
    let domain = prop_oneof![vec(number(), 1..40), vec(-4..60_i64, 1..40), vec(number(), 1..4)];
    prop_oneof![
        12 => select(&model::WITHOUT_OPERAND[..]).prop_map(|name| (name, Vec::new())),
        4 => (with_number, vec(number(), 1)),
        3 => (Just("PEEK"), vec(0..5_i64, 1)),
        2 => (Just("SET_DOMAIN"), domain),
    ]
}

fn source(rule: &[Instruction]) -> String {
    rule.iter().fold(".inputs a, b, c, d".into(), |text, (name, operands)| {
        format!("{text}\n{name} {}", Vec::from_iter(operands.iter().map(i64::to_string)).join(", "))
    })
}

fn config() -> Config {
    let scale = std::env::var("FLUX_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let rng_seed = RngSeed::Fixed(50);
    Config { cases: 500 * scale, rng_seed, failure_persistence: None, ..Config::default() }
}

proptest! {
    #![proptest_config(config())]

    /// Each beginning of the rule is checked too, so that no later trap hides a wrong value.
    #[test]
    fn every_way_to_check_gives_one_verdict(
        instructions in vec(instruction(), 1..24),
        rows in vec([number(), number(), number(), number()], 1..40),
        small_rows in prop_oneof![Just(0), 0..2500_usize],
        now in number(),
    ) {
        // A block of small numbers alone may take a quicker path.
        let small = rows.iter().cycle().take(small_rows).map(|row| row.map(|value| value % 50));
        let rows = Vec::from_iter(small.chain(rows.iter().copied()));
        let columns: [Vec<i64>; INPUTS] = std::array::from_fn(|at| rows.iter().map(|row| row[at]).collect());
        let mut kept = Vec::new();
        for instruction in instructions {
            kept.push(instruction);
            let Ok(rule) = Constraint::compile(source(&kept)) else {
                kept.pop();
                continue;
            };
            let many = check_many(&rule, &columns.each_ref().map(|it| Column::Integers(it)), Some(now))?;
            let warns = |words| rule.warnings().iter().any(|it| it.message().contains(words));
            let (never_fails, only_traps) = (warns("cannot fail:"), warns("cannot fail"));
            for (index, row) in rows.iter().enumerate() {
                let inputs = row.map(Input::Integer);
                let verdict = rule.check(&inputs, Some(now))?;
                prop_assert_eq!(many[index], (verdict.ok, verdict.value.unwrap_or(0)), "{:?} {}", row, source(&kept));
                prop_assert!(verdict.ok || !never_fails && (verdict.trapped || !only_traps), "{:?} {}", row, source(&kept));
                if index >= small_rows {
                    let found = (!verdict.trapped).then_some((verdict.ok, verdict.value));
                    prop_assert_eq!(found, model::run(&kept, row, now), "{:?} {}", row, source(&kept));
                    prop_assert_eq!(verdict.failure().is_none(), verdict.ok);
                }
            }
        }
    }
}
