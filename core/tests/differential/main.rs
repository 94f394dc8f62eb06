//! Every engine against the stepper, on generated programs and on ones that strain the engines.

mod application;
mod applications;
mod baseline;
mod bounds;
mod compare;
mod control;
mod generate;
mod long_forms;
mod operands;
mod sharing;
mod strain;

use flux_vm_core::Engine;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, RngSeed, TestRng};

use compare::{Twins, compare_at_every_budget, compare_in_slices};
use generate::{Choices, Generator};

fn scale() -> u32 {
    std::env::var("FLUX_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

fn config(cases: u32) -> Config {
    Config {
        cases: cases * scale(),
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(config(500))]

    #[test]
    fn generated_programs_agree_in_slices(
        program in vec(any::<u8>(), 0..900),
        schedule in vec(any::<u8>(), 160),
    ) {
        compare_in_slices(&program, &schedule);
    }

    #[test]
    fn arbitrary_bytes_agree(
        code in vec(prop_oneof![3 => 0..16u8, 2 => 0x20..0x7Cu8, 1 => any::<u8>()], 1..120),
    ) {
        let twins = Twins::new("", 128);
        twins.each(|vm| vm.load(&code)).unwrap();
        for start in 0..12 {
            twins.each(|vm| vm.set_pc(start)).unwrap();
            twins.run_to(twins.cycles() + 500);
        }
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn generated_programs_agree_at_every_budget(program in vec(any::<u8>(), 0..600)) {
        compare_at_every_budget(&program, 700);
    }
}

/// Without this, the comparisons above could pass while only ever interpreting.
#[test]
fn generated_programs_do_reach_compiled_code() {
    let mut random = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let (mut cycles, mut compiled) = (0, [0; 2]);
    for _ in 0..60 {
        let mut bytes = [0; 600];
        random.fill_bytes(&mut bytes);
        let twins = Twins::apart(&Generator::program(&mut Choices(&bytes)), 4096);
        twins.run_to(30_000);
        cycles += twins.cycles().cast_unsigned();
        for (total, engine) in compiled.iter_mut().zip([Engine::Auto, Engine::Jit]) {
            *total += twins.on(engine).compiled_cycles().unwrap();
        }
    }
    assert!(compiled.iter().all(|&total| total > cycles / 2), "{compiled:?} of {cycles}");
}
