//! Programs aimed at the limits of the fast engines' own machinery.

use flux_vm_core::{Engine, Limits, NoHost, Program, Vm};

use super::compare::Twins;

/// Runs to the end in uneven slices, and gives `RV`.
fn result_of(source: &str, memory_size: i64) -> i32 {
    let twins = Twins::new(source, memory_size);
    while twins.run_to(twins.cycles() * 3 + 1001) {}
    assert_eq!(twins.vms[0].state().unwrap().name(), "halted");
    twins.vms[0].gp(8).unwrap()
}

#[test]
fn more_straight_code_than_one_translation_holds() {
    let body = "IInc RV, 1\n".repeat(300_000);
    let source = format!(
        "IMov R0, 4\nIMov R1, top\ntop: {body}IDec R0, 1\nJumpIfNot R0, end\nPush R1\nRet\nend: Halt"
    );
    assert_eq!(result_of(&source, 2 << 20), 1_200_000);
}

#[test]
fn a_jump_table_is_discovered_as_it_is_used() {
    let table: String = (0..300).map(|n| format!(".word case{n}\n")).collect();
    let cases: String = (0..300).map(|n| format!("case{n}: IInc RV, {n}\nRet\n")).collect();
    let source = format!(
        "IMov R0, 600000\nIMov R1, 1200
         next: IMod R2, R0, R1\nLoad32 R2, R2, table\nCallIndirect R2\nIDec R0, 4\nJumpIf R0, next
         Halt\ntable: {table}{cases}"
    );
    assert_eq!(result_of(&source, 65536), 500 * (299 * 300 / 2));
}

#[test]
fn code_far_apart_shares_slots_and_marks_with_data() {
    // The routine's address has the low bits of both the loop and the variable's neighbour.
    let source = "
        IMov R0, 50000\nIMov R1, far\nIMov R2, 0x100000
        next: CallIndirect R1\nStore32 RV, R2, 20\nIDec R0, 1\nJumpIf R0, next\nHalt
        .align 0x200000\n.zero 18
        far: IInc RV, 2\nRet";
    assert_eq!(result_of(source, 3 << 20), 100_000);
}

#[test]
fn a_loop_that_rewrites_its_own_constant() {
    let source = "
        IMov R0, 60000
        next: Store32 R0, R1, patched + 2\npatched: IMov R2, 0\nIAdd RV, RV, R2
        IDec R0, 1\nJumpIf R0, next\nHalt";
    assert_eq!(result_of(source, 4096), 1_800_030_000);
}

#[test]
fn routines_that_are_overlaid_in_turn() {
    let source = "
        IMov R0, 6
        overlay: Store16 R0, R1, body + 2\nIMov R2, 200000\nCall body\nIDec R0, 1
        JumpIf R0, overlay\nHalt
        body: IInc RV, 0\nIDec R2, 1\nJumpIf R2, body\nRet";
    assert_eq!(result_of(source, 4096), 21 * 200_000);
}

#[test]
fn a_stack_that_grows_into_code_above_the_image() {
    let source = "
        IMov R0, 0x00010828\nStore32 R0, R1, 2000\nIMov R0, 2\nStore8 R0, R1, 2004
        IMov R2, 2000\nIMov R3, 30000
        next: CallIndirect R2\nIDec R3, 1\nJumpIf R3, next
        IMov SP, 2008\nPush R1\nPush R1\nIMov SP, 4096\nCallIndirect R2\nPanic";
    assert_eq!(result_of(source, 4096), 30_000);
}

#[test]
fn vms_that_share_a_program_keep_their_own_memory_size_and_changes() {
    let source =
        "IMov R0, 300000\nnext: Store8 R0, R1, 999\npatch: IInc RV, 1\nIDec R0, 1\nJumpIf R0, next";
    assert_eq!(result_of(source, 1000), 300_000);
    assert!(!Twins::new(source, 999).run_to(1 << 30));
    let patched = Twins::new(source, 1000);
    patched.each(|vm| vm.write_memory(13, &[5])).unwrap();
    patched.run_to(1 << 30);
    assert_eq!(patched.vms[0].gp(8), Ok(1_500_000));
    assert_eq!(result_of(source, 1000), 300_000);
}

#[test]
fn a_long_run_fits_a_small_stack_in_any_build() {
    let program = Program::from_source(b"next: IAdd R0, FL, FL\nIInc FL, 1\nJump next").unwrap();
    let run = move || {
        let vm = Vm::new(64, Engine::Interpreter).unwrap();
        vm.load_program(&program).unwrap();
        vm.run(Limits::cycles(3_000_000), &mut NoHost).unwrap_err();
        vm.stats().unwrap().cycles_used
    };
    let thread = std::thread::Builder::new().stack_size(128 << 10).spawn(run).unwrap();
    assert_eq!(thread.join().unwrap(), 3_000_000);
}
