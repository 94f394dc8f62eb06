//! How much of a run happens before the host's next turn.

use std::sync::atomic::Ordering;
use std::time::Instant;

use super::Shared;
use super::guest::{Event, Guest};
use crate::State;
use crate::flux::engine::Allowance;
use crate::flux::machine::Stop;
use crate::runtime::{SLICE, TIME_SLICE};
use crate::sys::float_mode::in_default_mode;

#[derive(Clone, Copy)]
pub(super) struct Pace<'a> {
    pub shared: &'a Shared,
    pub budget: u64,
    pub deadline: Option<Instant>,
    pub skips_yields: bool,
    pub heeds_breakpoints: bool,
}

impl Pace<'_> {
    /// Short enough to run while the host holds its own locks, and without reading the clock.
    pub fn slice(self, guest: &mut Guest) -> Event {
        self.run_slice(guest, false)
    }

    #[inline]
    fn run_slice(self, guest: &mut Guest, is_lenient: bool) -> Event {
        let pause = guest.machine.cycles.saturating_add(SLICE);
        let allowance = Allowance { budget: self.budget, pause, is_lenient };
        in_default_mode(|| {
            loop {
                let event = match guest.probes {
                    None => guest.run_slice(allowance),
                    Some(_) => guest.run_probed(allowance, self.heeds_breakpoints),
                };
                match event {
                    Event::Stopped(Stop::Yielded) if self.skips_yields => {
                        guest.machine.state = State::Running;
                    }
                    event => return event,
                }
            }
        })
    }

    /// Slices, until the host is due a turn or something needs it sooner.
    pub fn time_slice(self, guest: &mut Guest) -> Event {
        let turn = Instant::now() + TIME_SLICE;
        let end = self.deadline.map_or(turn, |deadline| deadline.min(turn));
        loop {
            let event = self.run_slice(guest, true);
            let can_go_on = matches!(event, Event::Stopped(Stop::OutOfCycles))
                && guest.machine.cycles < self.budget
                && !self.shared.interrupt_requested.load(Ordering::Relaxed)
                && !self.shared.halt_requested.load(Ordering::Relaxed);
            if !can_go_on || Instant::now() >= end {
                return event;
            }
        }
    }
}
