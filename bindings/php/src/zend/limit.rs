//! Keeps results within `memory_limit`.
//!
//! Older releases of PHP end the request at the allocation that passes the limit. Recent ones serve
//! that allocation, and end the request between two instructions. If a hard limit, by default twice
//! as high, is passed first, they kill the process. So a large block is checked before it is
//! allocated, and a loop that allocates small ones lets PHP end the request between them.

use super::control::{guard, handle_interrupts, is_interrupt_requested};
use super::{Result, ffi};

/// PHP allocates anything smaller inside chunks of this size, which is also the lowest limit.
const CHUNK_SIZE: usize = 2 << 20;

/// Refuses an allocation that alone exceeds `memory_limit`, and ends the request for one that
/// exceeds what is left of it.
#[inline]
pub(super) fn check_allocation(size: usize) -> Result<()> {
    if size < CHUNK_SIZE { Ok(()) } else { check_large_allocation(size) }
}

#[cold]
fn check_large_allocation(size: usize) -> Result<()> {
    let limit = limit();
    if size > limit {
        return Err(flux_vm_core::Error::out_of_memory(size).into());
    }
    let fits = || usage() <= limit - size;
    if !fits() {
        // SAFETY: this only gives back unused chunks, as the allocator does before it gives up.
        unsafe { ffi::zend_mm_gc(ffi::zend_mm_get_heap()) };
    }
    if fits() {
        return Ok(());
    }
    // A second fatal error would end a shutdown function.
    check_usage()?;
    let format = c"Allowed memory size of %zu bytes exhausted (tried to allocate %zu bytes)";
    // SAFETY: the format matches its arguments.
    guard(|| unsafe { ffi::zend_error(ffi::E_ERROR.cast_signed(), format.as_ptr(), limit, size) })
}

/// Lets PHP end the request if an allocation has passed `memory_limit`. Within the limit, signal
/// handlers wait, since they could free the object whose result is being built.
#[inline]
pub(super) fn check_usage() -> Result<()> {
    if is_interrupt_requested() && usage() > limit() { handle_interrupts() } else { Ok(()) }
}

pub(super) fn limit() -> usize {
    // SAFETY: the globals are valid throughout a request.
    let limit = unsafe { (*ffi::ext_php_rs_process_globals()).memory_limit };
    limit.try_into().unwrap_or(usize::MAX)
}

/// The bytes that count towards `memory_limit`.
pub(super) fn usage() -> usize {
    // SAFETY: this only reads a count.
    unsafe { ffi::zend_memory_usage(true) }
}
