//! Generated applications on every engine. `FLUX_TEST_SEED` selects one, whichever test made it.

use std::collections::BTreeSet;

use flux_vm_core::isa::{Instruction, Opcode};
use flux_vm_core::{Engine, Limits, NoHost, State, Vm};

use super::application::run::{Outcome, compare};
use super::application::{Application, Recipe};

const KIB: usize = 1024;

fn recipe(size: usize, seed: u64) -> Recipe<'static> {
    Recipe { size, seed, is_wild: seed % 3 == 2, choices: &[] }
}

/// Compares `count` applications, or `FLUX_TEST_SCALE` times as many. Each test has its own
/// million seeds, from `first`.
fn compare_many(first: u64, count: u64, sizes: &[usize], cycles: i64) -> Vec<Outcome> {
    let selected = std::env::var("FLUX_TEST_SEED").ok().map(|seed| seed.parse::<u64>().unwrap());
    let end =
        first + if selected.is_some() { 1_000_000 } else { count * u64::from(super::scale()) };
    (first..end)
        .zip(sizes.iter().cycle())
        .filter(|&(seed, _)| selected.is_none_or(|selected| selected == seed))
        .map(|(seed, &size)| {
            let outcome = compare(recipe(size, seed), cycles);
            println!("seed {seed}, size {size}: {outcome:?}");
            outcome
        })
        .collect()
}

/// Without this, the comparisons could pass while only ever interpreting.
fn assert_auto_has_compiled(outcomes: &[Outcome], percentage: u64) {
    let cycles: u64 = outcomes.iter().map(|outcome| outcome.cycles).sum();
    let compiled: u64 = outcomes.iter().map(|outcome| outcome.compiled[0]).sum();
    // One selected seed may be a program that keeps rewriting itself.
    assert!(outcomes.len() <= 1 || 100 * compiled >= percentage * cycles, "{compiled} of {cycles}");
}

#[test]
fn small_applications_agree() {
    let outcomes = compare_many(0, 100, &[KIB, 2 * KIB, 4 * KIB, 10 * KIB], 300_000);
    // A single seed need not overflow its stack, but some of many must.
    if outcomes.len() > 1 {
        assert!(outcomes.iter().any(|outcome| outcome.stack_overflows > 0));
    }
    assert_auto_has_compiled(&outcomes, 25);
}

#[test]
fn medium_applications_agree() {
    let sizes = [20 * KIB, 40 * KIB, 70 * KIB, 250 * KIB];
    assert_auto_has_compiled(&compare_many(1_000_000, 12, &sizes, 2_000_000), 40);
}

#[test]
fn large_applications_agree() {
    let sizes = [1024 * KIB, 1024 * KIB, 600 * KIB, 1500 * KIB];
    assert_auto_has_compiled(&compare_many(2_000_000, 3, &sizes, 12_000_000), 15);
}

#[test]
fn an_application_has_the_size_that_was_asked_for() {
    for size in [KIB, 40 * KIB, 1024 * KIB] {
        let length = Application::new(recipe(size, 1)).program.code().len();
        assert!((size..size * 3 / 2 + 4 * KIB).contains(&length), "{length} bytes for {size}");
    }
}

/// A fuzzer's choices are far from random, and a program that does not assemble would stop it.
#[test]
fn any_choices_make_an_application() {
    for byte in 0..=255 {
        let application =
            Application::new(Recipe { choices: &[byte; 4096], ..recipe(KIB, byte.into()) });
        assert!(application.program.code().len() >= KIB, "{byte}");
    }
}

/// Without this, the comparisons could pass on applications that fault at once or stay in one loop.
#[test]
fn most_applications_run_long_and_wide_without_a_fault() {
    let count = 72 * u64::from(super::scale());
    let (mut faultless, mut deepest, mut reached, mut total) = (0, 0, 0, 0);
    let mut opcodes = BTreeSet::new();
    for seed in 0..count {
        let recipe = recipe(8 * KIB, seed);
        let application = Application::new(recipe);
        let vm = Vm::new(application.memory_size, Engine::Reference).unwrap();
        vm.load_program(&application.program).unwrap();
        let code = application.program.code();
        let (mut has_run, mut depth, mut has_faulted) = (vec![false; code.len()], 0, false);
        for _ in 0..200_000 {
            let pc = usize::try_from(vm.pc().unwrap()).unwrap_or(usize::MAX);
            if let Some(Ok(instruction)) = code.get(pc..).map(Instruction::decode) {
                if !has_run[pc] {
                    has_run[pc..pc + instruction.size()].fill(true);
                    opcodes.insert(instruction.opcode as u8);
                }
                match instruction.opcode {
                    Opcode::Call | Opcode::CallLong | Opcode::CallIndirect => depth += 1,
                    Opcode::Ret => depth = 0,
                    _ => {}
                }
                deepest = deepest.max(depth);
            }
            let budget = Limits::cycles(vm.stats().unwrap().cycles_used + 1);
            let result = vm.run(budget, &mut NoHost);
            if matches!(vm.state().unwrap(), State::Halted | State::Panicked) {
                assert!(recipe.is_wild, "seed {seed} stopped at {pc:#x}: {result:?}");
                has_faulted = true;
                break;
            }
            vm.take_messages().unwrap();
            if vm.waiting_on().unwrap().is_some() {
                vm.deliver(1, 1).unwrap();
            }
        }
        if !has_faulted {
            faultless += 1;
            reached += has_run.iter().filter(|&&has_run| has_run).count();
            total += code.len();
        }
    }
    assert!(faultless > count / 2 && faultless < count, "{faultless} of {count} never fault");
    // A fifth of such an image is data.
    assert!(reached > total / 2, "only {reached} of {total} bytes ran");
    assert!(deepest > 3000, "the most calls without a return were {deepest}");
    let ends = [Opcode::Halt, Opcode::Panic, Opcode::Unreachable];
    let is_missing =
        |opcode: &&Opcode| !opcodes.contains(&(**opcode as u8)) && !ends.contains(opcode);
    let missing: Vec<_> = Opcode::ALL.iter().filter(is_missing).collect();
    assert!(missing.is_empty(), "{missing:?} never ran");
}
