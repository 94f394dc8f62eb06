//! One VM's choice between the interpreter and the two kinds of compiled code, and its payments
//! towards more of that.
//!
//! Each kind of code runs until its fuel is spent or it meets something that it cannot do, and
//! leaves the machine exact. So the tiers know nothing of each other.

#[cfg(target_arch = "x86_64")]
mod baseline;
mod pacing;

use super::optimizer::{Reason, Refusal};
use crate::flux::engine::interpreter::Entry;
use crate::flux::engine::translation::Translation;
use crate::flux::engine::{Allowance, Engine, Exit};
use crate::flux::machine::Machine;
use pacing::Pacing;

/// How often the `jit` engine compiles for each loaded program without paying first.
const FREE_COMPILATIONS: u8 = 4;
const SAMPLE_LENGTH: usize = 2048;
/// What a step, and a trip into compiled code and back, cost in interpreted cycles.
const STEP_COST: i64 = 12;
const TRIP_COST: i64 = 64;
/// An optimized function that is left sooner than this is not worth leaving a module for.
const LONG_TRIP: i64 = 2048;
/// How far trips too short to be worth it may outweigh the others before the VM takes a rest from
/// them, and for how many cycles.
const PATIENCE: i64 = 4096;
const REST: i64 = 1 << 18;
/// With less of the budget left than this, a trip is short through no fault of the code.
const SHORTEST_BUDGET: u64 = 512;
/// The cycles interpreted before the next look for compiled code. They double while none is found.
const SHORTEST_STRIDE: u64 = 32;
const FIRST_STRIDE: u64 = 1 << 9;
const LONGEST_STRIDE: u64 = 1 << 14;
/// Payments are gathered up to this, so that threads seldom write to what they share.
const SMALLEST_PAYMENT: i64 = 4096;
/// With no baseline compiler, this many interpreted cycles pay the optimizer a nanosecond.
const CYCLES_PER_PAYMENT: i64 = 3;

#[derive(Clone)]
pub struct Tiering {
    #[cfg(target_arch = "x86_64")]
    baseline: baseline::Account,
    has_baseline: bool,
    /// False from when an optimized function was left early until a module has had a long trip.
    tries_optimized: bool,
    /// Of the trips into optimized functions.
    pacing: Pacing,
    free_compilations: u8,
    stride: u64,
    /// Nanoseconds towards the next optimized function.
    unpaid: i64,
    /// What compiled code has lately saved, less what getting to it has cost.
    goodwill: i64,
    /// The cycles to interpret without looking for compiled code, and those that have been and
    /// are not yet paid with.
    rest: i64,
    rested: i64,
    /// Each cycle pays for this many; above 1 only in tests, to reach the compilers sooner.
    pub haste: u16,
    pub compiled_cycles: u64,
}

/// The machine, where it stands in its translation, and how far it may go.
struct Trip<'a> {
    translation: &'a Translation,
    entry: Entry,
    machine: &'a mut Machine,
    allowance: Allowance,
}

/// Why compiled code has not run.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Miss {
    /// There is none that fits here.
    NoCode,
    /// The budget ends too soon for it, so more of it would not help either.
    Budget,
}

