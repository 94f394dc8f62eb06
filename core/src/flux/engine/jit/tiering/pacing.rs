//! How long a trip into compiled code may be.
//!
//! Leaving compiled code disturbs the CPU's prediction of its branches for many thousands of cycles.
//! So a program that keeps running gets more and more fuel, as long as its trips stay brief.

use std::time::Instant;

use crate::flux::engine::Allowance;

/// A trip that takes fewer nanoseconds than this is followed by one with twice the fuel.
const BRIEF_TRIP: i64 = 200_000;
const FIRST_FUEL: u64 = 1 << 15;
const MOST_FUEL: u64 = 1 << 20;
/// The most nanoseconds that a cycle is believed to take: the rest is time in which the thread did
/// not run.
const SLOWEST_CYCLE: i64 = 16;
/// For a trip that is too short to be worth two looks at the clock.
const CYCLES_PER_NANOSECOND: i64 = 8;

#[derive(Clone, Copy, Default)]
pub struct Pacing {
    /// For the next trip, if the last was long.
    long_fuel: Option<u64>,
}

pub struct Grant {
    pub fuel: u64,
    started: Option<Instant>,
}

impl Pacing {
    /// Only a trip that follows a long one may go beyond the pause.
    #[inline]
    pub fn grant(self, allowance: Allowance, start: u64) -> Grant {
        let fuel = match self.long_fuel {
            Some(fuel) if allowance.is_lenient => fuel,
            fuel => fuel.unwrap_or(FIRST_FUEL).min(allowance.pause - start),
        };
        Grant { fuel, started: self.long_fuel.map(|_| Instant::now()) }
    }

    /// Gives the nanoseconds that the trip has taken.
    #[inline]
    pub fn finish(&mut self, Grant { fuel, started }: Grant, cycles: i64) -> i64 {
        let time =
            started.map_or(cycles / CYCLES_PER_NANOSECOND, |it| nanoseconds_since(it, cycles));
        let next = if time < BRIEF_TRIP { 2 * fuel } else { fuel / 2 };
        let is_long = cycles.cast_unsigned() >= FIRST_FUEL / 2;
        self.long_fuel = is_long.then_some(next.clamp(FIRST_FUEL, MOST_FUEL));
        time
    }
}

/// What these cycles are believed to have taken.
pub fn nanoseconds_since(started: Instant, cycles: i64) -> i64 {
    started.elapsed().as_nanos().try_into().unwrap_or(i64::MAX).min(SLOWEST_CYCLE * cycles)
}
