//! Faster ways to the stepper's results. `docs/architecture.md` tells how the parts fit.

#![allow(unsafe_code, reason = "engines skip the checks that decoding has made already")]

mod cache;
mod choice;
mod decoded;
mod discovery;
mod flags;
mod footprint;
mod interpreter;
#[cfg(feature = "jit")]
mod jit;
mod simd;
mod translation;
mod translator;

pub use choice::Engine;

use crate::flux::isa::Instruction;
use crate::flux::machine::{Machine, Stop};
use crate::{Error, ErrorCode, Result};
use translator::Translator;

/// How far a slice may go, in the machine's total count of cycles.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// Stop exactly here.
    pub budget: u64,
    /// Stop at some convenient instruction soon after this.
    pub pause: u64,
    /// Whether compiled code that has been fast so far may go on for a fraction of a millisecond
    /// beyond the pause.
    pub is_lenient: bool,
}

impl Allowance {
    #[inline]
    fn is_spent(self, cycles: u64) -> bool {
        cycles >= self.budget.min(self.pause)
    }
}

/// What a fast engine needs once it has left the machine in an exact state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    /// Nothing; it made progress.
    Continue,
    /// The stepper, for the instruction at `pc`.
    Step,
}

/// Runs one machine on the engine that its host chose.
#[derive(Clone)]
pub struct Executor {
    engine: Engine,
    translator: Translator,
    /// None where the engine never compiles.
    #[cfg(feature = "jit")]
    tiering: Option<jit::Tiering>,
}

impl Executor {
    pub fn new(engine: Engine, machine: &Machine) -> Result<Self> {
        #[cfg(feature = "jit")]
        let obstacle = jit::obstacle;
        #[cfg(not(feature = "jit"))]
        let obstacle = || Some("this build has no JIT");
        if let Some(reason) = (engine == Engine::Jit).then(obstacle).flatten() {
            let message = format!("The jit engine is unavailable: {reason}. Use auto to interpret");
            return Err(Error::new(ErrorCode::EngineUnavailable, message));
        }
        Ok(Self {
            engine,
            translator: Translator::new(machine),
            #[cfg(feature = "jit")]
            tiering: matches!(engine, Engine::Auto | Engine::Jit)
                .then(|| jit::Tiering::new(engine)),
        })
    }

    /// The cycles that have run as machine code.
    pub fn compiled_cycles(&self) -> u64 {
        #[cfg(feature = "jit")]
        if let Some(tiering) = &self.tiering {
            return tiering.compiled_cycles;
        }
        0
    }

    #[cfg(feature = "jit")]
    pub fn hasten(&mut self, factor: u16) {
        self.translator.haste = factor / 64;
        if let Some(tiering) = &mut self.tiering {
            tiering.haste = factor.max(1);
        }
    }

    #[cfg(feature = "jit")]
    pub fn disable_baseline(&mut self) {
        if let Some(tiering) = &mut self.tiering {
            tiering.disable_baseline();
        }
    }

    pub fn fastest_used(&self) -> Engine {
        match self.engine {
            Engine::Auto if self.compiled_cycles() > 0 => Engine::Jit,
            Engine::Auto => Engine::Interpreter,
            chosen => chosen,
        }
    }

    pub fn program_loaded(&mut self, machine: &mut Machine) {
        if self.engine != Engine::Reference {
            self.translator.program_loaded(machine);
        }
        #[cfg(feature = "jit")]
        if let Some(tiering) = &mut self.tiering {
            tiering.program_loaded(self.engine);
        }
    }

    /// Keeps the translation if it still fits, even though variables in the image have changed, so
    /// that rolling back to a snapshot loses no compiled code.
    pub fn state_replaced(&mut self, machine: &mut Machine) {
        self.translator.notice_writes(&mut machine.memory);
        if !self.translator.valid().is_some_and(|translation| translation.key.has_sizes_of(machine))
        {
            self.program_loaded(machine);
        }
    }

    /// As `run`, and quicker for the few instructions between two messages.
    #[inline(never)]
    pub fn run_briefly(&mut self, machine: &mut Machine, budget: u64) -> Stop {
        loop {
            if machine.cycles >= budget {
                return Stop::OutOfCycles;
            } else if let Err(stop) = machine.step() {
                return stop;
            } else if let Some(message) = self.step_decoded(machine, budget) {
                return Stop::Agent(message);
            }
        }
    }

    /// Gives the next agent instruction, if the commonest instructions alone lead to it. It is apart
    /// from `run_briefly` because a `Stop` goes through memory, which stalls the CPU.
    #[inline(always)]
    pub fn step_decoded(&mut self, machine: &mut Machine, budget: u64) -> Option<Instruction> {
        self.translator.notice_writes(&mut machine.memory);
        self.translator.valid()?.decoded.follow(machine, budget)
    }

    /// Runs a machine whose state is running.
    pub fn run(&mut self, machine: &mut Machine, allowance: Allowance) -> Stop {
        while !allowance.is_spent(machine.cycles) {
            let needs_stepper = self.engine == Engine::Reference
                || self.translator.continues_burst()
                || self.advance(machine, allowance) == Exit::Step;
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
        let entry = translation
            .filter(|_| self.translator.is_worth_a_look(machine.pc))
            .and_then(|translation| translation.threaded.find(machine.pc));
        let (Some(translation), Some(entry)) = (translation, entry) else {
            return if self.translator.uncovered(machine) { Exit::Continue } else { Exit::Step };
        };
        // SAFETY: the translation is valid for this machine, and the entry is one of its own.
        let exit = unsafe {
            #[cfg(feature = "jit")]
            match &mut self.tiering {
                Some(tiering) => tiering.run(translation, entry, machine, allowance),
                None => entry.run(translation, machine, allowance),
            }
            #[cfg(not(feature = "jit"))]
            entry.run(translation, machine, allowance)
        };
        if exit == Exit::Step {
            self.translator.left_to_stepper(machine);
        }
        exit
    }
}
