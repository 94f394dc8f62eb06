//! Labels that the short forms of jumps and calls cannot reach.

use std::fmt::Write;

use flux_vm_core::isa::{Instruction, Opcode};
use flux_vm_core::{
    DEFAULT_MEMORY_SIZE, Engine, ErrorCode, Fleet, FleetOptions, Limits, MessageKind, NoHost,
    Program, Vm,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const BRANCHES: [&str; 5] = ["Jump", "JumpIf R1,", "JumpIfNot R2,", "Call", "ADelegate 3,"];

fn assemble(source: &str) -> Program {
    Program::from_source(source.as_bytes()).unwrap_or_else(|error| panic!("{error}"))
}

fn at(program: &Program, label: &str) -> (i64, Instruction) {
    let address = program.address_of(label).unwrap();
    (address.into(), Instruction::decode(&program.code()[address as usize..]).unwrap())
}

fn is_long(program: &Program, label: &str) -> bool {
    at(program, label).1.opcode.is_extension()
}

#[track_caller]
fn assert_leads(program: &Program, from: &str, to: &str) {
    let (address, instruction) = at(program, from);
    assert_eq!(instruction.target(address), program.address_of(to).map(i64::from), "{from}");
}

fn run(program: &Program, engine: Engine) -> Vm {
    let vm = Vm::new(i64::try_from(program.code().len()).unwrap() + 4096, engine).unwrap();
    vm.load_program(program).unwrap();
    vm.run(Limits::cycles(10_000_000), &mut NoHost).unwrap();
    vm
}

fn check(name: &str, data: &[u8]) -> Vec<String> {
    let warnings = flux_vm_core::check(name, data, None).unwrap();
    warnings.iter().filter(|it| !it.is_note()).map(ToString::to_string).collect()
}

#[test]
fn the_long_form_begins_where_the_short_one_ends() {
    for (branch, reach) in BRANCHES.into_iter().zip([32767, 32767, 32767, 65535, 65535]) {
        for beyond in [0, 1] {
            let program = assemble(&format!("a: {branch} b\n.zero {}\nb:", reach - 4 + beyond));
            assert_eq!(is_long(&program, "a"), beyond == 1, "{branch}");
            assert_leads(&program, "a", "b");

            let program = assemble(&format!("b: .zero {}\na: {branch} b", 32768 + beyond));
            assert_eq!(is_long(&program, "a"), beyond == 1 && reach == 32767, "{branch}");
            assert_leads(&program, "a", "b");
        }
    }
}

#[test]
fn every_way_to_write_a_target_reaches() {
    for branch in ["JMP far", "Jump R3, far", "JZ R1, THERE", "JNZ R1, 10", "Call a + far - a"] {
        let program = assemble(&format!(".equ THERE, far\na: {branch}\n.zero 70000\nfar: 10:"));
        assert_leads(&program, "a", "far");
    }
}

#[test]
fn values_and_padding_follow_the_labels_that_move() {
    let program = assemble(
        ".equ SIZE, here - start
         start: Call far; IMov R0, far; IMov R1, SIZE
         here: .zero 0x20000 - here
         far: Ret",
    );
    let expected = assemble("CallLong 0x20000; IMov R0, 0x20000; IMov R1, 17; .zero 0x1FFEF; Ret");
    assert!(program.code() == expected.code());
    assert_eq!(program.address_of("here"), Some(17));
}

#[test]
fn only_the_last_layout_can_have_an_error() {
    assemble("Jump far; here: .zero here - 5; .zero 40000; far:");
    let error = Program::from_source(b"Jump far\nhere: .zero 4 - here\n.zero 40000\nfar:");
    assert_eq!(error.unwrap_err().source_line(), Some(2));
    let error = Program::from_source(b"Jump far\n.zero 16777212\nfar:").unwrap_err();
    assert!(error.message().contains("the image exceeds"), "{error}");
}

/// Each jump just reaches, across the next one, and the last does not.
fn cascade(length: usize) -> String {
    let mut source = String::from("near: Jump j0\n");
    for index in 0..length {
        let landing = index.checked_sub(1).map_or(String::new(), |it| format!("t{it}:"));
        writeln!(source, "j{index}: Jump t{index}\n.zero 16379\n{landing} Nop").unwrap();
    }
    source.replace("Jump t", "Jump 0 + t") + &format!(".zero 40000\nt{}:", length - 1)
}

#[test]
fn a_cascade_of_any_length_settles() {
    for length in [2, 7, 8, 9, 12, 1000] {
        let program = assemble(&cascade(length));
        for index in 0..length {
            assert!(is_long(&program, &format!("j{index}")), "{index} of {length}");
            assert_leads(&program, &format!("j{index}"), &format!("t{index}"));
        }
        assert!(!is_long(&program, "near"));
    }
}

/// With a round for each of these jumps, the test would not finish.
#[test]
fn a_cascade_through_sums_settles_in_linear_time() {
    const LENGTH: usize = 150_000;
    let mut source = String::from("j0: Jump j0 + 40000\n");
    for index in 1..LENGTH {
        // It just reaches while the jump before it has 4 bytes.
        let before = index - 1;
        writeln!(source, "j{index}: Jump j{index} + 32763 + j{index} - j{before}").unwrap();
    }
    let program = assemble(&source);
    assert_eq!(program.code().len(), 5 * LENGTH);
}

/// Each long form puts 40,000 bytes of padding in the way of the next jump.
#[test]
fn a_cascade_through_padding_settles() {
    let mut source = String::from("s0: Jump s0 + 40000\nb0: .equ G0, b0 - s0 - 4\n");
    for index in 1..40 {
        let before = index - 1;
        let padding = format!("+ G{before}").repeat(200);
        let gaps = format!(".zero P{index}\n").repeat(200);
        writeln!(source, ".equ P{index}, {padding}\ns{index}: Jump c{index}").unwrap();
        writeln!(source, "b{index}: .equ G{index}, b{index} - s{index} - 4\n{gaps}c{index}:")
            .unwrap();
    }
    let program = assemble(&source);
    (1..40).for_each(|index| assert_leads(&program, &format!("s{index}"), &format!("c{index}")));
}

proptest! {
    #![proptest_config(Config {
        cases: 60,
        rng_seed: RngSeed::Fixed(11),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn every_branch_leads_to_its_label_and_the_source_form_keeps_the_bytes(
        parts in vec((0..5usize, 0..24usize, prop_oneof![0..4u32, 8185..8192u32], 0..40u32), 24),
    ) {
        let mut source = String::new();
        for (index, &(branch, to, zeros, alignment)) in parts.iter().enumerate() {
            let alignment = if alignment < 8 { 1 << alignment } else { 1 };
            let branch = BRANCHES[branch];
            writeln!(source, ".align {alignment}\nl{index}: {branch} l{to}\n.zero {zeros}").unwrap();
        }
        let program = assemble(&source);
        for (index, &(_, to, _, alignment)) in parts.iter().enumerate() {
            let from = format!("l{index}");
            assert_leads(&program, &from, &format!("l{to}"));
            prop_assert!(alignment >= 8 || at(&program, &from).0 % (1 << alignment) == 0);
        }
        prop_assert!(assemble(&program.to_source().unwrap()).code() == program.code());
    }
}

/// Routines of 1 KiB, which the start calls by name and through a table.
fn application(routines: usize) -> String {
    let mut source = String::from("IMov R5, 2\nagain:\n");
    (0..routines).for_each(|index| writeln!(source, "Call fn{index}").unwrap());
    source += "Jump finish\n";
    let body = "IInc RV, 1\n".repeat(256);
    (0..routines).for_each(|index| writeln!(source, "fn{index}: {body}Ret").unwrap());
    source
        + "finish: IMov R1, table; Load32 R1, [R1]; CallIndirect R1
           IDec R5, 1; JumpIf R5, again; Halt
           table: .word last
           last: IInc RV, 1000; Ret"
}

#[test]
fn a_program_of_a_mebibyte_is_stored_listed_checked_and_run() {
    let source = application(1024);
    let program = assemble(&source);
    assert!(program.code().len() > 1 << 20 && program.warnings().is_empty());
    let stored = program.to_bytes().unwrap();
    assert!(Program::from_bytes(&stored).unwrap() == program);
    let listing = program.disassemble().unwrap();
    for line in
        [" Call fn0\n", " CallLong fn1023\n", " JumpLong finish\n", " JumpIfLong R5, again\n"]
    {
        assert!(listing.contains(line), "{line}");
    }
    assert_eq!(check("a.asm", source.as_bytes()), [""; 0]);
    assert_eq!(check("a.flux", &stored), [""; 0]);
    for &engine in Engine::ALL {
        assert_eq!(run(&program, engine).gp(8).unwrap(), 2 * (1024 * 256 + 1000));
    }
}

#[test]
fn a_far_delegation_sends_its_address() {
    let program = assemble("ADelegate 1, job; Halt; .zero 70000; job: Ret");
    let messages = run(&program, Engine::Auto).take_messages().unwrap();
    let sent: Vec<_> = messages.iter().map(|it| (it.to, it.kind, it.value)).collect();
    assert_eq!(sent, [(Some(1), MessageKind::Delegate, 70_007)]);
}

#[test]
fn a_fleet_runs_a_far_delegation() {
    let fleet = Fleet::new(FleetOptions::default()).unwrap();
    let sender =
        assemble("Yield; ADelegate 2, job; ARecv 2, RV; Halt; .zero 70000; job: IMov RV, 42; Halt");
    let sender = fleet.spawn(1, &sender, 1 << 17, None).unwrap();
    fleet.spawn(2, &assemble("ATrust 1, 200; ARecv any, R0"), 64, None).unwrap();
    fleet.run(Limits::cycles(1000), &mut NoHost).unwrap();
    assert_eq!(sender.gp(8).unwrap(), 42);
}

#[test]
fn a_far_delegation_that_waits_for_room_survives_a_snapshot() {
    let source = "IMov R0, 1024; fill: ASend 1, R0; IDec R0, 1; JumpIf R0, fill
                  ADelegate 2, job; Halt; .zero 70000; job:";
    let program = assemble(source);
    let snapshot = run(&program, Engine::Auto).snapshot().unwrap();
    let vm = Vm::from_snapshot(&snapshot, None, Engine::Auto).unwrap();
    assert_eq!(vm.waiting_on().unwrap().unwrap().agent, Some(2));
    assert_eq!(vm.take_messages().unwrap().len(), 1024);
    vm.run(Limits::default(), &mut NoHost).unwrap();
    assert_eq!(vm.take_messages().unwrap()[0].value, 70_024);
}

#[test]
fn a_program_that_outgrows_the_default_memory_is_told_the_cure() {
    let vm = Vm::new(DEFAULT_MEMORY_SIZE.into(), Engine::Auto).unwrap();
    let error = vm.load_program(&assemble(".zero 65537")).unwrap_err();
    assert!(error.message().contains("(65537 bytes in 65536); create the VM with a larger memory"));
}

#[test]
fn the_cure_for_far_data_works() {
    for (access, register, expected) in [
        ("Load32 RV, [R1 + table]", 8, 22),
        ("Load8 R7, R6, table + 4", 7, 22),
        ("LoadAddr R1, [R1 + table + 1]", 1, 70_005),
    ] {
        let source = |access| {
            format!("IMov R1, 4; {access}; Halt; here: .zero 70000 - here; table: .word 11, 22")
        };
        let error = Program::from_source(source(access).as_bytes()).unwrap_err();
        assert_eq!(error.code(), ErrorCode::InvalidImmediate);
        let cure = error.message().rsplit('`').nth(1).unwrap();
        assert_eq!(run(&assemble(&source(cure)), Engine::Auto).gp(register).unwrap(), expected);
    }
}

#[test]
fn what_relies_on_the_size_of_a_short_form_is_warned_of() {
    let lines = |source: &str| -> Vec<_> {
        let program = assemble(&format!("{source}\n.zero 70000\nfar:"));
        program.warnings().iter().map(|it| it.line().unwrap()).collect()
    };
    assert_eq!(
        lines("Jump 8\nJump 4\nCall far\nJumpIf R0, -4\nNop\nJump -1\nCall 8\nCall 12"),
        [4, 8]
    );
    assert_eq!(lines("t: Jump far\nJump t\nJump far\nNop\nJump t\nJump far"), [2, 6]);
    assert_eq!(lines("t: JumpLong far\nJumpLong t\nCall far\nJump far\nu: Jump far"), [0; 0]);
    assert_eq!(lines("a: JumpIf R0, b - a\nCall far\nb: Jump 7\nCall far\n7:"), [0; 0]);
}

#[test]
fn the_warnings_and_checks_know_the_long_forms() {
    let countdown = assemble("top: .zero 40000\nIDec R0, 1\nend: JumpIfNot R0, top ; Jump top");
    assert_eq!(at(&countdown, "end").1.opcode, Opcode::JumpIfNotLong);
    assert_eq!(countdown.warnings().len(), 2);

    let found = check("a.asm", b"ADelegateLong 1, 90000\nCallLong 90000\nJumpLong -1\nRet");
    assert_eq!(found.len(), 3, "{found:?}");
    for (found, part) in
        found.iter().zip(["call goes to 0x15F90", "inside an", "cannot be reached"])
    {
        assert!(found.contains(part), "{found}");
    }
    let table =
        b"IMov R0, t + 5\nCallIndirect R0\nHalt\nt: JumpLong a\nJumpLong a\nJumpLong a\na: Ret";
    assert_eq!(check("a.asm", table), [""; 0]);
}
