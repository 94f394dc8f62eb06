//! The first half of a turn: computing, which concerns no other agent and so may be done anywhere.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::fleet::delivery::delegation::Job;
use crate::flux::engine::{Allowance, Executor};
use crate::flux::machine::{Machine, Stop};
use crate::flux::vm::Guest;
use crate::runtime::SLICE;
use crate::{Error, State, Vm};

/// Says when the host is due a turn. It has no effect on any result.
#[derive(Clone, Copy)]
pub struct Clock<'a> {
    /// With none, the time is up after one slice's worth of work.
    end: Option<Instant>,
    interrupt_requested: &'a AtomicBool,
    cycles: u64,
    pub is_up: bool,
}

impl<'a> Clock<'a> {
    pub fn new(end: Option<Instant>, interrupt_requested: &'a AtomicBool) -> Self {
        Self { end, interrupt_requested, cycles: 0, is_up: false }
    }

    pub fn is_brief(&self) -> bool {
        self.end.is_none()
    }

    #[inline]
    pub fn spend(&mut self, cycles: u64) {
        self.cycles += cycles;
        if self.cycles >= SLICE {
            self.look();
        }
    }

    pub fn look(&mut self) {
        self.cycles = 0;
        self.is_up = self.interrupt_requested.load(Ordering::Relaxed)
            || self.end.is_none_or(|end| Instant::now() >= end);
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    /// The quantum or the budget is spent.
    Spent,
    /// The next instruction is an agent instruction.
    Message,
    Halted,
    Yielded,
    Faulted(Error),
}

pub struct Turn {
    pub id: u32,
    pub vm: Vm,
    /// What it runs in place of the agent's own program.
    pub job: Option<Box<Job>>,
    /// The cycles left of the quantum.
    pub left: u64,
    /// None until the computing is done.
    pub ending: Option<Ending>,
}

impl Turn {
    /// Goes on until the computing is done or the time is up.
    pub fn compute(&mut self, budget: u64, clock: &mut Clock<'_>) {
        let Self { vm, job, left, ending, .. } = self;
        if ending.is_some() {
            return;
        }
        vm.occupy(|guest| {
            while ending.is_none() && !clock.is_up {
                let Guest { machine, executor, port, .. } = guest;
                let (before, cycles) =
                    (machine.cycles, budget.saturating_sub(machine.cycles).min(*left));
                *ending = match job.as_deref_mut() {
                    _ if cycles == 0
                        || matches!(machine.state, State::Halted | State::Panicked) =>
                    {
                        Some(Ending::Spent)
                    }
                    Some(job) => job.slice(cycles, &mut machine.cycles),
                    None if port.wait().is_some() => Some(Ending::Message),
                    None => slice(machine, executor, cycles),
                };
                *left = left.saturating_sub(machine.cycles - before);
                clock.spend(machine.cycles - before);
            }
        });
    }
}

impl Job {
    /// Adds what it spends to `worker_cycles`.
    fn slice(&mut self, cycles: u64, worker_cycles: &mut u64) -> Option<Ending> {
        let before = self.machine.cycles;
        let ending = slice(&mut self.machine, &mut self.executor, cycles);
        *worker_cycles += self.machine.cycles - before;
        match (ending, self.machine.next_instruction()) {
            (Some(Ending::Message), Some(instruction)) => {
                let error = Error::invalid_format((instruction.opcode as u8).into());
                Some(Ending::Faulted(error.at_pc(self.machine.pc)))
            }
            (ending, _) => ending,
        }
    }
}

fn slice(machine: &mut Machine, executor: &mut Executor, cycles: u64) -> Option<Ending> {
    let allowance = Allowance {
        budget: machine.cycles + cycles,
        pause: machine.cycles + SLICE,
        is_lenient: true,
    };
    machine.state = State::Running;
    Some(match executor.run(machine, allowance) {
        Stop::OutOfCycles if machine.cycles < allowance.budget => return None,
        Stop::OutOfCycles => Ending::Spent,
        Stop::Agent(_) => Ending::Message,
        Stop::Halted => Ending::Halted,
        Stop::Yielded => Ending::Yielded,
        Stop::Fault(fault, address) => Ending::Faulted(Error::from(fault).at_pc(address)),
    })
}
