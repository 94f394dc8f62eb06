//! A run on a server, where whatever the console is handed is committed as done.

use std::io::Write;

use flux_vm_core::{Host, HostCall, Limits, Report, State, Vm};

use super::super::ending::FleetConsole;
use super::Hosting;
use crate::console::READ_INTEGER;
use crate::failure::{Failure, Result};

/// How long a run that was cut short may take to give its report, in seconds.
const LAST_LOOK: f64 = 1.0;

pub struct ServerRun<'a, 'b, W> {
    console: FleetConsole<'a, 'b, W>,
    /// The VMs that may not have stopped, if the run ends with them. The fleet itself would go on
    /// waiting for the console's messages.
    unfinished: Option<Vec<Vm>>,
    max_cycles: Option<i64>,
    is_finished: bool,
    is_cut_short: bool,
}

impl<'a, 'b, W: Write> ServerRun<'a, 'b, W> {
    pub fn new(console: FleetConsole<'a, 'b, W>) -> Self {
        Self {
            console,
            unfinished: None,
            max_cycles: None,
            is_finished: false,
            is_cut_short: false,
        }
    }

    pub fn run(&mut self, hosting: &Hosting, limits: Limits) -> Result<Report> {
        let fleet = &self.console.plan.fleet;
        let vms = fleet.ids()?.into_iter().filter_map(|id| fleet.agent(id.into()).ok()?);
        self.unfinished = (!hosting.serves_console).then(|| vms.collect());
        self.max_cycles = limits.max_cycles;
        let mut outcome = fleet.run_until_idle(limits, hosting.idle_timeout, self);
        self.unfinished = None;
        if self.is_finished {
            // The console may still have their last words to print.
            outcome = fleet.run_until_idle(limits, Some(0.0), self);
        }
        outcome
    }

    /// After a run that failed: one with no budget, which moves no VM.
    pub fn look(&mut self) -> Option<Report> {
        self.is_cut_short = true;
        let limits = Limits { max_cycles: Some(0), timeout: Some(LAST_LOOK) };
        self.console.plan.fleet.run_until_idle(limits, Some(0.0), self).ok()
    }
}

fn has_stopped(vm: &Vm, max_cycles: Option<i64>) -> bool {
    let is_spent = |budget| vm.stats().is_ok_and(|it| i128::from(it.cycles_used) >= budget);
    matches!(vm.state(), Ok(State::Halted | State::Panicked))
        || max_cycles.map(i128::from).is_some_and(is_spent)
}

impl<W: Write> Host for ServerRun<'_, '_, W> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>> {
        let is_read = call.agent == READ_INTEGER;
        let reply = match is_read && self.is_cut_short {
            true => Err(Failure::input("stdin is not read after the run")),
            false => self.console.call(call),
        };
        if is_read && reply.is_err() {
            // It is for the next process to read, or the agent would wait for good.
            let fleet = &self.console.plan.fleet;
            fleet.deliver(call.agent.into(), call.sender.into(), call.value.into())?;
        }
        // Before the commit, so that a crash may repeat output but never loses it.
        self.console.console.output.flush()?;
        reply
    }

    fn poll(&mut self) -> Result {
        self.console.poll()?;
        let Some(vms) = &mut self.unfinished else { return Ok(()) };
        while vms.pop_if(|vm| has_stopped(vm, self.max_cycles)).is_some() {}
        self.is_finished = vms.is_empty();
        if self.is_finished { Err(Failure::input("every VM has stopped")) } else { Ok(()) }
    }
}
