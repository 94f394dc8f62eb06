//! The jumps and calls of 32 bits.

use flux_vm_core::{ErrorCode, Limits, NoHost};

use super::compare::Twins;
use super::control::stop_everywhere;

#[test]
fn long_forms_stop_at_every_budget() {
    stop_everywhere("next: JumpLong next");
    stop_everywhere(
        "IMov R3, 3
         next: IInc R0, 1\nIAnd R1, R0, R3\nJumpIfLong R1, odd\nIInc R2, 5\nJumpLong both
         odd: IInc R2, 7
         both: JumpIfNotLong R1, next\nCallLong add\nIAdd RV, RV, FL\nJumpLong next
         add: IAdd RV, RV, LR\nRet",
    );
}

#[test]
fn a_long_form_costs_one_cycle_and_keeps_the_flags() {
    let twins = Twins::new(
        "IMov FL, 15\nJumpLong a\n.zero 70000
         a: JumpIfLong FL, b\nPanic
         b: JumpIfNotLong FL, a\nJumpIfNotLong R0, c\nPanic
         c: JumpIfLong R0, a\nCallLong d\nHalt
         d: Ret",
        1 << 17,
    );
    twins.each(|vm| vm.run(Limits::cycles(100), &mut NoHost)).unwrap();
    assert_eq!(twins.cycles(), 9);
    let mut expected = [0; 16];
    (expected[11], expected[13], expected[15]) = (1 << 17, 15, 70_042);
    assert_eq!(
        std::array::from_fn(|index| twins.vms[0].gp(index.try_into().unwrap()).unwrap()),
        expected
    );
}

#[test]
fn a_long_form_that_leaves_memory_faults_at_its_target() {
    for distance in [i32::MAX, i32::MAX - 13, i32::MAX - 14, 1 << 30, -15, i32::MIN + 1, i32::MIN] {
        for (jump, origin) in [
            ("JumpIf R0, next\nJumpLong", 14),
            ("JumpIf R0, next\nCallLong", 0),
            ("JumpIfNotLong R0,", 10),
        ] {
            let source = format!("IMov R0, 9000\nnext: IDec R0, 1\n{jump} {distance}\nJump next");
            let twins = Twins::apart(&source, 4096);
            let error = twins.each(|vm| vm.run(Limits::cycles(99_000), &mut NoHost)).unwrap_err();
            assert_eq!(error.code(), ErrorCode::MemoryFault);
            assert_eq!(error.pc(), Some(origin + i64::from(distance)), "{source}");
        }
    }
}

#[test]
fn a_long_call_that_overflows_the_stack_stays_at_itself() {
    let twins = Twins::apart("Nop\nagain: CallLong again", 65536);
    let error = twins.each(|vm| vm.run(Limits::cycles(99_000), &mut NoHost)).unwrap_err();
    assert_eq!((error.code(), twins.vms[0].stats().unwrap().pc), (ErrorCode::StackOverflow, 1));
}
