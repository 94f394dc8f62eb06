//! Arguments and results that several classes share.

use std::path::Path;

use flux_vm_core::Error;
use napi::bindgen_prelude::{BufferSlice, Either, FromNapiValue, ToNapiValue};
use napi::{Env, Result};

use crate::exception::OrThrow;
use crate::hooks;

/// Node aborts if it cannot allocate a buffer for native code, so JavaScript allocates larger ones.
const MAX_UNCHECKED_BUFFER_SIZE: usize = 64 << 10;

/// An integer of any size: a number where that is exact, and otherwise its digits.
pub type Integer = Either<i64, String>;

/// A typed array to write to, which must be the package's own and overlap no other argument. Like
/// any array that the addon takes, it must have been through `pinned` in `node/lib/check.cjs`.
/// `#[napi]` would take a plain `&mut` for an instance of a class.
pub type Output<'a, T> = &'a mut [T];

/// The nearest `i64`, for what the core refuses or clamps long before 64 bits.
pub fn saturate(integer: &Integer) -> i64 {
    let limit = |digits: &str| if digits.starts_with('-') { i64::MIN } else { i64::MAX };
    match integer {
        Either::A(number) => *number,
        Either::B(digits) => digits.parse().unwrap_or_else(|_| limit(digits)),
    }
}

/// A register's number, which the core goes on to check.
pub fn register(integer: &Integer) -> flux_vm_core::Result<i64> {
    exact(integer).map_err(Error::invalid_register)
}

/// A value for a register or a message, which the core goes on to check.
pub fn immediate(integer: &Integer) -> flux_vm_core::Result<i64> {
    exact(integer).map_err(Error::invalid_immediate)
}

/// The `i64`, or the digits of what is too large for one.
pub(crate) fn exact(integer: &Integer) -> std::result::Result<i64, &str> {
    match integer {
        Either::A(number) => Ok(*number),
        Either::B(digits) => digits.parse().map_err(|_| digits.as_str()),
    }
}

/// Always a copy: lent memory would be freed only when the event loop turns.
pub fn buffer<'env>(env: &'env Env, bytes: &[u8]) -> Result<BufferSlice<'env>> {
    if bytes.len() <= MAX_UNCHECKED_BUFFER_SIZE {
        return BufferSlice::copy_from(env, bytes);
    }
    let buffer = hooks::call(env, |hooks| &hooks.allocate, bytes.len() as f64)?;
    let mut buffer = buffer.ok_or_else(|| Error::out_of_memory(bytes.len())).or_throw(env)?;
    buffer.copy_from_slice(bytes);
    BufferSlice::from_unknown(buffer.into_unknown(env)?)
}

/// Calls `work` with the path that `bytes` spell, as `node:fs` reads them.
pub fn with_path<T>(bytes: &[u8], work: impl FnOnce(&Path) -> T) -> T {
    #[cfg(unix)]
    let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes);
    #[cfg(not(unix))]
    let name = &*String::from_utf8_lossy(bytes);
    work(Path::new(name))
}

/// The label if there is one, or else the address.
pub(crate) fn entry<'a>(label: Option<&'a str>, address: &Integer) -> flux_vm_core::Entry<'a> {
    label.map_or(flux_vm_core::Entry::Address(saturate(address)), flux_vm_core::Entry::Label)
}
