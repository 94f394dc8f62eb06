//! Runs PHP's cycle collector for memory that PHP does not see.

use flux_vm_core::native_memory::Schedule;

use super::control::{check_exception, guard};
use super::{Result, ffi, limit};

thread_local! {
    static SCHEDULE: Schedule = const { Schedule::new() };
}

/// Collects cycles if native memory has grown enough, unless `gc_disable()` forbids it.
///
/// Destructors may run, so a method that makes a native object calls this before anything else.
#[inline]
pub fn collect_if_due() -> Result<()> {
    // SAFETY: this only reads a flag.
    if SCHEDULE.with(Schedule::is_due) && unsafe { ffi::gc_enabled() } { collect() } else { Ok(()) }
}

#[cold]
fn collect() -> Result<()> {
    // SAFETY: the engine sets this hook as it starts. A collection inside another does nothing.
    guard(|| unsafe { (ffi::gc_collect_cycles)() })?;
    // Dead objects must stay well within `memory_limit`, even after a collection that was in vain.
    let max_backoff = limit::limit() / 4 * 3;
    SCHEDULE.with(|schedule| schedule.collected(limit::usage(), max_backoff));
    check_exception()
}
