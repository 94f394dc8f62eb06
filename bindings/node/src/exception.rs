//! What `FluxVMException` needs of the core.

use flux_vm_core::{Error, ErrorCode};
use napi::{Env, Result};
use napi_derive::napi;

use crate::convert::{Integer, saturate};
use crate::hooks;

pub(crate) trait OrThrow<T> {
    /// Leaves an error pending as a `FluxVMException`.
    fn or_throw(self, env: &Env) -> Result<T>;
}

impl<T> OrThrow<T> for flux_vm_core::Result<T> {
    #[inline]
    fn or_throw(self, env: &Env) -> Result<T> {
        self.map_err(|error| throw(env, &error))
    }
}

#[cold]
pub(crate) fn throw(env: &Env, error: &Error) -> napi::Error {
    raise(env, details(error))
}

pub(crate) fn details(error: &Error) -> hooks::Details {
    (error.code().number(), error.message().into(), error.pc(), error.source_line())
}

/// For what only Node can get wrong, and the core has no words for.
#[cold]
pub(crate) fn refuse(env: &Env, code: ErrorCode, message: &str) -> napi::Error {
    raise(env, (code.number(), message.into(), None, None))
}

fn raise(env: &Env, details: hooks::Details) -> napi::Error {
    let thrown = hooks::call(env, |hooks| &hooks.raise, details.into()).err();
    thrown.unwrap_or_else(|| napi::Error::from_reason("The hook did not throw"))
}

#[napi(catch_unwind)]
pub fn error_codes() -> Vec<(&'static str, u8)> {
    ErrorCode::ALL.iter().map(|code| (code.name(), code.number())).collect()
}

/// The number and message of what a static factory makes. `detail` is its argument, if it has one.
#[napi(catch_unwind)]
pub fn standard_error(factory: String, detail: String) -> Result<(u8, String)> {
    let number = saturate(&Integer::B(detail.clone()));
    let error = match factory.as_str() {
        "unknownOpcode" => Error::unknown_opcode(number),
        "invalidFormat" => Error::invalid_format(number),
        "divisionByZero" => Error::division_by_zero(),
        "stackOverflow" => Error::stack_overflow(),
        "stackUnderflow" => Error::stack_underflow(),
        "memoryFault" => Error::memory_fault(number),
        "panic" => Error::panic(&detail),
        "invalidRegister" => Error::invalid_register(detail),
        "invalidImmediate" => Error::invalid_immediate(detail),
        "invalidBytecode" => Error::invalid_bytecode(detail),
        "cycleBudgetExceeded" => Error::cycle_budget_exceeded(number),
        _ => return Err(napi::Error::from_reason(format!("No such factory: {factory}"))),
    };
    Ok((error.code().number(), error.message().into()))
}
