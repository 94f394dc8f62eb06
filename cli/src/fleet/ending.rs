//! Running a fleet, and where that leaves it.

use std::io::Write;

use flux_vm_core::{ErrorCode, Host, HostCall, Limits, MessageKind, NoHost, Report, TracedMessage};

use super::file::Plan;
use super::server::{Hosting, ServerRun};
use crate::blocking_io;
use crate::console::{Console, sender_address};
use crate::failure::{Cause, Failure, Result};
use crate::interrupt::Catcher;
use crate::place::Place;

pub struct Ending<'a> {
    pub plan: &'a Plan,
    pub report: Report,
    /// Not if a run on a server was cut short and could not be looked at. `report` is then empty.
    pub has_report: bool,
    /// The agents that could have gone on, if the run was cut short.
    pub running: Vec<u32>,
    /// What cut it short.
    pub interruption: Option<Failure>,
    pub trace: Vec<TracedMessage>,
}

impl<'a> Ending<'a> {
    /// Fails only if nothing more can be printed.
    pub fn reach<W: Write>(
        plan: &'a Plan,
        hosting: Option<&Hosting>,
        limits: Limits,
        console: &mut Console<'_, blocking_io::Stdin, W>,
    ) -> Result<Self> {
        let mut console = FleetConsole { plan, console };
        let Some(hosting) = hosting else {
            let catcher = Catcher::install();
            let outcome = plan.fleet.run(limits, &mut console);
            drop(catcher);
            let look = || plan.fleet.run(Limits::cycles(0), &mut NoHost).ok();
            return Self::after(plan, limits, outcome, look);
        };
        let mut server_run = ServerRun::new(console);
        let outcome = server_run.run(hosting, limits);
        // A server that has failed would only be waited for again.
        let cause = outcome.as_ref().err().map(|failure| failure.cause);
        let is_lost =
            matches!(cause, Some(Cause::Vm(ErrorCode::ServerError | ErrorCode::LeaseLost)));
        let ending =
            Self::after(plan, limits, outcome, || (!is_lost).then(|| server_run.look())?)?;
        if ending.has_report {
            hosting.note_unserved_console(plan);
        }
        Ok(ending)
    }

    /// `look` is a run with no budget, which moves nobody, and lists as paused those who could go on.
    fn after(
        plan: &'a Plan,
        limits: Limits,
        outcome: Result<Report>,
        look: impl FnOnce() -> Option<Report>,
    ) -> Result<Self> {
        let (trace, mut running) = (plan.fleet.trace()?, Vec::new());
        let (report, interruption) = match outcome {
            Ok(report) => (Some(report), None),
            Err(failure) if failure.is_of_output() => return Err(failure),
            Err(failure) => (look(), Some(failure)),
        };
        let (has_report, mut report) = (report.is_some(), report.unwrap_or_default());
        if interruption.is_some() {
            let has_budget = |id: u32| {
                let stats = plan.fleet.agent(id.into()).ok()??.stats().ok()?;
                Some(i128::from(stats.cycles_used) < limits.max_cycles?.into())
            };
            let paused = report.faulted.extract_if(.., |&id, error| {
                error.code() == ErrorCode::CycleBudgetExceeded && has_budget(id) != Some(false)
            });
            running.extend(paused.map(|(id, _)| id));
        }
        Ok(Self { plan, report, has_report, running, interruption, trace })
    }

    /// Where an agent faulted, or else where it stands.
    pub fn place(&self, id: u32) -> Option<Place> {
        let fault = self.report.faulted.get(&id).and_then(|error| error.pc());
        let pc = fault.or_else(|| self.plan.fleet.agent(id.into()).ok()??.pc().ok())?;
        self.plan.agent_table.place(id, pc)
    }

    /// Why the command fails, if it does.
    pub fn verdict(&self) -> Result {
        if let Some(failure) = &self.interruption {
            return Err(Failure::new(failure.cause, failure.message.clone()));
        }
        let counted = |count, noun| match count {
            0 => None,
            1 => Some(format!("1 {noun}")),
            _ => Some(format!("{count} {noun}s")),
        };
        let Report { faulted, deadlocks, .. } = &self.report;
        let troubles = [counted(faulted.len(), "fault"), counted(deadlocks.len(), "deadlock")];
        let troubles = Vec::from_iter(troubles.into_iter().flatten()).join(" and ");
        if troubles.is_empty() {
            return Ok(());
        }
        let code = faulted.values().next().map_or(ErrorCode::WouldWait, |error| error.code());
        Err(Failure::new(Cause::Vm(code), format!("The fleet ended with {troubles}")))
    }
}

/// The console, which ignores broadcasts, and whose errors name the agent that caused them.
pub struct FleetConsole<'a, 'b, W> {
    pub plan: &'a Plan,
    pub console: &'a mut Console<'b, blocking_io::Stdin, W>,
}

impl<W: Write> Host for FleetConsole<'_, '_, W> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>> {
        if call.kind == MessageKind::Broadcast {
            return Ok(None);
        }
        let sender = self.plan.fleet.agent(call.sender.into())?;
        self.console.call(call).map_err(|mut failure| {
            if failure.cause == Cause::Input {
                let agent_table = &self.plan.agent_table;
                failure.message += &format!("\n  for agent {}", agent_table.label(call.sender));
                let pc = sender.and_then(|vm| sender_address(&vm).ok()).filter(|&pc| pc >= 0);
                let place = pc.and_then(|pc| agent_table.place(call.sender, pc));
                failure.message.extend(place.map(|place| format!("\n{place}")));
            }
            failure
        })
    }

    fn poll(&mut self) -> Result {
        self.console.poll()
    }
}
