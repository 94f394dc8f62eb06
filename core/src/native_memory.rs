//! How much memory this library holds, and when a host should run its cycle collector for it.
//!
//! A host's collector counts its own objects. To it a VM is a few bytes, so dead VMs in reference
//! cycles can take gigabytes before it stirs.
//!
//! Dead objects pile up only while new ones are made. So a shim keeps a [`Schedule`] for each
//! collector, and asks it just before it makes a VM, a fleet, an agent, a program or a rule, copies
//! and restored ones included. Runs, calls and checks need not ask: what they add is counted, and
//! is seen when the next object is made.
//!
//! ```
//! use flux_vm_core::native_memory::Schedule;
//! # fn collect_cycles() {}
//!
//! static SCHEDULE: Schedule = Schedule::new();
//!
//! if SCHEDULE.is_due() {
//!     collect_cycles();
//!     SCHEDULE.collected(0);
//! }
//! ```
//!
//! A collector that paces itself by external memory, as V8's does, can be told at the same places
//! how far [`held`] has changed since it was last told.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

/// The least growth that is worth a collection. It leaves most of PHP's default limit, 128 MiB.
const LEAST_GROWTH: usize = 32 << 20;
/// Each question to a schedule closes one part in this many of the gap to a count that has fallen.
const DESCENT: usize = 64;
/// Charges are multiples of this, so that a growing queue seldom writes to what threads share.
const GRAIN: usize = 256;

static HELD: AtomicUsize = AtomicUsize::new(0);

/// An estimate of the bytes that the process's VMs, fleets, programs and rules hold now. It costs
/// one atomic load.
///
/// It has guest memory in full, touched or not, with mailboxes, traces, and translated and compiled
/// code. What several objects share counts once. The cache of translations counts too, though no
/// collection frees it.
#[inline]
pub fn held() -> usize {
    HELD.load(Relaxed)
}

/// When one collector is due: once [`held`] has grown, since the last collection, by 32 MiB and by
/// half of all that survived it. So the collections of a growing program take linear time in all.
///
/// A host with a collector in each thread keeps a schedule in each thread.
#[derive(Debug, Default)]
pub struct Schedule {
    survivors: AtomicUsize,
    host_heap: AtomicUsize,
}

impl Schedule {
    /// One for a collector that has not run yet.
    pub const fn new() -> Self {
        Self { survivors: AtomicUsize::new(0), host_heap: AtomicUsize::new(0) }
    }

    /// Whether to collect now. It stays true until [`collected`](Self::collected), so a shim whose
    /// collector is switched off just leaves that out.
    #[inline]
    pub fn is_due(&self) -> bool {
        self.is_due_at(held())
    }

    /// Notes that a collection has ended. `host_heap` is about how many bytes of the host's own
    /// objects it had to visit, which count as survivors, so that a slow collection is also a rare
    /// one. A host that must keep within a limit gives 0.
    pub fn collected(&self, host_heap: usize) {
        self.survivors.store(held(), Relaxed);
        self.host_heap.store(host_heap, Relaxed);
    }

    fn is_due_at(&self, held: usize) -> bool {
        let survivors = self.survivors.load(Relaxed);
        if held < survivors {
            // All at once would cost a collection for each large VM that comes and goes.
            self.survivors.store(survivors - (survivors - held).div_ceil(DESCENT), Relaxed);
            return false;
        }
        let share = survivors.saturating_add(self.host_heap.load(Relaxed)) / 2;
        held - survivors >= share.max(LEAST_GROWTH)
    }
}

/// Its owner's part of [`held`], until it is dropped. It takes no part in comparisons.
#[derive(Debug, Default)]
pub(crate) struct Charge(AtomicUsize);

impl Charge {
    pub fn new(bytes: usize) -> Self {
        let charge = Self::default();
        charge.set(bytes);
        charge
    }

    #[inline]
    pub fn set(&self, bytes: usize) {
        let bytes = bytes.next_multiple_of(GRAIN);
        if bytes != self.0.load(Relaxed) {
            self.change(bytes);
        }
    }

    /// As `set`, but it never lowers the charge.
    #[inline]
    pub fn raise(&self, bytes: usize) {
        if bytes > self.0.load(Relaxed) {
            self.set(bytes);
        }
    }

    #[cold]
    fn change(&self, bytes: usize) {
        // The count rises first, so that it never goes below zero when two threads do this.
        HELD.fetch_add(bytes, Relaxed);
        HELD.fetch_sub(self.0.swap(bytes, AcqRel), Relaxed);
    }
}

impl Clone for Charge {
    fn clone(&self) -> Self {
        Self::new(self.0.load(Relaxed))
    }
}

impl Drop for Charge {
    #[inline]
    fn drop(&mut self) {
        self.set(0);
    }
}

impl PartialEq for Charge {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Charge {}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: usize = 1 << 20;

    fn after(survivors: usize, host_heap: usize) -> Schedule {
        Schedule { survivors: survivors.into(), host_heap: host_heap.into() }
    }

    #[test]
    fn a_collection_is_due_after_32_mib_and_half_of_what_survived() {
        for (survivors, host_heap, due) in [(0, 0, 32), (40, 0, 72), (400, 0, 600), (10, 390, 210)]
        {
            let schedule = after(survivors * MIB, host_heap * MIB);
            assert!(!schedule.is_due_at(due * MIB - 1) && schedule.is_due_at(due * MIB));
        }
    }

    #[test]
    fn survivors_that_have_been_freed_are_forgotten_by_degrees() {
        let schedule = after(1024 * MIB, 0);
        assert!(!schedule.is_due_at(0) && !schedule.is_due_at(1024 * MIB));
        assert!((0..1000).all(|_| !schedule.is_due_at(0)));
        assert!(schedule.is_due_at(33 * MIB));
    }
}
