//! Where in a module a return or an indirect jump goes on, for each guest address.

use memmap2::MmapMut;

use super::ir::Label;
use crate::engine::jit::executable::PAGE_SIZE;

/// This many cover the largest image. Where code lies further apart, the table keeps the highest.
const MAX_SLOTS: u32 = 1 << 24;

pub struct JumpTable {
    /// A mapping, so that the pages between targets cost no memory.
    slots: MmapMut,
    /// The guest address of the first slot.
    pub start: u32,
    /// The memory that it takes once it is filled.
    pub weight: usize,
}

impl JumpTable {
    /// An empty table with room for these ascending addresses. None if the system refuses.
    pub fn new(targets: &[(u32, Label)]) -> Option<Self> {
        let end = targets.last().map_or(0, |&(address, _)| address + 1);
        let start = end.saturating_sub(MAX_SLOTS);
        let slots = MmapMut::map_anon(size_of::<u32>() * (end - start + 1) as usize).ok()?;
        let weight = PAGE_SIZE * slots.len().div_ceil(PAGE_SIZE).min(targets.len());
        Some(Self { slots, start, weight })
    }

    /// Each holds an offset into the module's code, or 0. The last stands for all other addresses.
    #[inline]
    pub fn slots(&self) -> &[u32] {
        bytemuck::cast_slice(&self.slots)
    }

    pub fn get(&self, address: i64) -> u32 {
        self.slots().get((address - i64::from(self.start)) as usize).copied().unwrap_or(0)
    }

    pub fn set(&mut self, address: u32, offset: u32) {
        if let Some(index) = address.checked_sub(self.start) {
            bytemuck::cast_slice_mut(&mut self.slots)[index as usize] = offset;
        }
    }
}
