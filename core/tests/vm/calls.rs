//! `call`: a routine as a function.

use flux_vm_core::ErrorCode::*;
use flux_vm_core::State::*;

use crate::*;

const ROUTINES: &str = "
        Yield
        Halt
minus:  ISub RV, A0, A1
        Ret
nested: Push A0
        Call minus
        Yield
        Pop R1
        IAdd RV, RV, R1
        Ret
halts:  Push A0
        IMov RV, 5
        Halt
faults: Push A0
        Panic
spins:  Push A0
again:  Yield
        Jump again
waits:  Push A0
        ARecv 3, RV
        Pop A0
        Ret
";

fn call_within(vm: &Vm, label: &str, budget: i64) -> Result<i32> {
    vm.call(Entry::Label(label), &[], Limits::cycles(budget), &mut NoHost)
}

#[test]
fn a_routine_is_named_by_label_or_address() {
    for vm in vms(ROUTINES) {
        assert_eq!(call(&vm, "minus", &[7, 3]), Ok(4));
        assert_eq!(vm.call(Entry::Address(2), &[1, 3], Limits::NONE, &mut NoHost), Ok(-2));
        assert_eq!(gp(&vm, LR), -1);
        assert_eq!(call(&vm, "nested", &[7, 3]), Ok(11));
        assert_eq!(place(&vm), (Running, 0, 2 + 2 + 8));
    }
}

#[test]
fn an_argument_that_is_left_out_keeps_its_register() {
    for vm in vms(ROUTINES) {
        vm.set_gp(A1, 10).unwrap();
        assert_eq!(call(&vm, "minus", &[0xFFFF_FFFF]), Ok(-11));
        assert_eq!(call(&vm, "minus", &[]), Ok(-11));
    }
}

#[test]
fn however_a_call_ends_pc_sp_and_the_state_are_put_back() {
    let endings = [
        ("halts", Ok(5)),
        ("faults", Err(Panic)),
        ("spins", Err(CycleBudgetExceeded)),
        ("waits", Err(WouldWait)),
    ];
    for vm in vms(ROUTINES) {
        for (state, pc) in [(Running, 0), (Yielded, 1), (Halted, 2)] {
            for (label, ending) in endings {
                vm.set_gp(A0, 77).unwrap();
                vm.write_memory(MEMORY - 8, &[0]).unwrap();
                assert_eq!(call_within(&vm, label, 100).map_err(|error| error.code()), ending);
                assert_eq!((vm.state(), vm.pc(), vm.sp()), (Ok(state), Ok(pc), Ok(1024)));
                assert_eq!((wait(&vm), vm.mem(MEMORY - 8, 1).unwrap()), (None, vec![77]));
            }
            if state != Halted {
                run(&vm).unwrap();
            }
        }
    }
}

#[test]
fn an_error_names_the_place_in_the_routine() {
    for vm in vms("Halt\nf: Nop\nPanic") {
        for budget in [1, 2] {
            let error = call_within(&vm, "f", budget).unwrap_err();
            assert_eq!((error.pc(), error.source_line()), (Some(2), Some(3)));
        }
    }
}

#[test]
fn the_budget_counts_from_the_call() {
    for vm in vms(ROUTINES) {
        assert_eq!(message(call_within(&vm, "spins", 200_001)), "Cycle budget exceeded: 200001");
        assert_eq!(place(&vm).2, 200_001);
        for budget in [-1, 0, 1] {
            assert_eq!(code(call_within(&vm, "minus", budget)), CycleBudgetExceeded);
        }
        assert_eq!(call_within(&vm, "minus", 2), Ok(0));
        assert_eq!(call_within(&vm, "minus", i64::MAX), Ok(0));
        assert_eq!(place(&vm).2, 200_001 + 1 + 2 + 2);
    }
}

#[test]
fn a_refused_call_changes_nothing() {
    for vm in vms(ROUTINES) {
        let before = vm.duplicate().unwrap();
        assert_eq!(code(call(&vm, "minus", &[1, 2, 3])), InvalidArgument);
        assert_eq!(code(call(&vm, "minus", &[1, 1 << 32])), InvalidImmediate);
        assert!(message(call(&vm, "minos", &[1])).contains("minos"));
        assert!(vm.same_state(&before).unwrap());
        vm.load(&[2]).unwrap();
        assert_eq!(code(call(&vm, "minus", &[])), InvalidArgument);
    }
}