impl Tiering {
    pub fn new(engine: Engine) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            baseline: baseline::Account::default(),
            has_baseline: cfg_select! {
                target_arch = "x86_64" => super::baseline::Module::is_supported(),
                _ => false,
            },
            tries_optimized: true,
            pacing: Pacing::default(),
            free_compilations: if engine == Engine::Jit { FREE_COMPILATIONS } else { 0 },
            stride: FIRST_STRIDE,
            unpaid: 0,
            goodwill: 0,
            rest: 0,
            rested: 0,
            haste: 1,
            compiled_cycles: 0,
        }
    }

    /// Keeps what belongs to the VM, and the payments that many short runs add up.
    pub fn program_loaded(&mut self, engine: Engine) {
        let Self { free_compilations, stride, .. } = Self::new(engine);
        (self.free_compilations, self.stride, self.goodwill, self.rest) =
            (free_compilations, stride, 0, 0);
        self.tries_optimized = true;
    }

    /// Lets tests run the tiers that a CPU with no baseline compiler has.
    pub fn disable_baseline(&mut self) {
        self.has_baseline = false;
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
        if self.rest <= 0 {
            // SAFETY: this function's own contract.
            return unsafe { self.choose(translation, entry, machine, allowance) };
        }
        let start = machine.cycles;
        let pause = allowance.pause.min(start + self.rest.cast_unsigned());
        // SAFETY: this function's own contract.
        let exit = unsafe { entry.run(translation, machine, Allowance { pause, ..allowance }) };
        let cycles = (machine.cycles - start).cast_signed() + 1;
        (self.rest, self.rested) = (self.rest - cycles, self.rested + cycles);
        exit
    }

    /// # Safety
    ///
    /// That of `run`.
    #[inline(never)]
    unsafe fn choose(
        &mut self,
        translation: &Translation,
        entry: Entry,
        machine: &mut Machine,
        allowance: Allowance,
    ) -> Exit {
        if !translation.threaded.is_decoded(entry) {
            return Exit::Step;
        }
        let optimized = &translation.code.optimized;
        if optimized.is_paid() {
            let length = (SAMPLE_LENGTH / usize::from(self.haste)).max(200);
            if optimized.sample(translation, machine, length, self.has_baseline) {
                #[cfg(target_arch = "x86_64")]
                self.baseline.shorten_trips();
                return Exit::Step;
            }
        }
        let trip = &mut Trip { translation, entry, machine, allowance };
        // SAFETY: this function's own contract.
        unsafe {
            let miss = match self.tries_optimized.then(|| self.run_optimized(trip)) {
                Some(Ok(exit)) => return exit,
                Some(Err(miss)) => miss,
                None => Miss::NoCode,
            };
            #[cfg(target_arch = "x86_64")]
            if self.has_baseline {
                return self.run_baseline(trip);
            }
            let (exit, cycles) = self.interpret(trip, miss);
            if miss == Miss::NoCode {
                let rested = std::mem::take(&mut self.rested);
                self.pay_optimizer(translation, (cycles + STEP_COST + rested) / CYCLES_PER_PAYMENT);
                if self.free_compilations > 0 && !optimized.is_paid() {
                    self.free_compilations -= 1;
                    optimized.forgive();
                }
            }
            exit
        }
    }

    /// # Safety
    ///
    /// That of `run`.
    #[inline]
    unsafe fn run_optimized(&mut self, trip: &mut Trip<'_>) -> Result<Exit, Miss> {
        let Trip { translation, entry, ref mut machine, allowance } = *trip;
        let (optimized, start) = (&translation.code.optimized, machine.cycles);
        let (function, number) = optimized.find(entry).ok_or(Miss::NoCode)?;
        let Some(number) = number else {
            if allowance.budget - start <= 2 * function.margin {
                return Err(Miss::Budget);
            }
            // Every loop has an entry, so the steps lead to one or out of the function. They may
            // stray into the arm of a select, which no function lists.
            self.stride = SHORTEST_STRIDE;
            self.account(-STEP_COST, allowance.budget - start);
            return Ok(Exit::Step);
        };
        let grant = self.pacing.grant(allowance, start);
        let pause = start + grant.fuel;
        // SAFETY: the function is this translation's.
        let reason =
            match unsafe { function.run(number, machine, Allowance { pause, ..allowance }) } {
                Ok(reason) => reason,
                Err(Refusal::Budget) => return Err(Miss::Budget),
                Err(Refusal::Assumptions(registers)) => {
                    optimized.distrust(registers);
                    return Err(Miss::NoCode);
                }
            };
        let cycles = self.finish_trip(machine, start, allowance);
        self.pacing.finish(grant, cycles);
        #[cfg(target_arch = "x86_64")]
        if cycles >= 8 * LONG_TRIP {
            self.baseline.shorten_trips();
        }
        let goes_on = || translation.threaded.has_ops_at(machine.pc);
        if reason == Reason::Unusual || reason == Reason::Outside && goes_on() {
            self.tries_optimized = !self.has_baseline || cycles >= LONG_TRIP;
            optimized.observe(translation, machine);
            self.pay_optimizer(translation, TRIP_COST / 2);
        }
        Ok(if reason == Reason::Unusual { Exit::Step } else { Exit::Continue })
    }

    /// Interprets one stride, and says how many cycles that was.
    ///
    /// # Safety
    ///
    /// That of `run`.
    #[inline]
    unsafe fn interpret(&mut self, trip: &mut Trip<'_>, miss: Miss) -> (Exit, i64) {
        let Trip { translation, entry, ref mut machine, allowance } = *trip;
        let start = machine.cycles;
        let pause = allowance.pause.min(start + self.stride);
        // SAFETY: this function's own contract.
        let exit = unsafe { entry.run(translation, machine, Allowance { pause, ..allowance }) };
        let cycles = (machine.cycles - start).cast_signed();
        if miss == Miss::NoCode {
            self.stride = (self.stride * 2).min(LONGEST_STRIDE);
        }
        (exit, cycles)
    }

    /// Counts the cycles that compiled code has run since `start`.
    #[inline]
    fn finish_trip(&mut self, machine: &Machine, start: u64, allowance: Allowance) -> i64 {
        let cycles = machine.cycles - start;
        self.compiled_cycles += cycles;
        self.stride = SHORTEST_STRIDE;
        self.account(cycles.cast_signed() - TRIP_COST, allowance.budget - start);
        cycles.cast_signed()
    }

    #[inline]
    fn account(&mut self, gained: i64, budget_left: u64) {
        if budget_left < SHORTEST_BUDGET {
            return;
        }
        self.goodwill = (self.goodwill + gained).min(PATIENCE);
        if self.goodwill < -PATIENCE {
            (self.goodwill, self.rest) = (0, REST);
        }
    }

    #[inline]
    fn pay_optimizer(&mut self, translation: &Translation, nanoseconds: i64) {
        self.unpaid += nanoseconds * i64::from(self.haste);
        if self.unpaid >= SMALLEST_PAYMENT {
            translation.code.optimized.pay(std::mem::take(&mut self.unpaid));
        }
    }
}
