//! Breakpoints and tracing. A VM with neither has no `Probes`, and its engines never hear of them;
//! one with either runs on the stepper.

use std::collections::BTreeSet;
use std::fmt;

use super::guest::{Event, Guest};
use super::{Entry, Vm};
use crate::flux::engine::Allowance;
use crate::flux::isa::{Instruction, MAX_INSTRUCTION_SIZE};
use crate::flux::machine::Stop;
use crate::{Error, Result, Step};

const _: () = assert!(MAX_INSTRUCTION_SIZE as usize <= Step::MAX_SIZE);

impl fmt::Display for Step {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Instruction::decode(self.bytes()) {
            Ok(instruction) => instruction.fmt(formatter),
            Err(_) => write!(formatter, "DB 0x{:02X}", self.bytes()[0]),
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Probes {
    breakpoints: BTreeSet<i64>,
    is_tracing: bool,
    /// Where a breakpoint or a step has left the VM. A run from there does not stop again.
    resting_at: Option<i64>,
    /// The address and the cycle of the last step traced, which a wait or an error would repeat.
    traced: Option<(i64, u64)>,
}

impl Vm {
    /// Makes [`run`](Self::run) return, with the state running, before the instruction at a label
    /// or an address. Gives the address. Calls and steps pass breakpoints by.
    pub fn add_breakpoint(&self, place: Entry<'_>) -> Result<i64> {
        let mut guest = self.lock()?;
        let address = guest.address_of(place)?;
        if guest.machine.memory.code_at(address).is_none() {
            return Err(Error::memory_fault(address));
        }
        guest.change_probes(|probes| probes.breakpoints.insert(address));
        Ok(address)
    }

    /// Says whether there was a breakpoint there.
    pub fn remove_breakpoint(&self, place: Entry<'_>) -> Result<bool> {
        let mut guest = self.lock()?;
        let address = guest.address_of(place)?;
        Ok(guest.change_probes(|probes| probes.breakpoints.remove(&address)))
    }

    /// The breakpoints' addresses, in ascending order.
    pub fn breakpoints(&self) -> Result<Vec<i64>> {
        Ok(self.lock()?.probes.iter().flat_map(|probes| &probes.breakpoints).copied().collect())
    }

    /// Whether to call [`Host::trace`](crate::Host::trace) before each instruction.
    pub fn set_tracing(&self, is_on: bool) -> Result<()> {
        self.lock()?.change_probes(|probes| probes.is_tracing = is_on);
        Ok(())
    }
}

impl Guest {
    fn change_probes<T>(&mut self, change: impl FnOnce(&mut Probes) -> T) -> T {
        let mut probes = self.probes.take().unwrap_or_default();
        let result = change(&mut probes);
        self.probes = (probes.is_tracing || !probes.breakpoints.is_empty()).then_some(probes);
        result
    }

    /// For when the program starts afresh.
    pub fn rearm_probes(&mut self) {
        if let Some(probes) = &mut self.probes {
            (probes.resting_at, probes.traced) = (None, None);
        }
    }

    /// Lets the next run pass a breakpoint at `pc`.
    pub fn rest_here(&mut self) {
        if let Some(probes) = &mut self.probes {
            probes.resting_at = Some(self.machine.pc);
        }
    }

    /// As `run_slice`, but also stops for the probes.
    #[cold]
    pub(super) fn run_probed(&mut self, allowance: Allowance, heeds_breakpoints: bool) -> Event {
        while self.machine.cycles < allowance.budget.min(allowance.pause) {
            if let Some(event) = self.probe(heeds_breakpoints) {
                return event;
            }
            let before = self.machine.cycles;
            let event = self.run_one();
            if let Some(probes) = &mut self.probes
                && heeds_breakpoints
                && self.machine.cycles != before
            {
                probes.resting_at = None;
            }
            if let Some(event) = event {
                return event;
            }
        }
        Event::Stopped(Stop::OutOfCycles)
    }

    fn probe(&mut self, heeds_breakpoints: bool) -> Option<Event> {
        let (probes, pc, cycles) = (self.probes.as_mut()?, self.machine.pc, self.machine.cycles);
        if heeds_breakpoints && probes.resting_at != Some(pc) && probes.breakpoints.contains(&pc) {
            probes.resting_at = Some(pc);
            return Some(Event::Breakpoint);
        }
        if !probes.is_tracing || probes.traced.replace((pc, cycles)) == Some((pc, cycles)) {
            return None;
        }
        let ahead = self.machine.memory.code_at(pc)?;
        let size = Instruction::decode(ahead).map_or(1, |instruction| instruction.size());
        let source_line = self.debug.as_ref().and_then(|debug| debug.line_at(pc));
        Some(Event::Trace(Step::new(pc, cycles.cast_signed(), source_line, &ahead[..size])))
    }

    fn run_one(&mut self) -> Option<Event> {
        if self.port.wait().is_none() {
            match self.machine.step().err()? {
                Stop::Agent(_) => {}
                stop => return Some(Event::Stopped(stop)),
            }
        }
        let next = self.machine.cycles + 1;
        match self.run_slice(Allowance { budget: next, pause: next, is_lenient: false }) {
            Event::Stopped(Stop::OutOfCycles) => None,
            event => Some(event),
        }
    }
}
