//! The JavaScript functions that native code calls.
//!
//! Each copy of the package loads the addon anew, so it has its own environment and its own hooks.
//! An environment lasts as long as its thread. Strong references from it would keep every copy,
//! and with it the whole context of each test file that jest has run.

use flux_vm_core::native_memory::Account;
use napi::bindgen_prelude::{Buffer, FnArgs, FromNapiValue, Function, JsValuesTupleIntoVec};
use napi::{Env, Error, Result};
use napi_derive::napi;

use crate::weak_function::WeakFunction;

/// An error's number, message, `pc` and source line.
pub type Details = (u8, String, Option<i64>, Option<u32>);

pub(crate) struct Hooks {
    /// Throws a `FluxVMException`.
    pub raise: WeakFunction<FnArgs<Details>, ()>,
    /// Does nothing, and fails if the thread is being terminated.
    pub poll: WeakFunction<(), ()>,
    /// Gives a new `Buffer` of that size, or null if there is no memory for it.
    pub allocate: WeakFunction<f64, Option<Buffer>>,
}

/// The caller must keep the functions alive.
#[napi(catch_unwind)]
pub fn set_hooks(
    env: &Env,
    raise: Function<'_, FnArgs<Details>, ()>,
    poll: Function<'_, (), ()>,
    allocate: Function<'_, f64, Option<Buffer>>,
) -> Result<()> {
    // Each worker has a collector of its own, which another's VMs must neither hurry nor delay.
    Account::open_for_thread();
    let hooks = Hooks {
        raise: WeakFunction::new(env, raise)?,
        poll: WeakFunction::new(env, poll)?,
        allocate: WeakFunction::new(env, allocate)?,
    };
    env.set_instance_data(hooks, (), |_| {})
}

pub(crate) fn call<Arguments: JsValuesTupleIntoVec, Return: FromNapiValue>(
    env: &Env,
    choose: impl FnOnce(&Hooks) -> &WeakFunction<Arguments, Return>,
    arguments: Arguments,
) -> Result<Return> {
    let hooks = env.get_instance_data::<Hooks>()?;
    let hooks = hooks.ok_or_else(|| Error::from_reason("setHooks has not been called"))?;
    env.run_in_scope(|| choose(hooks).apply(arguments))
}
