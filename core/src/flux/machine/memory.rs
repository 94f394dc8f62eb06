//! Guest memory: bounds, and a note of what was written for engines that keep decoded code.

use std::ops::Range;

use super::Fault;
use crate::sys::native_memory::Charge;
use crate::{Error, Result};

/// The memory of a VM whose host names no size.
pub const DEFAULT_MEMORY_SIZE: u32 = 65_536;
/// The most memory that a VM can have: 1 GiB.
pub const MAX_MEMORY_SIZE: u32 = 1 << 30;

const NOTHING: Range<usize> = Range { start: usize::MAX, end: 0 };
const PAGE_SIZE: usize = 4096;
/// About what the rest of a VM takes, with its place in a fleet.
const OVERHEAD: usize = 2048;

pub struct Memory {
    bytes: Box<[u8]>,
    /// Covers every `write` since `take_written`.
    written: Range<usize>,
    _charge: Charge,
}

impl Memory {
    pub fn new(size: i64) -> Result<Self> {
        let allowed = |size: &usize| (1..=MAX_MEMORY_SIZE as usize).contains(size);
        let size = usize::try_from(size).ok().filter(allowed).ok_or_else(|| {
            Error::invalid_argument(format_args!(
                "memory size must be from 1 to {MAX_MEMORY_SIZE} bytes (1 GiB), not {size}"
            ))
        })?;
        // Zeroed by the allocator, so a large memory costs nothing until it is touched.
        let bytes =
            bytemuck::try_zeroed_slice_box(size).map_err(|()| Error::out_of_memory(size))?;
        Ok(Self { bytes, written: NOTHING, _charge: Charge::new(size + OVERHEAD) })
    }

    pub fn try_clone(&self) -> Result<Self> {
        let mut copy = Self::new(self.size().into())?;
        for (to, from) in copy.bytes.chunks_mut(PAGE_SIZE).zip(self.bytes.chunks(PAGE_SIZE)) {
            // Pages that the guest never used stay untouched in the copy too.
            if from != &[0; PAGE_SIZE][..from.len()] {
                to.copy_from_slice(from);
            }
        }
        copy.written = self.written.clone();
        Ok(copy)
    }

    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "at most MAX_MEMORY_SIZE")]
    pub fn size(&self) -> u32 {
        self.bytes.len() as u32
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// For an engine that itself keeps its stores away from the code that it decoded.
    #[inline]
    pub fn unwatched_bytes(&mut self) -> &mut [u8] {
        &mut self.bytes
    }

    /// For changing any of it.
    pub fn rewrite(&mut self) -> &mut [u8] {
        self.written = 0..self.bytes.len();
        &mut self.bytes
    }

    /// The bytes from `address` on, if that is inside.
    #[inline]
    pub fn code_at(&self, address: i64) -> Option<&[u8]> {
        self.bytes.get(usize::try_from(address).ok()?..).filter(|code| !code.is_empty())
    }

    #[inline]
    pub fn read(&self, address: i64, length: usize) -> Result<&[u8], Fault> {
        Ok(&self.bytes[self.range(address, length)?])
    }

    #[inline]
    pub fn read_array<const N: usize>(&self, address: i64) -> Result<[u8; N], Fault> {
        let mut array = [0; N];
        array.copy_from_slice(self.read(address, N)?);
        Ok(array)
    }

    #[inline(always)]
    pub fn write(&mut self, address: i64, bytes: &[u8]) -> Result<(), Fault> {
        let range = self.range(address, bytes.len())?;
        self.written = self.written.start.min(range.start)..self.written.end.max(range.end);
        self.bytes[range].copy_from_slice(bytes);
        Ok(())
    }

    /// A range that covers all that was written since the last call, if anything was.
    #[inline]
    pub fn take_written(&mut self) -> Option<Range<usize>> {
        (!self.written.is_empty()).then(|| std::mem::replace(&mut self.written, NOTHING))
    }

    #[inline]
    fn range(&self, address: i64, length: usize) -> Result<Range<usize>, Fault> {
        match usize::try_from(address) {
            Ok(start) if start <= self.bytes.len() && length <= self.bytes.len() - start => {
                Ok(start..start + length)
            }
            _ => Err(self.fault(address, length)),
        }
    }

    /// The fault of an access that does not fit: its first byte if that is outside, else its last.
    #[cold]
    pub fn fault(&self, address: i64, length: usize) -> Fault {
        Fault::Memory(match self.code_at(address) {
            Some(_) => address.saturating_add_unsigned(length as u64 - 1),
            None => address,
        })
    }
}

impl PartialEq for Memory {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

impl std::fmt::Debug for Memory {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Memory({} bytes)", self.size())
    }
}
