//! The JIT: hot regions of a translation, compiled with Cranelift.
//!
//! `workshop` decides when, from a `profile` that the stepper gathers. `region` picks the code,
//! `constants` finds what can be assumed of it, `plan` cuts it into trees, `emit` writes those as
//! IR and explains the meter, and `native` holds and calls the result. This file is one VM's use
//! of it all.

mod constants;
mod effects;
mod emit;
mod helpers;
mod native;
mod plan;
mod profile;
mod region;
mod stack;
mod workshop;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub use workshop::Workshop;

use super::interpreter::Entry;
use super::translation::Translation;
use super::{Allowance, Engine, Exit};
use crate::machine::Machine;
use native::{Function, Reason, Refusal};
use workshop::LONG_TRIP;

/// The functions that the `jit` engine compiles for each loaded program without paying first.
const FREE_FUNCTIONS: u8 = 4;
const SAMPLE_LENGTH: usize = 2048;
/// What a step, and a trip into compiled code and back, cost in interpreted cycles.
const STEP_COST: i64 = 12;
const TRIP_COST: i64 = 24;
/// How far trips too short to be worth it may outweigh the others before the VM takes a rest from
/// them, and for how many cycles.
const PATIENCE: i64 = 8192;
const REST: i64 = 1 << 17;
/// The cycles interpreted before the next look for compiled code. They double while none is found.
const SHORTEST_STRIDE: u64 = 32;
const FIRST_STRIDE: u64 = 1 << 9;
const LONGEST_STRIDE: u64 = 1 << 14;
/// Payments are gathered up to this, so that threads seldom write to what they share.
const SMALLEST_PAYMENT: i64 = 1024;

/// Why there can be no JIT in this process, if there cannot.
pub fn obstacle() -> Option<String> {
    // Finding out takes many times as long as making a VM.
    static HAS_WORKED: AtomicBool = AtomicBool::new(false);
    let probe = || stack::on_own_stack(|| native::host_compiler().err());
    let refusal = || Some("there is no memory for the compiler's stack".into());
    let obstacle = (!HAS_WORKED.load(Relaxed)).then(probe)?.unwrap_or_else(refusal);
    HAS_WORKED.store(obstacle.is_none(), Relaxed);
    obstacle
}

#[derive(Clone)]
pub struct Tiering {
    free_functions: u8,
    stride: u64,
    unpaid: i64,
    /// What compiled code has lately saved, less what getting to it has cost.
    goodwill: i64,
    rest: i64,
    /// Each cycle pays for this many; above 1 only in tests, to reach the compiler sooner.
    pub haste: u16,
    pub compiled_cycles: u64,
}

impl Tiering {
    pub fn new(engine: Engine) -> Self {
        Self {
            free_functions: if engine == Engine::Jit { FREE_FUNCTIONS } else { 0 },
            stride: FIRST_STRIDE,
            unpaid: 0,
            goodwill: 0,
            rest: 0,
            haste: 1,
            compiled_cycles: 0,
        }
    }

    pub fn program_loaded(&mut self, engine: Engine) {
        let Self { haste, compiled_cycles, unpaid, .. } = *self;
        *self = Self { haste, compiled_cycles, unpaid, ..Self::new(engine) };
    }

    /// Goes on from `entry` in the best way there is.
    ///
    /// # Safety
    ///
    /// The translation is valid for the machine, and the entry is the translation's for its `pc`.
    #[inline]
    pub unsafe fn run(
        &mut self,
        translation: &Translation,
        entry: Entry,
        machine: &mut Machine,
        allowance: Allowance,
    ) -> Exit {
        let workshop = &translation.workshop;
        if !translation.threaded.is_decoded(entry) {
            return Exit::Step;
        }
        if workshop.is_paid() {
            let length = (SAMPLE_LENGTH / usize::from(self.haste)).max(200);
            if workshop.sample(translation, machine, length) {
                return Exit::Step;
            }
        }
        let (start, mut is_wanted) = (machine.cycles, true);
        match workshop.find(entry).filter(|_| self.rest <= 0) {
            // SAFETY: the function is this translation's.
            Some((function, Some(number))) => match unsafe {
                function.run(number, machine, allowance)
            } {
                Ok(reason) => return self.returned(translation, function, reason, machine, start),
                Err(Refusal::Assumptions(registers)) => workshop.distrust(registers),
                Err(Refusal::Budget) => is_wanted = false,
            },
            // Every loop has an entry, so the steps lead to one or out of the function.
            Some((function, None)) if allowance.budget - start > 2 * function.margin => {
                // The steps may stray into the arm of a select, which no function lists.
                self.stride = SHORTEST_STRIDE;
                self.account(workshop, -STEP_COST, STEP_COST);
                return Exit::Step;
            }
            Some((_, None)) => is_wanted = false,
            None => {}
        }
        if is_wanted && self.free_functions > 0 {
            self.free_functions -= 1;
            workshop.compile_now(translation, machine);
            return Exit::Continue;
        }

        let pause = allowance.pause.min(start + self.stride);
        // SAFETY: this function's own contract.
        let exit = unsafe { entry.run(translation, machine, Allowance { pause, ..allowance }) };
        let cycles = (machine.cycles - start).cast_signed();
        self.rest = (self.rest - cycles).max(0);
        if is_wanted {
            self.stride = (self.stride * 2).min(LONGEST_STRIDE);
            self.account(workshop, 0, cycles);
        }
        exit
    }

    fn returned(
        &mut self,
        translation: &Translation,
        function: &Function,
        reason: Reason,
        machine: &Machine,
        start: u64,
    ) -> Exit {
        let Translation { workshop, threaded, .. } = translation;
        self.compiled_cycles += machine.cycles - start;
        self.stride = SHORTEST_STRIDE;
        let cycles = (machine.cycles - start).cast_signed();
        let mut wasted = if function.is_provisional { cycles } else { 0 };
        let next = (reason == Reason::Outside).then(|| threaded.find(machine.pc)).flatten();
        let is_wasteful = match next.filter(|&next| threaded.is_decoded(next)) {
            Some(next) if cycles >= LONG_TRIP.into() => {
                let is_loose = !matches!(workshop.find(next), Some((_, Some(_))));
                if is_loose && let Ok(address) = machine.pc.try_into() {
                    workshop.note_loose_end(address);
                }
                is_loose
            }
            next => next.is_some() || reason == Reason::Unusual,
        };
        if is_wasteful {
            workshop.observe(translation, machine);
            wasted += 2 * TRIP_COST;
        }
        self.account(workshop, cycles - TRIP_COST, wasted);
        if reason == Reason::Unusual { Exit::Step } else { Exit::Continue }
    }

    /// `wasted` is what better compiled code would have saved, which goes towards making some.
    #[inline]
    fn account(&mut self, workshop: &Workshop, gained: i64, wasted: i64) {
        self.goodwill = (self.goodwill + gained).min(PATIENCE);
        if self.goodwill < -PATIENCE {
            (self.goodwill, self.rest) = (0, REST);
        }
        self.unpaid += wasted * i64::from(self.haste);
        if self.unpaid >= SMALLEST_PAYMENT {
            workshop.pay(std::mem::take(&mut self.unpaid));
        }
    }
}
