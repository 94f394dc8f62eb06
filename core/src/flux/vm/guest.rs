//! All that a VM owns, and one slice of running it. Nothing here calls a host.

use std::sync::Arc;

use super::Entry;
use super::link::Link;
use super::probes::Probes;
use crate::flux::agents::{LoneNetwork, Outcome};
use crate::flux::debug_info::DebugInfo;
use crate::flux::engine::{Allowance, Executor};
use crate::flux::machine::{Machine, Stop};
use crate::messaging::{HostCall, Port};
use crate::{Engine, Error, Result, Step};

pub(crate) struct Guest {
    pub machine: Machine,
    pub executor: Executor,
    pub port: Port,
    pub network: LoneNetwork,
    pub debug: Option<Arc<DebugInfo>>,
    pub(super) probes: Option<Box<Probes>>,
    pub link: Option<Box<Link>>,
}

/// Why a slice ended.
pub(super) enum Event {
    Stopped(Stop),
    Waiting,
    HostCall(HostCall),
    Breakpoint,
    Trace(Step),
}

impl Guest {
    pub fn new(memory_size: i64, engine: Engine) -> Result<Self> {
        Self::around(Machine::new(memory_size)?, engine)
    }

    pub fn around(machine: Machine, engine: Engine) -> Result<Self> {
        Ok(Self {
            executor: Executor::new(engine, &machine)?,
            machine,
            port: Port::default(),
            network: LoneNetwork::default(),
            debug: None,
            probes: None,
            link: None,
        })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            machine: self.machine.try_clone()?,
            executor: self.executor.clone(),
            port: self.port.outside_call(),
            network: self.network.clone(),
            debug: self.debug.clone(),
            probes: self.probes.clone(),
            link: None,
        })
    }

    pub fn load(&mut self, code: &[u8], debug: Option<Arc<DebugInfo>>) -> Result<()> {
        self.machine.load(code)?;
        self.executor.program_loaded(&mut self.machine);
        self.port.cancel_wait();
        self.debug = debug;
        self.rearm_probes();
        Ok(())
    }

    /// Runs a machine whose state is running until it stops, waits or needs its host.
    pub(super) fn run_slice(&mut self, allowance: Allowance) -> Event {
        if self.machine.cycles >= allowance.budget {
            return Event::Stopped(Stop::OutOfCycles);
        }
        if let Outcome::Waiting = self.port.settle_ask(&mut self.machine) {
            return Event::Waiting;
        }
        loop {
            let instruction = match self.executor.run(&mut self.machine, allowance) {
                Stop::Agent(instruction) => instruction,
                stop => return Event::Stopped(stop),
            };
            let outcome = self.port.execute(&mut self.machine, instruction, &mut self.network);
            if let Some(call) = self.network.call.take() {
                self.port.latest_request_taken();
                return Event::HostCall(call);
            }
            match outcome {
                Ok(Outcome::Done) => {}
                Ok(Outcome::Waiting) => return Event::Waiting,
                Err(stop) => return Event::Stopped(stop),
            }
        }
    }

    pub fn address_of(&self, place: Entry<'_>) -> Result<i64> {
        match (place, &self.debug) {
            (Entry::Address(address), _) => Ok(address),
            (Entry::Label(label), Some(debug)) => {
                debug.address_of(label).map(i64::from).ok_or_else(|| debug.unknown_label(label))
            }
            (Entry::Label(label), None) => Err(Error::invalid_argument(format_args!(
                "cannot find {label:?}: bytecode has no labels, so load a Program or give an address"
            ))),
        }
    }

    /// Gives an error the address, and the source line where that is known.
    pub fn locate(&self, error: Error, address: i64) -> Error {
        error.at_pc(address).at_line(self.debug.as_ref().and_then(|debug| debug.line_at(address)))
    }
}
