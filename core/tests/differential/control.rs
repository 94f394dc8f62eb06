//! The shapes of control flow that the compiler treats specially, each stopped at every budget.

use flux_vm_core::{Entry, Limits, NoHost};

use super::compare::Twins;

/// Steps a generator in `R0`, and leaves its top byte in `R1`.
const RANDOM: &str =
    "IMov R1, 1664525\nIMul R0, R0, R1\nIInc R0, 12345\nIMov R1, 24\nIShrU R1, R0, R1";

/// For a program that never ends: from its start, and from many places once it is compiled.
pub fn stop_everywhere(source: &str) {
    let cold = Twins::apart(source, 16384);
    cold.each(|vm| vm.hasten_compilation(1)).unwrap();
    cold.run_to(1);
    let twins = Twins::warm(source, 16384);
    for budget in 0..300 {
        assert!(cold.fork().run_to(budget));
        // Whichever way it goes from here, the longest included, some budget is too short by one.
        for more in (budget % 8..200).step_by(8) {
            assert!(twins.fork().run_to(twins.cycles() + more));
        }
        twins.run_to(twins.cycles() + 1);
    }
    let share = twins.compiled_share(|| {
        (0..200).for_each(|more| assert!(twins.run_to(twins.cycles() + 1000 + more)));
    });
    assert!(share >= 50, "{share}% was compiled of\n{source}");
}

#[test]
fn small_loops_that_are_unrolled() {
    stop_everywhere("next: Jump next");
    stop_everywhere("next: IInc R0, 1\nJump next");
    stop_everywhere(
        "again: IMov R0, 37\nnext: IAdd RV, RV, R0\nIDec R0, 1\nJumpIf R0, next\nJump again",
    );
}

#[test]
fn a_long_way_into_a_loop() {
    let steps = "IInc RV, 3\n".repeat(40);
    stop_everywhere(&format!("{steps}next: {steps}Jump next"));
}

#[test]
fn ways_of_unequal_length_through_a_loop() {
    let long = "Push R0\nPop R2\n".repeat(15);
    for jump in ["JumpIf", "JumpIfNot"] {
        stop_everywhere(&format!(
            "IMov R3, 3\nIMov R4, 12
             next: {RANDOM}\nIAnd R2, R1, R3\n{jump} R2, first\n{long}
             first: IAnd R2, R1, R4\n{jump} R2, second\n{long}JumpIf R1, next
             second: {long}IAdd RV, RV, FL\nJump next"
        ));
    }
}

#[test]
fn a_loop_with_two_ways_in() {
    stop_everywhere(&format!(
        "IMov R3, 1\nagain: {RANDOM}\nIAnd R2, R1, R3\nJumpIf R2, odd
         even: Push R1\nPop RV\nIShrU R1, R1, R3\nJumpIfNot R1, again
         odd: Push FL\nPop R4\nIDec R1, 1\nICmpGt R2, R1, TP\nJumpIf R2, even\nJump again"
    ));
}

#[test]
fn short_arms_with_unpredictable_conditions() {
    let arms = [
        "",
        "IMov R4, R0",
        "IAdd R4, R4, R0\nSwap R4, R5\nIMul R5, R5, R0\nICmpLt R2, R5, R4\nNop",
        "IToF F1, R1\nFSub F0, F1, F0",
    ];
    for (first, second) in arms.iter().flat_map(|first| arms.map(|second| (first, second))) {
        let choice = |name: &str, limit: i32| {
            format!(
                "IMov R2, {limit}\nICmpLt R2, R1, R2\nJumpIf R2, else_{name}
                 {first}\nJump end_{name}\nelse_{name}: {second}\nend_{name}:"
            )
        };
        let (a, b, c) = (choice("a", 128), choice("b", 90), choice("c", 170));
        stop_everywhere(&format!("next: {RANDOM}\n{a}\n{b}\nIAdd RV, RV, FL\n{c}\nJump next"));
    }
}

/// Each case is `spacing` bytes from the next, and the dispatcher's table has 16,384 slots.
fn jump_table(cases: usize, spacing: usize) -> String {
    let table: String = (0..cases).map(|n| format!(".word case{n}\n")).collect();
    let case = |n| format!(".align {spacing}\ncase{n}: {}Ret\n", "IInc RV, 7\n".repeat(n % 3));
    format!(
        "IMov R3, {cases}\nIMov R4, 4
         next: {RANDOM}\nIMod R1, R1, R3\nIMul R1, R1, R4\nLoad32 R1, R1, table\nCallIndirect R1
         IMul RV, RV, R0\nJump next\ntable: {table}{}",
        (0..cases).map(case).collect::<String>()
    )
}

#[test]
fn jump_tables_small_and_large() {
    for cases in [2, 4, 5, 40] {
        stop_everywhere(&jump_table(cases, 1));
    }
}

#[test]
fn jump_tables_too_large_or_too_far_apart_for_one_dispatcher() {
    for (cases, spacing) in [(256, 1), (12, 4096), (8, 16384)] {
        let twins = Twins::apart(&jump_table(cases, spacing), 1 << 18);
        twins.each(|vm| vm.hasten_compilation(1000)).unwrap();
        let share = twins.compiled_share(|| {
            (0..100).for_each(|more| assert!(twins.run_to(twins.cycles() + 4000 + more)));
        });
        assert!(share > 0);
    }
}

