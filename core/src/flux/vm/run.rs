//! `run`, `step` and `call`: slices of the guest, with the host's turn between them.

use std::sync::atomic::Ordering;
use std::time::Instant;

use try_lock::Locked;

use super::guest::{Event, Guest};
use super::pace::Pace;
use super::{Shared, Vm, word};
use crate::flux::agents::Outcome;
use crate::flux::isa::register::{A0, A1, RV, SP};
use crate::flux::machine::Stop;
use crate::messaging::QUEUE_SIZE;
use crate::runtime::{Host, Limits};
use crate::{Error, ErrorCode, Result, State, WaitKind};

/// Where a called routine returns to. No instruction can be there.
const RETURN_ADDRESS: i32 = -1;

/// How many arguments [`Vm::call`] takes.
pub const MAX_CALL_ARGUMENTS: usize = 2;

impl Error {
    /// What [`Vm::call`] fails with, for a host that counts a list before it converts the items.
    pub fn too_many_arguments(count: impl std::fmt::Display) -> Self {
        Self::invalid_argument(format_args!(
            "a call takes at most {MAX_CALL_ARGUMENTS} arguments, not {count}"
        ))
    }
}

/// A place in the code: a routine for [`Vm::call`], or a breakpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry<'a> {
    /// A label of the loaded [`Program`](crate::Program).
    Label(&'a str),
    /// An address.
    Address(i64),
}

impl Vm {
    /// Carries on from `pc`, whatever the state was, until the program halts, yields or waits, or
    /// reaches a breakpoint.
    pub fn run<H: Host>(&self, limits: Limits, host: &mut H) -> Result<(), H::Error> {
        let mut run = Run::start(&self.0, limits)?;
        run.guest().machine.state = State::Running;
        run.finish(host)
    }

    /// Runs one instruction, if the state is running.
    pub fn step<H: Host>(&self, host: &mut H) -> Result<(), H::Error> {
        let mut run = Run::start(&self.0, Limits::NONE)?;
        run.goal = Goal::Step;
        run.budget = run.guest().machine.cycles + 1;
        let result = run.finish(host);
        run.guest().rest_here();
        result
    }

    /// Runs a routine with up to two arguments in `A0` and `A1`, until it returns or halts, and
    /// gives `RV`. However it ends, `pc`, `SP` and the state are put back, and all else stays.
    pub fn call<H: Host>(
        &self,
        entry: Entry<'_>,
        arguments: &[i64],
        limits: Limits,
        host: &mut H,
    ) -> Result<i32, H::Error> {
        let mut run = Run::start(&self.0, limits)?;
        run.enter(entry, arguments)?;
        run.finish(host)?;
        Ok(run.guest().machine.gp(RV))
    }
}

#[derive(Clone, Copy)]
enum Goal {
    Stop,
    Step,
    /// With what to put back afterwards.
    Return {
        pc: i64,
        sp: i32,
        state: State,
    },
}

/// A run in progress. Dropping it, even in a panic, leaves the VM free for the next.
struct Run<'a> {
    shared: &'a Shared,
    held: Option<Locked<'a, Guest>>,
    goal: Goal,
    limits: Limits,
    budget: u64,
    deadline: Option<Instant>,
}

impl<'a> Run<'a> {
    fn start(shared: &'a Shared, limits: Limits) -> Result<Self> {
        let deadline = limits.deadline()?;
        if shared.running.swap(true, Ordering::Acquire) {
            return Err(Error::busy());
        }
        shared.interrupt_requested.store(false, Ordering::Relaxed);
        let budget = limits.budget();
        let mut run = Self { shared, held: None, goal: Goal::Stop, limits, budget, deadline };
        match &run.guest().link {
            Some(link) => Err(link.refusal("only the fleet can run it")),
            None => Ok(run),
        }
    }

    fn guest(&mut self) -> &mut Guest {
        self.held.get_or_insert_with(|| self.shared.lock_for_run())
    }

    fn release(&mut self) {
        self.shared.unlock_for_run(self.held.take());
    }

    fn enter(&mut self, entry: Entry<'_>, arguments: &[i64]) -> Result<()> {
        let mut words = [None; MAX_CALL_ARGUMENTS];
        if arguments.len() > words.len() {
            return Err(Error::too_many_arguments(arguments.len()));
        }
        for (slot, &argument) in words.iter_mut().zip(arguments) {
            *slot = Some(word(argument)?);
        }
        let routine = self.guest().address_of(entry)?;
        let Guest { machine, port, .. } = self.guest();
        let goal = Goal::Return { pc: machine.pc, sp: machine.gp(SP), state: machine.state };
        // Otherwise this address would look like a routine that has returned already.
        if routine == RETURN_ADDRESS.into() {
            return Err(Error::memory_fault(routine).at_pc(routine));
        }
        machine.enter(routine, RETURN_ADDRESS)?;
        for (register, word) in [A0, A1].into_iter().zip(words) {
            machine.set_gp(register, word.unwrap_or(machine.gp(register)));
        }
        machine.state = State::Running;
        port.suspend_wait();
        let spent = machine.cycles;
        self.budget = self.budget.saturating_add(spent).min(i64::MAX.cast_unsigned());
        self.goal = goal;
        Ok(())
    }

