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
//!     SCHEDULE.collected(0, usize::MAX);
//! }
//! ```
//!
//! A collector that paces itself by external memory, as V8's does, can be told at the same places
//! how far [`held`] has changed since it was last told.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

/// The least growth that is worth a collection. It leaves most of PHP's default limit, 128 MiB.
const LEAST_GROWTH: usize = 32 << 20;
/// Charges are multiples of this, so that a growing queue seldom writes to what threads share.
const GRAIN: usize = 256;

static SHARED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static CURRENT: Cell<Account> = const { Cell::new(Account(&SHARED)) };
}

/// An estimate of the bytes that the VMs, fleets, programs and rules of this thread's [`Account`]
/// hold now.
///
/// It has guest memory in full, touched or not, with mailboxes, traces, and translated and compiled
/// code. What several objects share counts once. The cache of translations counts too, though no
/// collection frees it.
#[inline]
pub fn held() -> usize {
    CURRENT.get().0.load(Relaxed)
}

/// A count of native memory. All threads share one, unless the host has a collector in each thread.
/// An object stays with the account of the thread that made it, wherever it grows or is dropped.
#[derive(Clone, Copy, Debug)]
pub struct Account(&'static AtomicUsize);

impl Account {
    /// Gives this thread an account of its own, unless it has one. Its few bytes are never freed,
    /// since cached code may outlive the thread.
    pub fn open_for_thread() {
        if std::ptr::eq(CURRENT.get().0, &raw const SHARED) {
            Self(Box::leak(Box::default())).enter();
        }
    }

    /// Makes it this thread's account, for work that is done on another thread's behalf.
    pub fn enter(self) {
        CURRENT.set(self);
    }
}

/// This thread's account.
impl Default for Account {
    #[inline]
    fn default() -> Self {
        CURRENT.get()
    }
}

/// When one collector is due: once [`held`] has grown by 32 MiB and by half, from the least that it
/// has been since the last collection. So the collections of a growing program take linear time.
///
/// A host with a collector in each thread keeps a schedule in each thread.
#[derive(Debug, Default)]
pub struct Schedule {
    /// The least that has been held since the last collection.
    low: AtomicUsize,
    host_heap: AtomicUsize,
    /// What was held when a collection last fell due.
    due_at: AtomicUsize,
    /// The least growth for the next collection, after one that freed next to nothing.
    backoff: AtomicUsize,
}

impl Schedule {
    /// One for a collector that has not run yet.
    pub const fn new() -> Self {
        Self {
            low: AtomicUsize::new(0),
            host_heap: AtomicUsize::new(0),
            due_at: AtomicUsize::new(0),
            backoff: AtomicUsize::new(0),
        }
    }

    /// Whether to collect now. It stays true until [`collected`](Self::collected), so a shim whose
    /// collector is switched off just leaves that out.
    #[inline]
    pub fn is_due(&self) -> bool {
        self.is_due_at(held())
    }

    /// Notes that a collection has ended. `host_heap` is about how many bytes of the host's own
    /// objects it had to visit, which count as survivors, so that a slow collection is also a rare
    /// one.
    ///
    /// If it freed next to nothing, the next waits for twice the growth, up to `max_backoff` bytes.
    /// So a program whose live VMs come and go does not pay for a collection each time.
    pub fn collected(&self, host_heap: usize, max_backoff: usize) {
        self.collected_at(held(), host_heap, max_backoff);
    }

    fn is_due_at(&self, held: usize) -> bool {
        let low = self.low.load(Relaxed);
        if held < low {
            self.low.store(held, Relaxed);
            return false;
        }
        let share = low.saturating_add(self.host_heap.load(Relaxed)) / 2;
        let is_due = held - low >= share.max(LEAST_GROWTH).max(self.backoff.load(Relaxed));
        if is_due {
            self.due_at.store(held, Relaxed);
        }
        is_due
    }

    fn collected_at(&self, held: usize, host_heap: usize, max_backoff: usize) {
        let before = self.due_at.load(Relaxed);
        let growth = before.saturating_sub(self.low.swap(held, Relaxed));
        let was_in_vain = before.saturating_sub(held) < growth / 8;
        let backoff = if was_in_vain { growth.saturating_mul(2) } else { 0 };
        self.backoff.store(backoff.min(max_backoff), Relaxed);
        self.host_heap.store(host_heap, Relaxed);
    }
}

/// Its owner's part of [`held`], until it is dropped. It takes no part in comparisons.
#[derive(Debug, Default)]
pub(crate) struct Charge {
    bytes: AtomicUsize,
    account: Account,
}

impl Charge {
    pub fn new(bytes: usize) -> Self {
        let charge = Self::default();
        charge.set(bytes);
        charge
    }

    #[inline]
    pub fn set(&self, bytes: usize) {
        let bytes = bytes.next_multiple_of(GRAIN);
        if bytes != self.bytes.load(Relaxed) {
            self.change(bytes);
        }
    }

    /// As `set`, but it never lowers the charge.
    #[inline]
    pub fn raise(&self, bytes: usize) {
        if bytes > self.bytes.load(Relaxed) {
            self.set(bytes);
        }
    }

    #[cold]
    fn change(&self, bytes: usize) {
        // The count rises first, so that it never goes below zero when two threads do this.
        self.account.0.fetch_add(bytes, Relaxed);
        self.account.0.fetch_sub(self.bytes.swap(bytes, AcqRel), Relaxed);
    }
}

impl Clone for Charge {
    fn clone(&self) -> Self {
        Self::new(self.bytes.load(Relaxed))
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
        let schedule = Schedule::new();
        schedule.collected_at(survivors, host_heap, 0);
        schedule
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
    fn survivors_that_have_been_freed_are_forgotten() {
        let schedule = after(1024 * MIB, 0);
        assert!(!schedule.is_due_at(MIB) && schedule.is_due_at(33 * MIB));
    }

    #[test]
    fn a_collector_backs_off_up_to_its_limit_until_it_frees_something() {
        let schedule = Schedule::new();
        assert!(schedule.is_due_at(100 * MIB));
        schedule.collected_at(100 * MIB, 0, usize::MAX);
        assert!(!schedule.is_due_at(0) && !schedule.is_due_at(199 * MIB));
        assert!(schedule.is_due_at(200 * MIB));
        schedule.collected_at(200 * MIB, 0, 150 * MIB);
        assert!(!schedule.is_due_at(0) && !schedule.is_due_at(149 * MIB));
        assert!(schedule.is_due_at(150 * MIB));
        schedule.collected_at(0, 0, usize::MAX);
        assert!(schedule.is_due_at(32 * MIB));
    }

    #[test]
    fn an_object_stays_with_the_account_that_made_it() {
        let on_own_account = |work: Box<dyn FnOnce() -> Charge + Send>| {
            let measure = || {
                Account::open_for_thread();
                (work(), held(), Account::default())
            };
            std::thread::spawn(measure).join().unwrap()
        };
        let (charge, held_by_maker, maker) = on_own_account(Box::new(|| Charge::new(MIB)));
        let (charge, held_by_other, _) = on_own_account(Box::new(|| {
            charge.set(2 * MIB);
            charge
        }));
        maker.enter();
        assert_eq!((held_by_maker, held_by_other, held()), (MIB, 0, 2 * MIB));
        drop(charge);
        assert_eq!(held(), 0);
    }
}
