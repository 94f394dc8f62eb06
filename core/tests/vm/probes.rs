use flux_vm_core::{Error, Host, Step};

use super::*;

const COUNTDOWN: &str = "IMov R0, 3\nagain: IDec R0, 1\nJumpIf R0, again\ndone: Halt
                         double: IAdd RV, A0, A0\nRet";

/// Notes each step, fails at one cycle, and answers every message with 7.
#[derive(Default)]
struct Tracer {
    steps: Vec<String>,
    fails_at: Option<i64>,
}

impl Host for Tracer {
    type Error = Error;

    fn call(&mut self, _: HostCall) -> Result<Option<i32>> {
        self.steps.push("host".into());
        Ok(Some(7))
    }

    fn trace(&mut self, step: Step) -> Result<()> {
        self.steps.push(format!("{} {} {:?} {step}", step.cycle, step.pc, step.source_line));
        if self.fails_at == Some(step.cycle) { Err(Error::panic("tracer")) } else { Ok(()) }
    }
}

#[test]
fn a_run_stops_before_a_breakpoint_each_time_that_it_gets_there() {
    for vm in vms(COUNTDOWN) {
        assert_eq!(vm.add_breakpoint(Entry::Label("again")), Ok(6));
        assert_eq!(vm.add_breakpoint(Entry::Address(0)), Ok(0));
        assert_eq!(vm.breakpoints(), Ok(vec![0, 6]));
        for (pc, cycles) in [(0, 0), (6, 1), (6, 3), (6, 5)] {
            run(&vm).unwrap();
            assert_eq!(place(&vm), (State::Running, pc, cycles));
        }
        run(&vm).unwrap();
        assert_eq!(place(&vm), (State::Halted, 15, 8));
        vm.reset().and_then(|()| run(&vm)).unwrap();
        assert_eq!(place(&vm), (State::Running, 0, 0));
    }
}

#[test]
fn a_breakpoint_stops_a_loop_that_is_compiled_already() {
    for vm in vms("again: IInc R0, 1\nhere: Jump again") {
        assert_eq!(code(run_to(&vm, 1_000_000)), ErrorCode::CycleBudgetExceeded);
        vm.add_breakpoint(Entry::Label("here")).unwrap();
        run(&vm).unwrap();
        assert_eq!(place(&vm), (State::Running, 4, 1_000_001));
        assert_eq!(vm.remove_breakpoint(Entry::Address(4)), Ok(true));
        assert_eq!(vm.remove_breakpoint(Entry::Address(4)), Ok(false));
        assert_eq!(code(run_to(&vm, 2_000_000)), ErrorCode::CycleBudgetExceeded);
    }
}

#[test]
fn a_budget_that_ends_at_a_breakpoint_does_not_hide_it() {
    for vm in vms(COUNTDOWN) {
        vm.add_breakpoint(Entry::Label("done")).unwrap();
        assert_eq!(code(run_to(&vm, 7)), ErrorCode::CycleBudgetExceeded);
        run(&vm).unwrap();
        assert_eq!(place(&vm), (State::Running, 14, 7));
    }
}

#[test]
fn steps_and_calls_pass_breakpoints_by() {
    for vm in vms(COUNTDOWN) {
        for label in ["again", "double"] {
            vm.add_breakpoint(Entry::Label(label)).unwrap();
        }
        vm.step(&mut NoHost).unwrap();
        assert_eq!(call(&vm, "double", &[21]), Ok(42));
        run(&vm).unwrap();
        assert_eq!((place(&vm).1, gp(&vm, 0)), (6, 2));
        vm.step(&mut NoHost).unwrap();
        assert_eq!(gp(&vm, 0), 1);
    }
}

#[test]
fn a_breakpoint_must_be_in_memory_or_at_a_label() {
    for vm in vms(COUNTDOWN) {
        assert_eq!(code(vm.add_breakpoint(Entry::Address(MEMORY))), ErrorCode::MemoryFault);
        assert!(message(vm.add_breakpoint(Entry::Label("agian"))).contains("`again`"));
        assert_eq!(vm.breakpoints(), Ok(vec![]));
    }
}

#[test]
fn each_instruction_is_traced_once_through_waits_errors_and_budgets() {
    for vm in vms("AAsk 1, R0\nARecv 2, R1\nNop\nDB 0xFF") {
        vm.bind(1).and_then(|_| vm.set_tracing(true)).unwrap();
        let mut tracer = Tracer { fails_at: Some(2), ..Tracer::default() };
        for _ in 0..2 {
            vm.run(Limits::NONE, &mut tracer).unwrap();
        }
        vm.deliver(2, 5).unwrap();
        assert_eq!(code(vm.run(Limits::cycles(2), &mut tracer)), ErrorCode::CycleBudgetExceeded);
        assert_eq!(tracer.steps.len(), 3);
        assert_eq!(message(vm.run(Limits::NONE, &mut tracer)), "Panic: tracer");
        assert_eq!(code(vm.run(Limits::NONE, &mut tracer)), ErrorCode::UnknownOpcode);
        let expected = [
            "0 0 Some(1) AAsk 1, R0",
            "host",
            "1 3 Some(2) ARecv 2, R1",
            "2 6 Some(3) Nop",
            "3 7 Some(4) DB 0xFF",
        ];
        assert_eq!(tracer.steps, expected);
        assert_eq!((gp(&vm, 0), gp(&vm, 1)), (7, 5));
    }
}

#[test]
fn a_trace_covers_calls_and_changes_no_result() {
    for (vm, plain) in vms(COUNTDOWN).zip(vms(COUNTDOWN)) {
        let mut tracer = Tracer::default();
        vm.set_tracing(true).unwrap();
        for vm in [&vm, &plain] {
            assert_eq!(vm.call(Entry::Label("double"), &[4], Limits::NONE, &mut tracer), Ok(8));
            vm.run(Limits::NONE, &mut tracer).unwrap();
        }
        assert_eq!((tracer.steps.len(), vm.same_state(&plain)), (10, Ok(true)));
        vm.set_tracing(false).and_then(|()| vm.reset()).unwrap();
        vm.run(Limits::NONE, &mut tracer).unwrap();
        assert_eq!(tracer.steps.len(), 10);
    }
}
