//! Making a VM, and finding it again by its slot.

use std::rc::Rc;

use flux_vm_core::{DEFAULT_MEMORY_SIZE, Engine, Error, ErrorCode, Vm};
use napi::bindgen_prelude::Object;
use napi::{Env, Result};
use napi_derive::napi;

use crate::convert::{Integer, saturate};
use crate::exception::{OrThrow, refuse, throw};
use crate::owner::{Held, adopt, with_held};

/// What a `FluxVM` gives for its slot while a job has its VM. Any other empty slot is a disposed VM.
pub(crate) const BUSY_SLOT: u32 = (-2_i32).cast_unsigned();

/// Gives the new VM's slot.
#[napi(catch_unwind)]
pub fn create_vm(
    env: &Env,
    owner: Object<'_>,
    memory_size: Option<Integer>,
    engine: Option<String>,
) -> Result<u32> {
    let engine = Engine::select(engine.as_deref()).or_throw(env)?;
    adopt_vm(env, owner, Vm::new(size_or_default(memory_size), engine).or_throw(env)?)
}

pub(crate) fn size_or_default(memory_size: Option<Integer>) -> i64 {
    memory_size.as_ref().map_or(DEFAULT_MEMORY_SIZE.into(), saturate)
}

pub(crate) fn adopt_vm(env: &Env, owner: Object<'_>, vm: Vm) -> Result<u32> {
    adopt(env, owner, Held::Vm(vm.into()))
}

#[inline]
fn with_shared<T>(env: &Env, slot: u32, work: impl FnOnce(&Rc<Vm>) -> T) -> Result<T> {
    with_held(slot, |held| if let Held::Vm(vm) = held { Some(work(vm)) } else { None })
        .ok_or_else(|| unavailable(env, slot))
}

#[cold]
fn unavailable(env: &Env, slot: u32) -> napi::Error {
    match slot {
        BUSY_SLOT => throw(env, &Error::busy()),
        _ => refuse(env, ErrorCode::InvalidArgument, "The VM has been disposed"),
    }
}

/// Calls `work`, which must not run JavaScript, with the VM in `slot`.
#[inline]
pub(crate) fn with_vm<T>(
    env: &Env,
    slot: u32,
    work: impl FnOnce(&Vm) -> flux_vm_core::Result<T>,
) -> Result<T> {
    with_shared(env, slot, |vm| work(vm))?.or_throw(env)
}

/// For a synchronous run, whose callbacks may make or free VMs.
pub(crate) fn borrow_vm(env: &Env, slot: u32) -> Result<Rc<Vm>> {
    with_shared(env, slot, Rc::clone)
}

/// For a job, which must not start beneath a synchronous run.
pub(crate) fn idle_vm(env: &Env, slot: u32) -> Result<Vm> {
    let vm = with_shared(env, slot, |vm| (Rc::strong_count(vm) == 1).then(|| Vm::clone(vm)))?;
    vm.ok_or_else(Error::busy).or_throw(env)
}

/// Throws if the slot stands for a VM that is busy or disposed.
#[napi(catch_unwind)]
pub fn check_vm(env: &Env, slot: u32) -> Result<()> {
    with_shared(env, slot, |_| ())
}
