//! A VM's use of the baseline compiler's module, and its payments towards the next.

use std::time::Instant;

use super::pacing::{Pacing, nanoseconds_since};
use super::{
    LONG_TRIP, LONGEST_STRIDE, Miss, SHORTEST_STRIDE, SMALLEST_PAYMENT, STEP_COST, TRIP_COST,
    Tiering, Trip,
};
use crate::flux::engine::Exit;
use crate::flux::engine::jit::baseline::{Handle, PRICE_FACTOR, Reason, Refusal};
use crate::flux::engine::translation::Translation;
use crate::flux::machine::Machine;

/// A program sets its constants as it starts. Only one that misses them this often in a row has
/// other values in them.
const MISSES_TOLERATED: u8 = 8;
/// A compiled cycle saves enough time to pay this much, beyond what the interpreter's time pays.
const SAVING_PER_CYCLE: i64 = 2;
/// While there is no module, a stride that the stepper ends this soon starts a short rest.
const SHORT_STRIDE: i64 = 512;
const SHORT_REST: i64 = 4096;

#[derive(Clone, Default)]
pub struct Account {
    handle: Handle,
    /// In nanoseconds, as are the savings.
    unpaid: i64,
    /// They make a better module come sooner, where the present one has been worth its price.
    savings: i64,
    missed_constants: u8,
    /// Whether the interpreter has just stopped where no block starts.
    seeks_block: bool,
    /// Whether the last stride was so long that the next is worth two looks at the clock.
    is_timed: bool,
    pacing: Pacing,
}

impl Account {
    /// Lets the optimizer have its next turn soon.
    pub fn shorten_trips(&mut self) {
        self.pacing = Pacing::default();
    }
}

impl Tiering {
    /// Runs the module if it can be entered here, and interprets otherwise.
    ///
    /// # Safety
    ///
    /// That of `run`.
    #[inline]
    pub(super) unsafe fn run_baseline(&mut self, trip: &mut Trip<'_>) -> Exit {
        if self.rested > 0 {
            let rested = std::mem::take(&mut self.rested);
            self.pay_baseline(trip, rested / 2);
        }
        // SAFETY: this function's own contract.
        let miss = match unsafe { self.run_module(trip) } {
            Ok(exit) => return exit,
            Err(miss) => miss,
        };
        let is_paying = miss == Miss::NoCode && trip.translation.code.baseline.wants_module();
        let started = (is_paying && self.baseline.is_timed).then(Instant::now);
        // SAFETY: this function's own contract.
        let (exit, cycles) = unsafe { self.interpret(trip, miss) };
        self.baseline.is_timed = cycles >= LONGEST_STRIDE.cast_signed();
        if is_paying {
            // Between the messages of a talkative program, this accounting would itself be slow.
            if exit == Exit::Step && cycles < SHORT_STRIDE && self.baseline.handle.is_empty() {
                self.rest = SHORT_REST / i64::from(self.haste);
            }
            let estimate = cycles / 2 + TRIP_COST / 4;
            self.pay_baseline(trip, started.map_or(estimate, |it| nanoseconds_since(it, cycles)));
        }
        exit
    }

