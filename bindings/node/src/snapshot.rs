//! Snapshots.

use flux_vm_core::{Engine, Vm};
use napi::bindgen_prelude::{BufferSlice, Object};
use napi::{Env, Result};
use napi_derive::napi;

use crate::convert::{Integer, buffer, saturate};
use crate::exception::OrThrow;
use crate::lifetime::{adopt_vm, with_vm};
use crate::owner::accounted;

#[napi(catch_unwind)]
pub fn snapshot(env: &Env, slot: u32) -> Result<BufferSlice<'_>> {
    buffer(env, &with_vm(env, slot, Vm::snapshot)?)
}

#[napi(catch_unwind)]
pub fn restore(env: &Env, slot: u32, bytes: &[u8]) -> Result<()> {
    accounted(env, || with_vm(env, slot, |vm| vm.restore(bytes)))
}

/// Gives the new VM's slot.
#[napi(catch_unwind)]
pub fn vm_from_snapshot(
    env: &Env,
    owner: Object<'_>,
    bytes: &[u8],
    max_memory: Option<Integer>,
    engine: Option<String>,
) -> Result<u32> {
    let engine = Engine::select(engine.as_deref()).or_throw(env)?;
    let vm = Vm::from_snapshot(bytes, max_memory.as_ref().map(saturate), engine).or_throw(env)?;
    adopt_vm(env, owner, vm)
}
