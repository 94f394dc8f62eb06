//! Bound ids, and what a function may do to the VM that called it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use flux_vm_core::Error;
use flux_vm_core::ErrorCode::*;
use flux_vm_core::State::*;

use crate::*;

fn run_with(vm: &Vm, function: impl FnMut(HostCall) -> Result<Option<i32>>) -> Result<()> {
    vm.run(Limits::cycles(10_000), &mut agent_1(vm, function))
}

#[test]
fn every_message_to_a_bound_id_calls_it_but_a_publish_or_a_broadcast() {
    let source = "IMov R0, 7\nASend 1, R0\nATell 1, R0\nADelegate 1, 9\nAPublish 1, R0
        ABroadcast R0\nASend 2, R0\nAAsk 1, R0";
    for vm in vms(source) {
        let mut calls = Vec::new();
        run_with(&vm, |call| {
            calls.push((call.agent, call.value, call.sender));
            Ok(None)
        })
        .unwrap();
        assert_eq!(calls, [(1, 7, 0), (1, 7, 0), (1, 9, 0), (1, 7, 0)]);
        assert_eq!(take_values(&vm), [7, 7, 7]);
    }
}

#[test]
fn a_result_answers_an_ask_and_is_otherwise_a_message() {
    for vm in vms("IMov R0, 7\nASend 1, R0\nIInc R0, 1\nAAsk 1, R0\nARecv any, R1\nHalt") {
        run_with(&vm, |call| Ok(Some(call.value * 2))).unwrap();
        assert_eq!((gp(&vm, 0), gp(&vm, 1), gp(&vm, TP)), (16, 14, 1));
        assert_eq!(place(&vm), (Halted, 20, 6));
    }
}

#[test]
fn full_queues_hold_up_no_function_and_no_answer_but_drop_other_results() {
    let source = "IMov R0, 1024\nl: ATell 2, R0\nIDec R0, 1\nJumpIf R0, l
        ASend 1, R0\nAAsk 1, R0\nARecv 1, R1";
    for vm in vms(source) {
        fill_mailbox(&vm, 3);
        run_with(&vm, |_| Ok(Some(42))).unwrap();
        assert_eq!((gp(&vm, 0), wait(&vm)), (42, Some((WaitKind::Recv, Some(1)))));
    }
}

#[test]
fn an_ask_costs_one_cycle_and_one_step() {
    for vm in vms("l: AAsk 1, R0\nJump l") {
        let mut host = agent_1(&vm, |call| Ok(Some(call.value + 1)));
        vm.step(&mut host).unwrap();
        assert_eq!((gp(&vm, 0), place(&vm)), (1, (Running, 3, 1)));
        for (budget, asks) in [(2, 1), (3, 2), (100, 50)] {
            assert_eq!(code(vm.run(Limits::cycles(budget), &mut host)), CycleBudgetExceeded);
            assert_eq!((gp(&vm, 0), place(&vm).2), (asks, budget));
        }
    }
}

#[test]
fn after_nothing_or_an_error_an_ask_waits_for_a_delivery() {
    for result in [Ok(None), Err(Error::panic("the host's own"))] {
        for vm in vms("AAsk 1, R0\nHalt") {
            assert_eq!(run_with(&vm, |_| result.clone()), result.clone().map(drop));
            run_with(&vm, |_| panic!("asked twice")).unwrap();
            assert_eq!((place(&vm), wait(&vm)), ((Yielded, 0, 0), Some((WaitKind::Ask, Some(1)))));
            vm.deliver(1, 42).unwrap();
            run(&vm).unwrap();
            assert_eq!((gp(&vm, 0), place(&vm)), (42, (Halted, 4, 2)));
        }
    }
}

#[test]
fn after_an_error_a_send_is_not_repeated() {
    for vm in vms("ASend 1, R0\nHalt") {
        assert_eq!(run_with(&vm, |_| Err(Error::panic("no"))), Err(Error::panic("no")));
        assert_eq!(place(&vm), (Running, 3, 1));
        run_with(&vm, |_| panic!("sent twice")).unwrap();
    }
}

#[test]
fn in_a_call_an_error_comes_out_and_no_answer_is_a_wait() {
    for (result, expected) in [(Ok(None), WouldWait), (Err(Error::panic("no")), Panic)] {
        for vm in vms("Halt\nf: AAsk 1, RV\nRet") {
            let mut host = agent_1(&vm, |_| result.clone());
            assert_eq!(code(vm.call(Entry::Label("f"), &[], Limits::NONE, &mut host)), expected);
            assert_eq!((place(&vm), wait(&vm)), ((Running, 0, 0), None));
        }
    }
}

