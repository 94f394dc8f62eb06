//! Running the program, an instruction at a time so that every call is seen.

use std::time::Instant;

use flux_vm_core::isa::Opcode;
use flux_vm_core::{Error, ErrorCode, Host, Limits, NoHost, State, Vm};

use super::calls::Calls;
use crate::failure::{Cause, Failure, Result};
use crate::outbox::Outbox;

/// Cycles between looks at the clock and at Ctrl-C. Too few to fill the VM's queue of messages.
const POLL_INTERVAL: i64 = 512;

/// How far to run, if nothing stops the program first.
#[derive(Clone, Copy)]
pub enum Goal {
    Steps(i64),
    /// As `Steps`, with a call and all that it runs as one.
    StepsOverCalls(i64),
    Return,
    End,
}

/// One run of the program, from its start.
pub struct Process {
    pub vm: Vm,
    pub calls: Calls,
    /// `pc`, or the instruction that faulted or halted, which `pc` may have passed.
    pub at: i64,
    pub has_halted: bool,
}

impl Process {
    pub fn new(vm: Vm) -> Result<Self> {
        Ok(Self { at: vm.pc()?, vm, calls: Calls::default(), has_halted: false })
    }

    /// Runs to the goal or a breakpoint, or until the program halts, yields, waits or fails.
    pub fn advance(
        &mut self,
        mut goal: Goal,
        limits: Limits,
        host: &mut impl Host<Error = Failure>,
        outbox: &mut Outbox,
    ) -> Result {
        self.wake()?;
        let (breakpoints, start) = (self.vm.breakpoints()?, Instant::now());
        let (mut depth, mut sp) = (self.calls.depth(), self.vm.sp()?);
        let budget = limits.max_cycles.unwrap_or(i64::MAX);
        for spent in 0..budget {
            if spent % POLL_INTERVAL == POLL_INTERVAL - 1 {
                outbox.keep(self.vm.take_messages()?);
                host.poll()?;
                check_time(start, limits)?;
            }
            let state = self.step(host, &mut sp)?;
            if state != State::Running || breakpoints.binary_search(&self.at).is_ok() {
                return Ok(());
            }
            match &mut goal {
                Goal::StepsOverCalls(_) if self.calls.depth() > depth => {}
                Goal::Steps(1) | Goal::StepsOverCalls(1) => return Ok(()),
                Goal::Steps(left) | Goal::StepsOverCalls(left) => {
                    *left -= 1;
                    depth = self.calls.depth();
                }
                Goal::Return if self.calls.depth() < depth => return Ok(()),
                Goal::Return | Goal::End => {}
            }
        }
        Err(Error::cycle_budget_exceeded(budget).into())
    }

    /// Makes the VM ready to step. An instruction that faulted is tried again.
    fn wake(&self) -> Result {
        if self.vm.state()? == State::Panicked {
            self.vm.set_pc(self.at)?;
        }
        // A run sets the state to running, and with no budget does nothing else.
        let _ = self.vm.run(Limits::cycles(0), &mut NoHost);
        Ok(())
    }

    fn step(&mut self, host: &mut impl Host<Error = Failure>, sp: &mut i32) -> Result<State> {
        let outcome = self.vm.step(host);
        let now = self.vm.stats()?;
        if now.sp != std::mem::replace(sp, now.sp) {
            self.note_call_or_return(now.sp)?;
        }
        match now.state {
            State::Panicked => {}
            State::Halted => self.has_halted = true,
            State::Running | State::Yielded => self.at = now.pc,
        }
        if outcome.is_err() && now.state == State::Yielded {
            // The console failed to answer an ask. Cancelled, it is asked again.
            self.vm.set_pc(now.pc)?;
        }
        outcome.map(|()| now.state)
    }

    fn note_call_or_return(&mut self, sp: i32) -> Result {
        let opcode = self.vm.read_memory(self.at, 1)?[0];
        if [Opcode::Call, Opcode::CallLong, Opcode::CallIndirect]
            .map(|it| it as u8)
            .contains(&opcode)
        {
            self.calls.enter(self.at, sp);
        } else if opcode == Opcode::Ret as u8 {
            self.calls.unwind(sp);
        }
        Ok(())
    }
}

fn check_time(start: Instant, limits: Limits) -> Result {
    match limits.timeout {
        Some(seconds) if start.elapsed().as_secs_f64() >= seconds => {
            let message = format!("Interrupted: timed out after {seconds} s");
            Err(Failure::new(Cause::Vm(ErrorCode::Interrupted), message))
        }
        _ => Ok(()),
    }
}
