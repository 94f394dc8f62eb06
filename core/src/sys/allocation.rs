//! Vectors whose size the input decides. A refusal of memory is an error, not an abort.

use crate::{Error, Result};

pub(crate) fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve_exact(&mut items, capacity)?;
    Ok(items)
}

pub(crate) fn reserve_exact<T>(items: &mut Vec<T>, additional: usize) -> Result<()> {
    let size = items.len().saturating_add(additional).saturating_mul(size_of::<T>());
    items.try_reserve_exact(additional).map_err(|_| Error::out_of_memory(size))
}

pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    if items.len() == items.capacity() {
        reserve_exact(items, items.len().max(16))?;
    }
    items.push(item);
    Ok(())
}

pub(crate) fn concat(parts: &[&[u8]]) -> Result<Vec<u8>> {
    let mut bytes = with_capacity(parts.iter().map(|part| part.len()).sum())?;
    parts.iter().for_each(|part| bytes.extend_from_slice(part));
    Ok(bytes)
}

/// Whether about this much could be had just now. For optional work whose own allocations, being
/// many or another crate's, would abort if they failed.
pub(crate) fn has_room(size: usize) -> bool {
    const NEGLIGIBLE: usize = 1 << 20;
    size < NEGLIGIBLE || std::hint::black_box(with_capacity::<u8>(size)).is_ok()
}