#[test]
fn a_function_uses_registers_memory_and_queues() {
    for vm in vms("ATell 2, R0\nAAsk 1, R0\nIInc R1, 1\nHalt") {
        run_with(&vm, |_| {
            assert_eq!((place(&vm), take_values(&vm)), ((Running, 3, 1), vec![0]));
            vm.set_gp(1, 100)?;
            vm.write_memory(8, &[5])?;
            vm.deliver(1, 42).map(|()| None)
        })
        .unwrap();
        assert_eq!((gp(&vm, 0), gp(&vm, 1), vm.state()), (42, 105, Ok(Halted)));
    }
}

#[test]
fn a_function_cannot_run_load_or_reset_its_own_vm_but_can_another() {
    for vm in vms("f: AAsk 1, R0\nHalt") {
        run_with(&vm, |_| {
            let refused = [
                run(&vm),
                vm.step(&mut NoHost),
                call(&vm, "f", &[]).map(drop),
                vm.load(&[0]),
                vm.load_program(&Program::default()),
                vm.reset(),
            ];
            assert_eq!(refused.map(code), [Busy; 6]);
            call(&vms("f: IMov RV, 42\nRet").next().unwrap(), "f", &[]).map(Some)
        })
        .unwrap();
        assert_eq!((gp(&vm, 0), place(&vm)), (42, (Halted, 4, 2)));
    }
}

#[test]
fn a_function_that_halts_ends_the_run_after_its_instruction() {
    for (send, result, after) in [
        ("ASend", None, (Halted, 3, 1)),
        ("AAsk", Some(1), (Halted, 3, 1)),
        ("AAsk", None, (Halted, 0, 0)),
    ] {
        for vm in vms(&format!("f: {send} 1, RV\nPanic")) {
            let mut host = agent_1(&vm, |_| {
                vm.halt();
                Ok(result)
            });
            let called = vm.call(Entry::Label("f"), &[], Limits::NONE, &mut host);
            assert_eq!((called, vm.state()), (Ok(result.unwrap_or(0)), Ok(Running)));
            vm.reset().unwrap();
            vm.run(Limits::NONE, &mut host).unwrap();
            assert_eq!(place(&vm), after);
        }
    }
}

#[test]
fn a_function_that_moves_pc_redirects_the_run_and_its_result_is_a_message() {
    for send in ["ASend", "AAsk"] {
        for vm in vms(&format!("{send} 1, R0\nPanic\nARecv 1, R1\nHalt")) {
            let mut host = agent_1(&vm, |_| vm.set_pc(4).map(|()| Some(42)));
            vm.step(&mut host).unwrap();
            assert_eq!(place(&vm), (Running, 4, 1));
            run(&vm).unwrap();
            assert_eq!((gp(&vm, 0), gp(&vm, 1)), (0, 42));
        }
    }
}

#[test]
fn asks_that_a_function_cancels_still_spend_the_budget() {
    for vm in vms("AAsk 1, R0") {
        let mut calls = 0;
        let result = run_with(&vm, |_| {
            calls += 1;
            assert!(calls <= 10_000, "the budget is not being spent");
            vm.set_pc(0).map(|()| None)
        });
        assert_eq!((code(result), calls), (CycleBudgetExceeded, 10_000));
    }
}

#[test]
fn a_binding_outlasts_reset_and_load_and_ends_with_unbind() {
    for vm in vms("ASend 1, R0\nIInc R0, 1\nASend 1, R0\nHalt") {
        let mut host = agent_1(&vm, |_| vm.unbind(1).map(|_| None));
        vm.reset().unwrap();
        vm.load(&vm.mem(0, 11).unwrap()).unwrap();
        vm.run(Limits::NONE, &mut host).unwrap();
        assert_eq!(take_values(&vm), [1]);
    }
}

#[test]
fn a_function_that_panics_leaves_the_vm_usable() {
    for vm in vms("Halt\nf: AAsk 1, RV\nRet") {
        let mut host = agent_1(&vm, |_| panic!("the host's own bug"));
        let attempt = || vm.call(Entry::Label("f"), &[], Limits::NONE, &mut host);
        assert!(catch_unwind(AssertUnwindSafe(attempt)).is_err());
        run(&vm).unwrap();
        assert_eq!((place(&vm), vm.sp()), ((Halted, 1, 1), Ok(1024)));
    }
}
