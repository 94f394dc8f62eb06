//! Where VMs live, and when they are freed.
//!
//! Unwrapping a JavaScript object costs several times as much as the rest of a call, so a `FluxVM`
//! names its VM by a slot in this thread's table. It also holds an [`Owner`], whose collection
//! empties the slot. Node runs finalizers only when the event loop turns; so that a synchronous loop
//! does not pile up dead VMs, making new ones also sweeps for owners that have been collected.

use std::cell::{Cell, RefCell};

use flux_vm_core::{DEFAULT_MEMORY_SIZE, Engine, Vm};
use napi::bindgen_prelude::{
    JavaScriptClassExt, ObjectFinalize, Reference, ToNapiValue, WeakReference,
};
use napi::{Env, Error, Result};
use napi_derive::napi;
use slab::Slab;

use crate::convert::{Integer, saturate};
use crate::exception::OrThrow;

/// What an idle VM may take besides its memory.
const OVERHEAD: i64 = 2 << 10;
const MIN_BYTES_BETWEEN_SWEEPS: i64 = 16 << 20;

thread_local! {
    static VMS: RefCell<Slab<Vm>> = const { RefCell::new(Slab::new()) };
    static SWEEPER: RefCell<Sweeper> = RefCell::default();
}

#[napi(custom_finalize)]
pub struct Owner {
    slot: Cell<Option<usize>>,
    /// The bytes reported to the collector.
    size: i64,
}

impl Owner {
    fn release(&self, env: &Env) -> Result<()> {
        let Some(slot) = self.slot.take() else { return Ok(()) };
        // As a thread ends, its table may go first.
        let _ = VMS.try_with(|vms| vms.borrow_mut().remove(slot));
        env.adjust_external_memory(-self.size).map(drop)
    }
}

impl ObjectFinalize for Owner {
    fn finalize(self, env: Env) -> Result<()> {
        self.release(&env)
    }
}

/// A new VM's owner and slot.
#[napi(catch_unwind)]
pub fn create_vm(
    env: &Env,
    memory_size: Option<Integer>,
    engine: Option<String>,
) -> Result<(Reference<Owner>, u32)> {
    let memory_size = memory_size.as_ref().map_or(DEFAULT_MEMORY_SIZE.into(), saturate);
    let engine = Engine::select(engine.as_deref()).or_throw(env)?;
    let vm = Vm::new(memory_size, engine).or_throw(env)?;
    let size = memory_size + OVERHEAD;
    env.adjust_external_memory(size)?;
    let slot = VMS.with_borrow_mut(|vms| vms.insert(vm));
    let owner = Owner { slot: Some(slot).into(), size }.into_reference(*env)?;
    SWEEPER.with_borrow_mut(|sweeper| sweeper.watch(env, &owner))?;
    Ok((owner, u32::try_from(slot).map_err(|_| Error::from_reason("Too many VMs"))?))
}

/// Calls `work`, which must not run JavaScript, with the VM in `slot`.
#[inline]
pub(crate) fn with_vm<T>(
    env: &Env,
    slot: u32,
    work: impl FnOnce(&Vm) -> flux_vm_core::Result<T>,
) -> Result<T> {
    let result = VMS.with_borrow(|vms| vms.get(slot as usize).map(work));
    result.ok_or_else(|| Error::from_reason("The VM has been freed"))?.or_throw(env)
}

#[derive(Default)]
struct Sweeper {
    owners: Vec<WeakReference<Owner>>,
    /// The bytes of the VMs that survived the last sweep, and of those made since.
    kept: i64,
    added: i64,
}

impl Sweeper {
    fn watch(&mut self, env: &Env, owner: &Reference<Owner>) -> Result<()> {
        self.owners.push(owner.downgrade());
        self.added += owner.size;
        // In proportion to the survivors, so that each new VM pays for a constant share of a sweep.
        if self.added >= MIN_BYTES_BETWEEN_SWEEPS.max(self.kept / 4) {
            self.sweep(env)?;
        }
        Ok(())
    }

    fn sweep(&mut self, env: &Env) -> Result<()> {
        (self.kept, self.added) = (0, 0);
        for weak in std::mem::take(&mut self.owners) {
            let Some(owner) = weak.get() else { continue };
            // A reference to a collected object yields no value, and that has no type.
            if weak.clone().into_unknown(env)?.get_type().is_ok() {
                self.kept += owner.size;
                self.owners.push(weak);
            } else {
                owner.release(env)?;
            }
        }
        Ok(())
    }
}
