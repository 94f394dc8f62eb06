//! Every engine against the stepper, on programs that the fuzzer's bytes choose.

#![no_main]

#[expect(dead_code, reason = "the seeded tests use the rest")]
#[path = "../../core/tests/differential/compare.rs"]
mod compare;
#[path = "../../core/tests/differential/generate.rs"]
mod generate;

const SCHEDULE_SIZE: usize = 96;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((schedule, program)) = bytes.split_at_checked(SCHEDULE_SIZE) else { return };
    if schedule[SCHEDULE_SIZE - 1] % 8 == 7 {
        compare::compare_at_every_budget(program, 400);
    } else {
        compare::compare_in_slices(program, schedule);
    }
});
