//! Where native values live, and when they are freed.
//!
//! Unwrapping a JavaScript object costs several times as much as the rest of a call, so an object
//! names its native half by a slot in this thread's table. The slot is emptied when that owner is
//! collected. Node runs finalizers only when the event loop turns; so that a synchronous loop does
//! not pile up dead values, adding new ones also sweeps for owners that have been collected.

use std::cell::RefCell;
use std::rc::Rc;

use flux_vm_core::constraint::Constraint;
use flux_vm_core::{Disassembler, Fleet, Program, Vm};
use napi::bindgen_prelude::Object;
use napi::{Env, Error, Result};
use napi_derive::napi;
use slab::Slab;

use crate::job::Job;
use crate::watch::Watch;

/// What a value may take besides the bytes that its maker counts.
const OVERHEAD: i64 = 2 << 10;
const MIN_BYTES_BETWEEN_SWEEPS: i64 = 16 << 20;

thread_local! {
    static TABLE: RefCell<Table> = const {
        RefCell::new(Table { entries: Slab::new(), size: 0, low_size: 0, serial: 0 })
    };
}

pub(crate) enum Held {
    /// Shared with the synchronous run in progress, if there is one.
    Vm(Rc<Vm>),
    /// Likewise.
    Fleet(Rc<Fleet>),
    Program(Program),
    Constraint(Constraint),
    Disassembler(RefCell<Disassembler>),
    Job(Rc<Job>),
}

struct Entry {
    held: Held,
    owner: Watch,
    /// The bytes reported to the collector.
    size: i64,
    /// Tells the entry from others that have had its slot.
    serial: usize,
}

struct Table {
    entries: Slab<Entry>,
    size: i64,
    /// The least that `size` has been since the last sweep.
    low_size: i64,
    serial: usize,
}

impl Table {
    fn remove(&mut self, slot: usize) {
        let Some(Entry { owner, size, .. }) = self.entries.try_remove(slot) else { return };
        self.size -= size;
        self.low_size = self.low_size.min(self.size);
        // It fails only without an environment, and then there is no collector to tell.
        let _ = owner.env().adjust_external_memory(-size);
        owner.end();
    }

    /// In proportion to the survivors, so that each new value pays for a constant share of a sweep.
    fn is_sweep_due(&self) -> bool {
        self.size - self.low_size >= MIN_BYTES_BETWEEN_SWEEPS.max(self.low_size / 4)
    }

    fn sweep(&mut self) {
        let collected = self.entries.iter().filter(|(_, entry)| entry.owner.is_collected());
        for slot in collected.map(|(slot, _)| slot).collect::<Vec<_>>() {
            self.remove(slot);
        }
        self.low_size = self.size;
    }
}

/// Keeps `held`, which takes about `size` bytes, for as long as `owner` lives. Gives its slot.
pub(crate) fn adopt(env: &Env, owner: Object<'_>, held: Held, size: usize) -> Result<u32> {
    let size = i64::try_from(size).unwrap_or(i64::MAX).saturating_add(OVERHEAD);
    TABLE.with_borrow_mut(|table| {
        if table.is_sweep_due() {
            table.sweep();
        }
        let key = table.entries.vacant_key();
        let slot = i32::try_from(key).map_err(|_| Error::from_reason("Too many objects"))?;
        table.serial = table.serial.wrapping_add(1);
        let serial = table.serial;
        let owner = Watch::new(env, owner, [key, serial])?;
        table.entries.insert(Entry { held, owner, size, serial });
        table.size += size;
        env.adjust_external_memory(size)?;
        Ok(slot.cast_unsigned())
    })
}

/// Calls `work`, which must not run JavaScript, with what is in `slot`.
#[inline]
pub(crate) fn with_held<T>(slot: u32, work: impl FnOnce(&Held) -> Option<T>) -> Option<T> {
    TABLE.with_borrow(|table| work(&table.entries.get(slot as usize)?.held))
}

/// For a slot that does not hold what the package's own code took it to.
pub(crate) fn vacant() -> Error {
    Error::from_reason("The object has been freed")
}

/// Empties a slot now. Its owner must forget the number, which will be used again.
#[napi(catch_unwind)]
pub fn release(slot: u32) {
    TABLE.with_borrow_mut(|table| table.remove(slot as usize));
}

/// The owner has been collected, or its environment is ending.
pub(crate) fn finalize([slot, serial]: [usize; 2]) {
    // As a thread ends, its table may go first.
    let _ = TABLE.try_with(|table| {
        let Ok(mut table) = table.try_borrow_mut() else { return };
        if table.entries.get(slot).is_some_and(|entry| entry.serial == serial) {
            table.remove(slot);
        }
    });
}