    /// # Safety
    ///
    /// That of `run`.
    #[inline]
    unsafe fn run_module(&mut self, trip: &mut Trip<'_>) -> Result<Exit, Miss> {
        let Trip { translation, entry, ref mut machine, allowance } = *trip;
        let (store, start) = (&translation.code.baseline, machine.cycles);
        let Some(module) = self.baseline.handle.module(store) else {
            if self.free_compilations == 0 || !store.wants_module() {
                return Err(Miss::NoCode);
            }
            self.free_compilations -= 1;
            self.compile(translation, machine, true);
            return Ok(Exit::Continue);
        };
        let grant = self.baseline.pacing.grant(allowance, start);
        // SAFETY: the module is this translation's.
        let reason = match unsafe {
            module.run(translation, entry, machine, allowance.budget, grant.fuel)
        } {
            Ok(Reason::Closed) if module.is_open_at(machine.pc) => Reason::Fuel,
            Ok(reason) => reason,
            Err(refusal) => return self.refused(trip, refusal),
        };
        let is_early = module.is_early;
        let cycles = self.finish_trip(machine, start, allowance);
        (self.baseline.missed_constants, self.baseline.seeks_block) = (0, false);
        self.baseline.savings += SAVING_PER_CYCLE * (cycles - TRIP_COST).max(0);
        let time = self.baseline.pacing.finish(grant, cycles);
        // The optimizer may spend what the module has saved, and a small share of its time.
        self.pay_optimizer(translation, (2 * time).min(cycles / 5) + time / PRICE_FACTOR);
        self.tries_optimized |= cycles >= LONG_TRIP;
        match reason {
            Reason::Fuel | Reason::FuelInBlock | Reason::Stepper | Reason::Outside => {}
            Reason::Closed if !translation.threaded.has_ops_at(machine.pc) => {}
            Reason::Closed | Reason::WrongGuess(_) | Reason::UnusualStack => {
                if store.note_exit(reason, machine.pc) && self.free_compilations > 0 {
                    self.free_compilations -= 1;
                    self.compile(translation, machine, is_early);
                }
                self.pay_baseline(trip, TRIP_COST);
            }
        }
        if is_early {
            self.pay_baseline(trip, cycles / 16);
        }
        Ok(if matches!(reason, Reason::Fuel | Reason::Closed | Reason::Outside) {
            Exit::Continue
        } else {
            Exit::Step
        })
    }

    fn refused(&mut self, trip: &Trip<'_>, refusal: Refusal) -> Result<Exit, Miss> {
        let (store, pc) = (&trip.translation.code.baseline, trip.machine.pc);
        let budget_left = trip.allowance.budget - trip.machine.cycles;
        let sought_block = std::mem::take(&mut self.baseline.seeks_block);
        match refusal {
            Refusal::Budget => return Err(Miss::Budget),
            // The interpreter mostly stops at the start of a block. Where it does not, it may stop
            // at the same place in each round of a loop, so the stepper goes on from there.
            Refusal::NoBlock => {
                (self.stride, self.baseline.seeks_block) = (SHORTEST_STRIDE, true);
                self.account(-STEP_COST, budget_left);
                if sought_block {
                    return Ok(Exit::Step);
                }
            }
            Refusal::Assumptions => {
                store.note_exit(Reason::WrongGuess(pc.try_into().unwrap_or(0)), pc);
            }
            Refusal::Constants(registers) if self.baseline.missed_constants >= MISSES_TOLERATED => {
                store.distrust(registers);
            }
            Refusal::Constants(_) => {
                self.stride = self.stride.min(SHORTEST_STRIDE << self.baseline.missed_constants);
                self.baseline.missed_constants += 1;
            }
        }
        Err(Miss::NoCode)
    }

    /// What the last module has cost is not held against the next.
    #[cold]
    fn compile(&mut self, translation: &Translation, machine: &Machine, is_early: bool) {
        translation.code.baseline.compile(translation, machine, is_early);
        (self.goodwill, self.rest) = (0, 0);
    }

    /// `wasted` is the time that a better module would have saved.
    #[inline]
    fn pay_baseline(&mut self, trip: &Trip<'_>, wasted: i64) {
        let (account, store) = (&mut self.baseline, &trip.translation.code.baseline);
        let from_savings = account.savings.min((PRICE_FACTOR - 1) * wasted);
        account.savings -= from_savings;
        account.unpaid += (wasted + from_savings) * i64::from(self.haste);
        if account.unpaid >= SMALLEST_PAYMENT {
            let payment = std::mem::take(&mut account.unpaid);
            if store.wants_module() && store.pay(payment) {
                self.compile(trip.translation, trip.machine, false);
            }
        }
    }
}
