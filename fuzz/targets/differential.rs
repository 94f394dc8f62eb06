//! Every engine against the stepper, on programs that the fuzzer's bytes choose.

#![no_main]

#[path = "../../core/tests/differential/application/mod.rs"]
mod application;
#[expect(dead_code, reason = "the seeded tests use the rest")]
#[path = "../../core/tests/differential/compare.rs"]
mod compare;
#[path = "../../core/tests/differential/generate.rs"]
mod generate;

const SCHEDULE_SIZE: usize = 96;

/// Compares the engines on a whole application, which is far larger than the input.
fn compare_application(schedule: &[u8], choices: &[u8]) {
    // A checksum picks the large sizes, so that they stay rare even if the corpus favours them.
    let (kibibytes, cycles) = match crc32fast::hash(choices) % 512 {
        511 => (1024, 4_000_000),
        508.. => (250, 1_000_000),
        492.. => (40, 400_000),
        _ => (1 << (schedule[0] % 4), 100_000),
    };
    let seed = crc32fast::hash(&schedule[1..9]).into();
    let (size, is_wild) = (kibibytes << 10, schedule[9] % 3 == 2);
    application::run::compare(application::Recipe { size, seed, is_wild, choices }, cycles);
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((schedule, program)) = bytes.split_at_checked(SCHEDULE_SIZE) else { return };
    match schedule[SCHEDULE_SIZE - 1] % 8 {
        7 => compare::compare_at_every_budget(program, 400),
        4..7 => compare_application(schedule, program),
        _ => drop(compare::compare_in_slices(program, schedule)),
    }
});