    fn finish<H: Host>(&mut self, host: &mut H) -> Result<(), H::Error> {
        let mut is_long = false;
        while self.guest().machine.state == State::Running {
            let Self { shared, goal, budget, deadline, .. } = *self;
            let skips_yields = matches!(goal, Goal::Return { .. });
            let heeds_breakpoints = matches!(goal, Goal::Stop);
            let pace = Pace { shared, budget, deadline, skips_yields, heeds_breakpoints };
            let guest = self.guest();
            let event =
                if is_long { host.detach(|| pace.time_slice(guest)) } else { pace.slice(guest) };
            is_long = false;
            match (event, goal) {
                (Event::HostCall(call), _) => {
                    let is_ask = guest.port.wait().is_some();
                    self.release();
                    let result = host.call(call);
                    self.reply(call.agent, is_ask, result)?;
                }
                (Event::Trace(step), _) => {
                    self.release();
                    host.trace(step)?;
                }
                (_, Goal::Return { .. }) if guest.machine.pc == RETURN_ADDRESS.into() => break,
                (Event::Waiting, _) => return Ok(self.wait()?),
                (Event::Stopped(Stop::Fault(fault, address)), _) => {
                    return Err(guest.locate(fault.into(), address).into());
                }
                (Event::Stopped(Stop::OutOfCycles), _) if guest.machine.cycles < budget => {
                    is_long = true;
                }
                (Event::Stopped(Stop::OutOfCycles), Goal::Step) => break,
                (Event::Stopped(Stop::OutOfCycles), _) => {
                    let budget = self.limits.max_cycles.unwrap_or(i64::MAX);
                    return Err(self.here(Error::cycle_budget_exceeded(budget)).into());
                }
                (Event::Stopped(_) | Event::Breakpoint, _) => break,
            }
            self.release();
            host.poll()?;
            self.heed_requests()?;
        }
        Ok(())
    }

    /// Sends back what a host function returned. An ask that it did not answer is left waiting.
    fn reply<E: From<Error>>(
        &mut self,
        agent: u32,
        is_ask: bool,
        result: Result<Option<i32>, E>,
    ) -> Result<(), E> {
        let Guest { machine, port, .. } = self.guest();
        if let Ok(Some(value)) = result {
            // Like `ATell`, a reply that finds the mailbox full is dropped.
            port.accept_from_host(agent, value, QUEUE_SIZE);
        }
        let spent = machine.cycles;
        let waited = match port.settle_ask(machine) {
            Outcome::Waiting => self.wait(),
            Outcome::Done => {
                // Also if the function cancelled the ask, or a guest could loop through it for free.
                machine.cycles = spent + u64::from(is_ask);
                Ok(())
            }
        };
        result?;
        Ok(waited?)
    }

    fn wait(&mut self) -> Result<()> {
        let is_call = matches!(self.goal, Goal::Return { .. });
        let Guest { machine, port, .. } = self.guest();
        let was_running = machine.state == State::Running;
        if was_running {
            machine.state = State::Yielded;
        }
        let Some(wait) = port.wait().filter(|_| is_call && was_running) else { return Ok(()) };
        let agent = wait.agent.map_or("any agent".into(), |id| format!("agent {id}"));
        let need = match wait.kind {
            WaitKind::Recv => "a message from",
            WaitKind::Ask => "an answer from",
            WaitKind::Send => "room to send to",
        };
        let message = format!("The call would wait for {need} {agent}");
        Err(self.here(Error::new(ErrorCode::WouldWait, message)))
    }

    fn heed_requests(&mut self) -> Result<()> {
        if self.guest().machine.state != State::Running {
            return Ok(());
        }
        let is_requested = self.shared.interrupt_requested.load(Ordering::Relaxed);
        self.limits
            .interruption(is_requested, self.deadline)
            .map_or(Ok(()), |it| Err(self.here(it)))
    }

    fn here(&mut self, error: Error) -> Error {
        let guest = self.guest();
        guest.locate(error, guest.machine.pc)
    }
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        if let Goal::Return { pc, sp, state } = self.goal {
            let Guest { machine, port, .. } = self.guest();
            (machine.pc, machine.state) = (pc, state);
            machine.set_gp(SP, sp);
            port.resume_wait();
        }
        self.release();
        self.shared.running.store(false, Ordering::Release);
    }
}
