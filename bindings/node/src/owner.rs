//! Where native values live, and when they are freed.
//!
//! Unwrapping a JavaScript object costs several times as much as the rest of a call, so an object
//! names its native half by a slot in this thread's table. The slot is emptied when that owner is
//! collected. Node runs finalizers only when the event loop turns; so that a synchronous loop does
//! not pile up dead values, whatever adds memory also sweeps for owners that have been collected.
//!
//! V8 sees only the small owners, so it is told the size of the values, and paces itself by that.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use flux_vm_core::constraint::Constraint;
use flux_vm_core::{Disassembler, Fleet, Program, Vm, native_memory};
use napi::bindgen_prelude::Object;
use napi::{Env, Error, Result};
use napi_derive::napi;
use slab::Slab;

use crate::watch::{Finalizer, Watch};

/// What a value may take besides the bytes that the core counts.
const OVERHEAD: usize = 1 << 10;
const MIN_BYTES_BETWEEN_SWEEPS: usize = 16 << 20;
const MIN_BYTES_REPORTED: usize = 32 << 10;

thread_local! {
    static TABLE: RefCell<Table> = const {
        RefCell::new(Table { entries: Slab::new(), own_size: 0, reported_size: 0, low_size: 0, serial: 0 })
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
    /// A `job::Job`, whose module builds on this one.
    Job(Rc<dyn Any>),
}

impl Held {
    /// The bytes that it takes besides those that the core counts.
    fn own_size(&self) -> usize {
        match self {
            Self::Disassembler(disassembler) => OVERHEAD + disassembler.borrow().code().len(),
            _ => OVERHEAD,
        }
    }
}

struct Entry {
    held: Held,
    owner: Watch,
    /// Tells the entry from others that have had its slot.
    serial: usize,
}

struct Table {
    entries: Slab<Entry>,
    /// The sum of the entries' own sizes.
    own_size: usize,
    /// The size that the collector was last told.
    reported_size: usize,
    /// The least size that has been seen since the last sweep.
    low_size: usize,
    serial: usize,
}

impl Table {
    fn size(&self) -> usize {
        native_memory::held() + self.own_size
    }

    fn remove(&mut self, slot: usize) {
        let Some(Entry { held, owner, .. }) = self.entries.try_remove(slot) else { return };
        self.own_size -= held.own_size();
        owner.end();
    }

    /// In proportion to the survivors, so that each new value pays for a constant share of a sweep.
    /// The latest growth is left out, or each large VM that comes and goes would cost a sweep.
    fn is_sweep_due(&self) -> bool {
        self.reported_size >= self.low_size + MIN_BYTES_BETWEEN_SWEEPS.max(self.low_size / 4)
    }

    fn sweep(&mut self) {
        let collected = self.entries.iter().filter(|(_, entry)| entry.owner.is_collected());
        for slot in collected.map(|(slot, _)| slot).collect::<Vec<_>>() {
            self.remove(slot);
        }
        self.low_size = self.size();
    }

    /// Tells the collector how the size has changed, which may make it collect.
    fn report(&mut self, env: &Env) {
        let size = self.size();
        self.low_size = self.low_size.min(size);
        let change = size.wrapping_sub(self.reported_size).cast_signed();
        if change.unsigned_abs() >= MIN_BYTES_REPORTED
            && env.adjust_external_memory(change as i64).is_ok()
        {
            self.reported_size = size;
        }
    }

    fn account(&mut self, env: &Env) {
        if self.is_sweep_due() {
            self.sweep();
        }
        self.report(env);
    }
}

/// Keeps `held` for as long as `owner` lives, and gives its slot.
pub(crate) fn adopt(env: &Env, owner: Object<'_>, held: Held) -> Result<u32> {
    TABLE.with_borrow_mut(|table| {
        let key = table.entries.vacant_key();
        let slot = i32::try_from(key).map_err(|_| Error::from_reason("Too many objects"))?;
        table.serial = table.serial.wrapping_add(1);
        let serial = table.serial;
        let owner = Watch::new::<Table>(env, owner, [key, serial])?;
        table.own_size += held.own_size();
        table.entries.insert(Entry { held, owner, serial });
        table.account(env);
        Ok(slot.cast_unsigned())
    })
}

/// Calls `work`, which may make values grow, and then takes note of their size.
pub(crate) fn accounted<T>(env: &Env, work: impl FnOnce() -> T) -> T {
    let result = work();
    TABLE.with_borrow_mut(|table| table.account(env));
    result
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
pub fn release(env: &Env, slot: u32) {
    TABLE.with_borrow_mut(|table| {
        table.remove(slot as usize);
        table.report(env);
    });
}

impl Finalizer for Table {
    fn finalize([slot, serial]: [usize; 2]) {
        // As a thread ends, its table may go first.
        let _ = TABLE.try_with(|table| {
            let Ok(mut table) = table.try_borrow_mut() else { return };
            if let Some(entry) = table.entries.get(slot).filter(|entry| entry.serial == serial) {
                let env = entry.owner.env();
                table.remove(slot);
                table.report(&env);
            }
        });
    }
}
