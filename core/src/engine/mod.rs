//! Ways to the stepper's results.

mod choice;

pub use choice::Engine;

use crate::machine::{Machine, Stop};

/// How far a slice may go, in the machine's total count of cycles.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// Stop exactly here.
    pub budget: u64,
    /// Stop at some convenient instruction soon after this.
    pub pause: u64,
}

#[derive(Clone)]
pub struct Executor {
    engine: Engine,
}

impl Executor {
    pub fn new(engine: Engine) -> Self {
        Self { engine }
    }

    pub fn fastest_used(&self) -> Engine {
        if self.engine == Engine::Auto { Engine::Interpreter } else { self.engine }
    }

    pub fn program_loaded(&mut self, _machine: &mut Machine) {}

    pub fn run(&mut self, machine: &mut Machine, allowance: Allowance) -> Stop {
        while machine.cycles < allowance.budget.min(allowance.pause) {
            if let Err(stop) = machine.step() {
                return stop;
            }
        }
        Stop::OutOfCycles
    }
}
