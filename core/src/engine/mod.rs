//! Faster ways to the stepper's results. `docs/architecture.md` tells how the parts fit.

#![allow(unsafe_code, reason = "engines skip the checks that decoding has made already")]

mod cache;
mod choice;
mod discovery;
mod flags;
mod footprint;
mod fork;
mod interpreter;
mod simd;
mod translation;
mod translator;

pub use choice::Engine;

use crate::machine::{Machine, Stop};
use interpreter::Exit;
use translator::Translator;

/// How far a slice may go, in the machine's total count of cycles.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// Stop exactly here.
    pub budget: u64,
    /// Stop at some convenient instruction soon after this.
    pub pause: u64,
}

impl Allowance {
    #[inline]
    fn is_spent(self, cycles: u64) -> bool {
        cycles >= self.budget.min(self.pause)
    }
}

/// Runs one machine on the engine that its host chose.
#[derive(Clone)]
pub struct Executor {
    engine: Engine,
    translator: Translator,
}

impl Executor {
    pub fn new(engine: Engine) -> Self {
        Self { engine, translator: Translator::default() }
    }

    pub fn fastest_used(&self) -> Engine {
        if self.engine == Engine::Auto { Engine::Interpreter } else { self.engine }
    }

    pub fn program_loaded(&mut self, machine: &mut Machine) {
        if self.engine != Engine::Reference {
            self.translator.program_loaded(machine);
        }
    }

    /// Runs a machine whose state is running.
    pub fn run(&mut self, machine: &mut Machine, allowance: Allowance) -> Stop {
        while !allowance.is_spent(machine.cycles) {
            let needs_stepper =
                self.engine == Engine::Reference || self.advance(machine, allowance) == Exit::Step;
            if needs_stepper
                && machine.cycles < allowance.budget
                && let Err(stop) = machine.step()
            {
                return stop;
            }
        }
        Stop::OutOfCycles
    }

    /// Gets as far as the fast engines can.
    #[inline]
    fn advance(&mut self, machine: &mut Machine, allowance: Allowance) -> Exit {
        self.translator.notice_writes(&mut machine.memory);
        let translation = self.translator.valid();
        let entry = translation.and_then(|translation| translation.threaded.find(machine.pc));
        let (Some(translation), Some(entry)) = (translation, entry) else {
            return if self.translator.uncovered(machine) { Exit::Continue } else { Exit::Step };
        };
        // SAFETY: the translation is valid for this machine, and the entry is one of its own.
        let exit = unsafe { entry.run(translation, machine, allowance) };
        if exit == Exit::Step {
            self.translator.left_to_stepper(machine);
        }
        exit
    }
}
