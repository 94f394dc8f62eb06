//! Where in a module a return or an indirect jump goes on, for each guest address.

use memmap2::MmapMut;

use crate::flux::engine::jit::executable::PAGE_SIZE;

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
    /// An empty table for so many targets in code that ends here. None if the system refuses.
    pub fn new(code_end: usize, targets: usize) -> Option<Self> {
        let start = Self::start_for(code_end);
        let slots = MmapMut::map_anon(size_of::<u32>() * (code_end - start as usize + 1)).ok()?;
        let weight = PAGE_SIZE * slots.len().div_ceil(PAGE_SIZE).min(targets);
        Some(Self { slots, start, weight })
    }

    pub fn start_for(code_end: usize) -> u32 {
        (code_end as u32).saturating_sub(MAX_SLOTS)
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
        let last = self.slots().len() - 1;
        let slots = &mut bytemuck::cast_slice_mut(&mut self.slots)[..last];
        if let Some(slot) = slots.get_mut(address.wrapping_sub(self.start) as usize) {
            *slot = offset;
        }
    }
}