#[test]
fn a_jump_table_that_comes_to_hold_any_address() {
    let source = format!("Jump start\n.word table\nstart: {}", jump_table(8, 1));
    let twins = Twins::warm(&source, 1024);
    let table = twins.vms[0].read_memory(4, 1).unwrap()[0];
    // An empty slot holds a small negative address, and the dispatcher's own is MIN.
    for target in (-140..260).chain([i32::MIN, i32::MAX, 1024, 16384 + 120]) {
        let fork = twins.fork();
        fork.each(|vm| vm.write_memory(table.into(), &target.to_le_bytes().repeat(4))).unwrap();
        fork.run_to(fork.cycles() + 300);
    }
}

#[test]
fn recursion_from_many_places() {
    for calls in [1, 2, 6] {
        let body = "Push R0\nIDec R0, 1\nCall routine\nPop R0\nIAdd RV, RV, LR\n".repeat(calls);
        stop_everywhere(&format!(
            "next: IMov R0, 5\nCall routine\nJump next\nroutine: JumpIfNot R0, base\n{body}base: Ret"
        ));
    }
}

#[test]
fn recursion_as_deep_as_memory_and_deeper() {
    let source = "Call routine\nHalt
                  routine: JumpIfNot R0, base\nIDec R0, 1\nCall routine\nIInc RV, 1\nbase: Ret";
    // The image is 22 bytes, so this leaves room for exactly 250,000 return addresses.
    for (depth, result) in [(249_999, 249_999), (250_000, 0)] {
        let twins = Twins::apart(source, 1_000_022);
        twins.each(|vm| vm.set_gp(0, depth)).unwrap();
        assert!(twins.compiled_share(|| assert!(!twins.run_to(i64::MAX))) >= 80);
        assert_eq!(twins.vms[0].gp(8), Ok(result));
    }
}

#[test]
fn a_routine_that_changes_where_it_returns() {
    stop_everywhere(&format!(
        "IMov R3, 4\nnext: Call routine\nIInc RV, 1\nIInc RV, 2\nJump next
         routine: {RANDOM}\nIAnd R1, R1, R3\nIAdd R1, R1, LR\nStore8 R1, SP, 0\nRet"
    ));
}

#[test]
fn a_division_that_comes_to_fault_or_overflow() {
    for name in ["IDiv", "IMod"] {
        let twins = Twins::warm(
            &format!(
                "Jump next\n.word 100, 7
                 next: Load32 R0, TP, 4\nLoad32 R1, TP, 8\nISub R2, R1, R0\n{name} R2, R0, R1
                 IAdd RV, RV, FL\nJump next"
            ),
            64,
        );
        for operands in [[5, 0], [0, 0], [i32::MIN, 0], [i32::MIN, -1], [i32::MAX, -1]] {
            let fork = twins.fork();
            fork.each(|vm| vm.write_memory(4, &operands.map(i32::to_le_bytes).concat())).unwrap();
            assert_eq!(fork.run_to(fork.cycles() + 500), operands[1] != 0);
        }
    }
}

/// Compiled code takes `R3` to `R5` for constants, and `R2` for 1 where the jump is taken.
#[test]
fn a_host_that_changes_a_register_or_pc_at_any_instruction() {
    let source = "IMov R3, 7\nIMov R4, 1000\nIMov R5, 3
         next: IInc R0, 1\nIMod R1, R0, R3\nICmpLt R2, R1, R5\nJumpIf R2, low
         Store32 R2, R4, 0\nCall routine\nlow: IAdd RV, RV, R2\nIMul RV, RV, R5\nJump next
         routine: IAdd RV, RV, LR\nIAdd RV, RV, SP\nRet";
    let twins = Twins::warm(source, 2048);
    for pc in 0..70 {
        for (register, value) in (0..16).flat_map(|register| [(register, 0), (register, 1500)]) {
            let fork = twins.fork();
            fork.each(|vm| vm.set_pc(pc).and_then(|()| vm.set_gp(register, value))).unwrap();
            fork.run_to(fork.cycles() + 250);
        }
    }
}

#[test]
fn a_routine_that_the_host_calls_with_changing_arguments() {
    let source =
        "sum: IMov RV, 0\nnext: IDiv R0, A0, A1\nIAdd RV, RV, R0\nIDec A0, 1\nJumpIf A0, next\nRet";
    let twins = Twins::apart(source, 256);
    let share = twins.compiled_share(|| {
        for call in 0..600 {
            let (arguments, limits) =
                ([100 + call % 7, 3 - call / 100], Limits::cycles(300 + call));
            _ = twins.each(|vm| vm.call(Entry::Address(0), &arguments, limits, &mut NoHost));
        }
    });
    assert!(share >= 10, "{share}");
}

#[test]
fn a_loop_too_large_for_the_optimizer_is_compiled_all_the_same() {
    let mix = |n: usize| format!("IInc R{}, {n}\nIXor RV, RV, R{}\n", n % 8, n % 7);
    let straight: String = (0..2000).map(mix).collect();
    let calls: String = (0..100).map(|n| format!("Call routine{n}\n")).collect();
    let routines: String =
        (0..100).map(|n| format!("routine{n}: {}Ret\n", mix(n).repeat(15))).collect();
    for source in
        [format!("next: {straight}Jump next"), format!("next: {calls}Jump next\n{routines}")]
    {
        let twins = Twins::apart(&source, 32768);
        twins.each(|vm| vm.hasten_compilation(2)).unwrap();
        while twins.compiled_share(|| assert!(twins.run_to(twins.cycles() + 300_000))) < 95 {
            assert!(twins.cycles() < 100_000_000, "it is never all compiled");
        }
    }
}
