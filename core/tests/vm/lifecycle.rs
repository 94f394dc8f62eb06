//! Making, loading, running, stepping, resetting and copying.

use flux_vm_core::ErrorCode::*;
use flux_vm_core::State::*;

use crate::*;

const COUNTDOWN: &str = "IMov R0, 3\nloop: IDec R0, 1\nJumpIf R0, loop\nHalt";

#[test]
fn memory_is_from_1_byte_to_1_gib() {
    for &engine in Engine::ALL {
        for size in [1, 1 << 30] {
            let vm = Vm::new(size, engine).unwrap();
            assert_eq!((place(&vm), i64::from(gp(&vm, SP))), ((Halted, 0, 0), size));
            run(&vm).unwrap();
            assert_eq!(place(&vm), (Halted, 1, 1));
        }
        for size in [i64::MIN, -1, 0, (1 << 30) + 1, 1 << 32, i64::MAX] {
            assert_eq!(code(Vm::new(size, engine)), InvalidArgument);
        }
    }
}

#[test]
fn a_vm_names_its_engine_and_never_auto() {
    for (vm, &engine) in vms(COUNTDOWN).zip(Engine::ALL) {
        run(&vm).unwrap();
        let used = vm.engine().unwrap();
        assert!(used != Engine::Auto && (used == engine || engine == Engine::Auto));
        assert_eq!(Engine::select(Some(engine.name())), Ok(engine));
    }
    assert_eq!(code(Engine::select(Some("fast"))), InvalidArgument);
}

#[test]
fn load_keeps_the_registers_the_count_and_the_rest_of_memory() {
    for vm in vms("IInc R0, 7\nIInc R0, 1\nHalt") {
        run(&vm).unwrap();
        vm.load(&[0x29, 0, 2, 0]).unwrap();
        assert_eq!(place(&vm), (Running, 0, 3));
        run(&vm).unwrap();
        assert_eq!((gp(&vm, 0), place(&vm)), (8 - 2 + 1, (Halted, 9, 6)));
    }
}

#[test]
fn an_image_may_fill_memory_and_a_larger_one_changes_nothing() {
    for vm in vms("ARecv 1, R0") {
        run(&vm).unwrap();
        let before = vm.duplicate().unwrap();
        assert_eq!(code(vm.load(&[1; 1025])), InvalidBytecode);
        assert!(vm.same_state(&before).unwrap());
        vm.load(&[1; 1024]).unwrap();
        assert_eq!(message(run(&vm)), "Memory fault at address: 0x400");
        assert_eq!(place(&vm), (Panicked, 1024, 1024));
    }
}

#[test]
fn reset_keeps_only_memory() {
    for vm in vms("IInc R0, 7\nPush R0\nIToF F1, R0\nVLoad V2, [R1]\nHalt") {
        run(&vm).unwrap();
        vm.reset().unwrap();
        let fresh = Vm::new(MEMORY, Engine::Reference).unwrap();
        assert_eq!((vm.regs(), vm.stats()), (fresh.regs(), fresh.stats()));
        assert_eq!(vm.vector(2), Ok([0; 256]));
        assert_eq!(vm.read_memory(MEMORY - 4, 4).unwrap(), [7, 0, 0, 0]);
        run(&vm).unwrap();
        assert_eq!(gp(&vm, 0), 7);
    }
}

#[test]
fn a_budget_is_the_total_count_and_a_later_run_carries_on() {
    for vm in vms(COUNTDOWN) {
        for budget in [i64::MIN, -1, 0] {
            assert_eq!(message(run_to(&vm, budget)), format!("Cycle budget exceeded: {budget}"));
            assert_eq!(place(&vm), (Running, 0, 0));
        }
        for budget in [7, 7, 3] {
            let error = run_to(&vm, budget).unwrap_err();
            assert_eq!(error.code(), CycleBudgetExceeded);
            assert_eq!((error.pc(), error.source_line()), (Some(14), Some(4)));
            assert_eq!(place(&vm), (Running, 14, 7));
        }
        run_to(&vm, 8).unwrap();
        assert_eq!(place(&vm), (Halted, 15, 8));
    }
}

