//! Timeouts, interrupts and other threads. Hosts' hooks order the events, never the clock.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use flux_vm_core::ErrorCode::*;
use flux_vm_core::State::*;
use flux_vm_core::{Error, Host};

use crate::*;

const ENDLESS: &str = "f: IInc R0, 1\nJump f";

/// Has another thread act while a long run holds the VM, just after a stretch of its work.
struct Meanwhile<F>(F);

impl<F: Fn() + Sync> Host for Meanwhile<F> {
    type Error = Error;

    fn call(&mut self, _: HostCall) -> Result<Option<i32>> {
        Ok(None)
    }

    fn detach<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        let done = work();
        thread::scope(|scope| scope.spawn(&self.0).join().unwrap());
        done
    }
}

/// Fails as a signal handler that raises does.
struct Signalled;

impl Host for Signalled {
    type Error = Error;

    fn call(&mut self, _: HostCall) -> Result<Option<i32>> {
        Ok(None)
    }

    fn poll(&mut self) -> Result<()> {
        Err(Error::panic("a signal"))
    }
}

fn timeout(seconds: f64) -> Limits {
    Limits { timeout: Some(seconds), ..Limits::NONE }
}

/// Checks that `ENDLESS` carries on from where it was stopped, having lost and repeated nothing.
fn assert_resumes(vm: &Vm) {
    let rounds = place(vm).2 / 2 + 100;
    assert_eq!(code(run_to(vm, 2 * rounds)), CycleBudgetExceeded);
    assert_eq!((i64::from(gp(vm, 0)), vm.pc()), (rounds, Ok(0)));
}

#[test]
fn a_timeout_stops_a_run_that_can_be_resumed() {
    for seconds in [0.0, 0.002] {
        for vm in vms(ENDLESS) {
            let error = vm.run(timeout(seconds), &mut NoHost).unwrap_err();
            assert_eq!(error.message(), format!("Interrupted: timed out after {seconds} s"));
            assert_eq!((error.code(), error.pc()), (Interrupted, vm.pc().ok()));
            assert_eq!(vm.state(), Ok(Running));
            assert_resumes(&vm);
        }
    }
}

#[test]
fn a_timeout_stops_a_call_whatever_it_loops_through() {
    for body in ["Nop", "Yield", "AAsk 1, R0", "ATell 2, R0"] {
        for vm in vms(&format!("Halt\nf: {body}\nJump f")) {
            let mut host = agent_1(&vm, |_| Ok(Some(0)));
            let result = vm.call(Entry::Label("f"), &[], timeout(0.001), &mut host);
            assert_eq!((code(result), vm.pc(), vm.sp()), (Interrupted, Ok(0), Ok(1024)));
        }
    }
}

#[test]
fn a_timeout_is_any_number_from_0_up() {
    for vm in vms("Halt") {
        for seconds in [-f64::MIN_POSITIVE, f64::NEG_INFINITY, f64::NAN] {
            assert_eq!(code(vm.run(timeout(seconds), &mut NoHost)), InvalidArgument);
            assert_eq!(place(&vm), (Running, 0, 0));
        }
        for seconds in [0.0, 1e18, f64::MAX, f64::INFINITY] {
            assert_eq!(vm.run(timeout(seconds), &mut NoHost), Ok(()));
        }
    }
}

#[test]
fn an_interrupt_of_an_idle_vm_does_nothing() {
    for vm in vms(ENDLESS) {
        vm.interrupt();
        assert_eq!(code(run_to(&vm, 200_000)), CycleBudgetExceeded);
    }
}

#[test]
fn a_function_can_interrupt_its_run_and_its_answer_is_kept() {
    for vm in vms("AAsk 1, R0\nHalt") {
        let mut host = agent_1(&vm, |_| {
            vm.interrupt();
            assert_eq!(code(run(&vm)), Busy);
            Ok(Some(42))
        });
        assert_eq!(message(vm.run(Limits::NONE, &mut host)), "Interrupted");
        assert_eq!((gp(&vm, 0), place(&vm)), (42, (Running, 3, 1)));
        run(&vm).unwrap();
    }
}

#[test]
fn another_thread_can_interrupt_or_halt_a_run() {
    for vm in vms(ENDLESS) {
        assert_eq!(code(vm.run(Limits::NONE, &mut Meanwhile(|| vm.interrupt()))), Interrupted);
        assert_resumes(&vm);
        vm.run(Limits::NONE, &mut Meanwhile(|| vm.halt())).unwrap();
        assert_eq!(vm.state(), Ok(Halted));
        assert_resumes(&vm);
    }
}

#[test]
fn a_halt_holds_when_the_run_was_ending_anyway() {
    // Just over one slice, so that the first long stretch is also the last.
    for vm in vms("IMov R0, 70000\nl: IDec R0, 1\nJumpIf R0, l\nYield") {
        vm.run(Limits::NONE, &mut Meanwhile(|| vm.halt())).unwrap();
        assert_eq!(place(&vm), (Halted, 15, 140_002));
    }
}

#[test]
fn another_thread_finds_a_running_vm_busy() {
    for vm in vms(ENDLESS) {
        let meddle = || {
            let refused = [run(&vm), vm.reset(), vm.set_gp(0, 0), vm.deliver(1, 1)];
            assert_eq!(refused.map(code), [Busy; 4]);
            assert_eq!(format!("{vm:?}"), "Vm(busy)");
            vm.interrupt();
        };
        assert_eq!(code(vm.run(Limits::NONE, &mut Meanwhile(meddle))), Interrupted);
        assert_resumes(&vm);
    }
}

#[test]
fn a_thread_that_watches_never_makes_the_vm_busy_for_its_own_function() {
    for vm in vms("l: ATell 1, R0\nJump l") {
        let done = AtomicBool::new(false);
        let mut host = agent_1(&vm, |_| (0..100).try_for_each(|_| vm.set_gp(0, 1)).map(|()| None));
        let result = thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(Ordering::Relaxed) {
                    _ = vm.mem(0, MEMORY);
                    thread::yield_now();
                }
            });
            let result = vm.run(Limits::cycles(20_000), &mut host);
            done.store(true, Ordering::Relaxed);
            result
        });
        assert_eq!(code(result), CycleBudgetExceeded);
    }
}

#[test]
fn an_error_from_the_hosts_signals_ends_a_run_that_can_be_resumed() {
    for vm in vms(ENDLESS) {
        assert_eq!(vm.run(Limits::NONE, &mut Signalled), Err(Error::panic("a signal")));
        assert_resumes(&vm);
    }
}
