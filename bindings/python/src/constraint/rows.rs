//! What a loop over a caller's rows needs, since they may be any number.

use flux_vm_core::Error;
use pyo3::prelude::*;

use crate::exception::Outcome;

/// Converting this many items takes a few milliseconds at most.
const ROWS_BETWEEN_SIGNALS: usize = 1 << 14;

/// Lets signal handlers run now and then.
#[inline]
pub fn pause(py: Python<'_>, row: usize) -> PyResult<()> {
    if (row + 1).is_multiple_of(ROWS_BETWEEN_SIGNALS) { py.check_signals() } else { Ok(()) }
}

/// A `range` can be longer than any memory.
pub fn with_capacity<T>(count: usize) -> Outcome<Vec<T>> {
    let mut items = Vec::new();
    let size = count.saturating_mul(size_of::<T>());
    items.try_reserve_exact(count).map_err(|_| Error::out_of_memory(size))?;
    Ok(items)
}