#[test]
fn a_budget_is_exact_across_many_slices() {
    for vm in vms("loop: IInc R0, 1\nJump loop") {
        assert_eq!(code(run_to(&vm, 300_001)), CycleBudgetExceeded);
        assert_eq!((gp(&vm, 0), place(&vm)), (150_001, (Running, 4, 300_001)));
    }
}

#[test]
fn run_carries_on_from_any_state() {
    for vm in vms("Yield\nHalt\nPanic\nHalt") {
        run(&vm).unwrap();
        assert_eq!(place(&vm), (Yielded, 1, 1));
        run(&vm).unwrap();
        assert_eq!(place(&vm), (Halted, 2, 2));
        assert_eq!((code(run(&vm)), place(&vm)), (Panic, (Panicked, 3, 3)));
        run(&vm).unwrap();
        assert_eq!(place(&vm), (Halted, 4, 4));
    }
}

#[test]
fn step_runs_one_instruction_and_only_while_running() {
    for vm in vms(COUNTDOWN) {
        for (cycles, pc) in (1..).zip([6, 10, 6, 10, 6, 10, 14]) {
            vm.step(&mut NoHost).unwrap();
            assert_eq!(place(&vm), (Running, pc, cycles));
        }
        for _ in 0..2 {
            vm.step(&mut NoHost).unwrap();
            assert_eq!(place(&vm), (Halted, 15, 8));
        }
    }
    for (source, state) in [("Yield\nNop", Yielded), ("Panic\nNop", Panicked)] {
        for vm in vms(source) {
            assert_eq!(vm.step(&mut NoHost).is_err(), state == Panicked);
            vm.step(&mut NoHost).unwrap();
            assert_eq!(place(&vm), (state, 1, 1));
        }
    }
}

#[test]
fn halt_stops_steps_but_not_the_next_run() {
    for vm in vms(COUNTDOWN) {
        vm.halt();
        vm.step(&mut NoHost).unwrap();
        assert_eq!(place(&vm), (Halted, 0, 0));
        run(&vm).unwrap();
        assert_eq!(place(&vm), (Halted, 15, 8));
    }
}

#[test]
fn a_fault_has_a_line_only_while_its_program_is_loaded() {
    for vm in vms("Nop\n\nIDiv R0, R0, R0") {
        let error = run(&vm).unwrap_err();
        assert_eq!((error.pc(), error.source_line()), (Some(1), Some(3)));
        vm.load(&vm.read_memory(0, 5).unwrap()).unwrap();
        let error = run(&vm).unwrap_err();
        assert_eq!((error.pc(), error.source_line()), (Some(1), None));
    }
}

#[test]
fn a_duplicate_is_equal_until_either_changes() {
    let changes: [fn(&Vm); 8] = [
        |vm| vm.set_gp(3, 1).unwrap(),
        |vm| vm.set_fp(3, -0.0).unwrap(),
        |vm| vm.set_vector(3, &[1; 256]).unwrap(),
        |vm| vm.write_memory(MEMORY - 1, &[1]).unwrap(),
        |vm| vm.set_pc(0).unwrap(),
        |vm| vm.deliver(1, 1).unwrap(),
        |vm| drop(vm.take_messages()),
        Vm::halt,
    ];
    for vm in vms("ATell 1, R0\nYield") {
        run(&vm).unwrap();
        for change in changes {
            let copy = vm.duplicate().unwrap();
            assert!(copy.same_state(&vm).unwrap());
            change(&copy);
            assert!(!copy.same_state(&vm).unwrap() && !vm.same_state(&copy).unwrap());
        }
        assert!(vm.same_state(&vm.clone()).unwrap());
    }
}
