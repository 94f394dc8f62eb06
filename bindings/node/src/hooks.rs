//! The JavaScript functions that native code calls. Each thread's copy of the package has its own.

use napi::bindgen_prelude::{Buffer, FnArgs, FromNapiValue, FunctionRef, JsValuesTupleIntoVec};
use napi::{Env, Error, Result};
use napi_derive::napi;

/// An error's number, message, `pc` and source line.
pub type Details = (u8, String, Option<i64>, Option<u32>);

type Allocate = FunctionRef<f64, Option<Buffer>>;

pub(crate) struct Hooks {
    /// Throws a `FluxVMException`.
    pub raise: FunctionRef<FnArgs<Details>, ()>,
    /// Does nothing, and fails if the thread is being terminated.
    pub poll: FunctionRef<(), ()>,
    /// Gives a new `Buffer` of that size, or null if there is no memory for it.
    pub allocate: Allocate,
}

#[napi(catch_unwind)]
pub fn set_hooks(
    env: &Env,
    raise: FunctionRef<FnArgs<Details>, ()>,
    poll: FunctionRef<(), ()>,
    allocate: Allocate,
) -> Result<()> {
    env.set_instance_data(Hooks { raise, poll, allocate }, (), |_| {})
}

pub(crate) fn call<Arguments: JsValuesTupleIntoVec, Return: FromNapiValue>(
    env: &Env,
    choose: impl FnOnce(&Hooks) -> &FunctionRef<Arguments, Return>,
    arguments: Arguments,
) -> Result<Return> {
    let hooks = env.get_instance_data::<Hooks>()?;
    let hooks = hooks.ok_or_else(|| Error::from_reason("setHooks has not been called"))?;
    // Unlike `call`, `apply` leaves what was thrown pending, so it reaches the caller as it is.
    env.run_in_scope(|| choose(hooks).borrow_back(env)?.apply((), arguments))
}
