//! Breakpoints and tracing.

use flux_vm_core::Vm;
use napi::{Env, Result};
use napi_derive::napi;

use crate::convert::{Integer, entry};
use crate::lifetime::with_vm;

#[napi(catch_unwind)]
pub fn add_breakpoint(
    env: &Env,
    slot: u32,
    label: Option<String>,
    address: Integer,
) -> Result<i64> {
    with_vm(env, slot, |vm| vm.add_breakpoint(entry(label.as_deref(), &address)))
}

#[napi(catch_unwind)]
pub fn remove_breakpoint(
    env: &Env,
    slot: u32,
    label: Option<String>,
    address: Integer,
) -> Result<bool> {
    with_vm(env, slot, |vm| vm.remove_breakpoint(entry(label.as_deref(), &address)))
}

#[napi(catch_unwind)]
pub fn get_breakpoints(env: &Env, slot: u32) -> Result<Vec<i64>> {
    with_vm(env, slot, Vm::breakpoints)
}

#[napi(catch_unwind)]
pub fn set_tracing(env: &Env, slot: u32, is_on: bool) -> Result<()> {
    with_vm(env, slot, |vm| vm.set_tracing(is_on))
}
