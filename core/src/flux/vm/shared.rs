//! What the handles of one VM share, and who may touch it when.

use std::sync::atomic::{AtomicBool, Ordering};

use try_lock::{Locked, TryLock};

use super::guest::Guest;
use crate::{Error, Result, State};

pub(super) struct Shared {
    /// Never held while the host's own code runs, so that code may use the VM.
    guest: TryLock<Guest>,
    /// Whether the lock's holder is a run. Any other is an accessor, and worth waiting for.
    held_by_run: AtomicBool,
    /// Set from the start of a run to its end, host functions included.
    pub running: AtomicBool,
    pub interrupt_requested: AtomicBool,
    /// Carried out by whoever takes the lock next, so it holds even if the run ends first.
    pub halt_requested: AtomicBool,
}

impl Shared {
    pub fn new(guest: Guest) -> Self {
        Self {
            guest: TryLock::new(guest),
            held_by_run: AtomicBool::new(false),
            running: AtomicBool::new(false),
            interrupt_requested: AtomicBool::new(false),
            halt_requested: AtomicBool::new(false),
        }
    }

    /// For an accessor, which is refused while a run on another thread has the guest.
    #[inline]
    pub fn lock(&self) -> Result<Locked<'_, Guest>> {
        loop {
            match self.try_lock() {
                Some(guest) => return Ok(guest),
                None if self.held_by_run.load(Ordering::Relaxed) => return Err(Error::busy()),
                None => std::thread::yield_now(),
            }
        }
    }

    #[inline]
    pub fn lock_blocking(&self) -> Locked<'_, Guest> {
        loop {
            match self.try_lock() {
                Some(guest) => return guest,
                None => std::thread::yield_now(),
            }
        }
    }

    /// For the one run in progress, which gives it back with `unlock_for_run`.
    pub fn lock_for_run(&self) -> Locked<'_, Guest> {
        let guest = self.lock_blocking();
        self.held_by_run.store(true, Ordering::Relaxed);
        guest
    }

    pub fn unlock_for_run(&self, guest: Option<Locked<'_, Guest>>) {
        self.held_by_run.store(false, Ordering::Relaxed);
        drop(guest);
    }

    #[inline]
    fn try_lock(&self) -> Option<Locked<'_, Guest>> {
        let mut guest = self.guest.try_lock()?;
        if self.halt_requested.load(Ordering::Relaxed) {
            self.halt_requested.store(false, Ordering::Relaxed);
            guest.machine.state = State::Halted;
        }
        Some(guest)
    }
}