#[test]
fn an_entry_outside_memory_faults() {
    for vm in vms(ROUTINES) {
        for address in [-2, -1, MEMORY, (1 << 32) - 1, i64::MAX] {
            let error = vm.call(Entry::Address(address), &[], Limits::NONE, &mut NoHost);
            let error = error.unwrap_err();
            assert_eq!((error.code(), error.pc()), (MemoryFault, Some(address)));
            assert_eq!(place(&vm), (Running, 0, 0));
        }
    }
}

#[test]
fn the_return_address_needs_four_bytes_of_stack() {
    for vm in vms("f: Ret") {
        vm.set_gp(SP, 5).unwrap();
        assert_eq!(call(&vm, "f", &[]), Ok(0));
        vm.set_gp(SP, 4).unwrap();
        assert_eq!(code(call(&vm, "f", &[9])), StackOverflow);
        assert_eq!((gp(&vm, SP), gp(&vm, A0)), (4, 0));
    }
}

#[test]
fn a_call_says_what_it_would_wait_for() {
    let needs = [
        ("ARecv 3, R0", "a message from agent 3"),
        ("AWait R0", "a message from any agent"),
        ("AAsk 3, R0", "an answer from agent 3"),
        ("ASend 3, R0\nJump f", "room to send to agent 3"),
    ];
    for (body, need) in needs {
        for vm in vms(&format!("f: {body}")) {
            assert_eq!(message(call(&vm, "f", &[])), format!("The call would wait for {need}"));
        }
    }
}

#[test]
fn a_routine_can_take_a_message_that_is_there() {
    for vm in vms(ROUTINES) {
        vm.deliver(3, 42).unwrap();
        assert_eq!(call(&vm, "waits", &[]), Ok(42));
    }
}

#[test]
fn an_ask_outlasts_a_call_and_is_not_sent_again() {
    for vm in vms("AAsk 2, R0\nHalt\nf: ARecv 3, RV\nRet") {
        run(&vm).unwrap();
        assert_eq!(code(call(&vm, "f", &[])), WouldWait);
        assert_eq!(wait(&vm), Some((WaitKind::Ask, Some(2))));
        assert_eq!(take_values(&vm), [0]);
        vm.deliver(2, 42).unwrap();
        vm.deliver(3, 5).unwrap();
        assert_eq!(call(&vm, "f", &[]), Ok(5));
        run(&vm).unwrap();
        assert_eq!((gp(&vm, 0), vm.state(), take_values(&vm)), (42, Ok(Halted), vec![]));
    }
}

#[test]
fn a_reply_to_a_routine_does_not_answer_an_ask_that_nobody_has_taken() {
    for vm in vms("AAsk 1, R0\nHalt\nf: ASend 1, R0\nARecv 1, RV\nRet") {
        run(&vm).unwrap();
        let mut host = agent_1(&vm, |_| Ok(Some(42)));
        assert_eq!(vm.call(Entry::Label("f"), &[], Limits::NONE, &mut host), Ok(42));
        run(&vm).unwrap();
        assert_eq!(place(&vm), (Yielded, 0, 3));
    }
}

#[test]
fn what_the_program_waits_for_gets_into_a_full_mailbox_during_a_call() {
    for vm in vms("ARecv 2, R0\nHalt\nf: ASend 1, R0\nRet") {
        run(&vm).unwrap();
        fill_mailbox(&vm, 3);
        let mut host = agent_1(&vm, |_| vm.deliver(2, 42).map(|()| None));
        vm.call(Entry::Label("f"), &[], Limits::NONE, &mut host).unwrap();
        run(&vm).unwrap();
        assert_eq!(gp(&vm, 0), 42);
    }
}

#[test]
fn a_copy_made_during_a_call_does_not_inherit_the_wait_behind_it() {
    for vm in vms("AAsk 2, R0\nf: ASend 1, R0\nARecv 2, R1\nHalt") {
        run(&vm).unwrap();
        vm.take_messages().unwrap();
        let mut host = agent_1(&vm, |_| {
            let copy = vm.duplicate()?;
            copy.deliver(2, 42)?;
            run(&copy)?;
            assert_eq!((gp(&copy, 1), copy.state()), (42, Ok(Halted)));
            Ok(None)
        });
        assert_eq!(code(vm.call(Entry::Label("f"), &[], Limits::NONE, &mut host)), WouldWait);
    }
}
