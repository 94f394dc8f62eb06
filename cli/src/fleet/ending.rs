//! Running a fleet, and where that leaves it.

use std::io::Write;

use flux_vm_core::{ErrorCode, Host, HostCall, Limits, MessageKind, NoHost, Report, TracedMessage};

use super::file::Plan;
use crate::console::{Console, sender_address};
use crate::failure::{Cause, Failure, Result};
use crate::input::Place;
use crate::interrupt::Catcher;
use crate::patient;

pub struct Ending<'a> {
    pub plan: &'a Plan,
    pub report: Report,
    /// The agents that could have gone on, if the run was cut short.
    pub running: Vec<u32>,
    /// What cut it short.
    pub interruption: Option<Failure>,
    pub trace: Vec<TracedMessage>,
}

impl<'a> Ending<'a> {
    /// Fails only if nothing more can be printed.
    pub fn reach(
        plan: &'a Plan,
        limits: Limits,
        console: &mut Console<'_, patient::Stdin, impl Write>,
    ) -> Result<Self> {
        let catcher = Catcher::install();
        let outcome = plan.fleet.run(limits, &mut FleetConsole { plan, console });
        drop(catcher);
        let (trace, mut running) = (plan.fleet.trace()?, Vec::new());
        let (report, interruption) = match outcome {
            Ok(report) => (report, None),
            Err(failure) if failure.is_of_output() => return Err(failure),
            Err(failure) => {
                // A run with no budget moves nobody, and lists as paused those who could go on.
                let mut report = plan.fleet.run(Limits::cycles(0), &mut NoHost)?;
                let has_budget = |id: u32| {
                    let stats = plan.fleet.agent(id.into()).ok()??.stats().ok()?;
                    Some(i128::from(stats.cycles_used) < limits.max_cycles?.into())
                };
                let paused = report.faulted.extract_if(.., |&id, error| {
                    error.code() == ErrorCode::CycleBudgetExceeded && has_budget(id) != Some(false)
                });
                running.extend(paused.map(|(id, _)| id));
                (report, Some(failure))
            }
        };
        Ok(Self { plan, report, running, interruption, trace })
    }

    /// Where an agent faulted, or else where it stands.
    pub fn place(&self, id: u32) -> Option<Place> {
        let fault = self.report.faulted.get(&id).and_then(|error| error.pc());
        let pc = fault.or_else(|| self.plan.fleet.agent(id.into()).ok()??.pc().ok())?;
        self.plan.cast.place(id, pc)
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
struct FleetConsole<'a, H> {
    plan: &'a Plan,
    console: &'a mut H,
}

impl<H: Host<Error = Failure>> Host for FleetConsole<'_, H> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>> {
        if call.kind == MessageKind::Broadcast {
            return Ok(None);
        }
        let sender = self.plan.fleet.agent(call.sender.into())?;
        self.console.call(call).map_err(|mut failure| {
            if failure.cause == Cause::Input {
                let cast = &self.plan.cast;
                failure.message += &format!("\n  for agent {}", cast.label(call.sender));
                let pc = sender.and_then(|vm| sender_address(&vm).ok()).filter(|&pc| pc >= 0);
                let place = pc.and_then(|pc| cast.place(call.sender, pc));
                failure.message.extend(place.map(|place| format!("\n{place}")));
            }
            failure
        })
    }

    fn poll(&mut self) -> Result {
        self.console.poll()
    }
}
