//! A set of allowed values.

/// A bitmap is kept if it takes at most this many bits for each value, which bounds its memory.
const MAX_BITS_PER_VALUE: u64 = 256;

#[derive(Debug)]
pub(super) struct Domain {
    /// Ascending and distinct.
    pub values: Vec<i64>,
    /// A bit for each number from the smallest value up, or empty if they are too far apart.
    bitmap: Vec<u64>,
}

impl Domain {
    pub fn heap_size(&self) -> usize {
        size_of_val(&*self.values) + size_of_val(&*self.bitmap)
    }

    pub fn new(mut values: Vec<i64>) -> Self {
        values.sort_unstable();
        values.dedup();
        let mut bitmap = Vec::new();
        if let [smallest, .., largest] = values[..]
            && largest.abs_diff(smallest) < values.len() as u64 * MAX_BITS_PER_VALUE
            && values.len() > 8
        {
            bitmap.resize((largest.abs_diff(smallest) / 64) as usize + 1, 0);
            for offset in values.iter().map(|value| value.abs_diff(smallest)) {
                bitmap[(offset / 64) as usize] |= 1 << (offset % 64);
            }
        }
        Self { values, bitmap }
    }

    #[inline(always)]
    pub fn contains(&self, value: i64) -> bool {
        if self.bitmap.is_empty() {
            return self.values.binary_search(&value).is_ok();
        }
        // With no branch on the value, which the CPU could not predict.
        let (offset, last) =
            (value.wrapping_sub(self.values[0]).cast_unsigned(), self.bitmap.len() as u64 - 1);
        let word = self.bitmap[(offset / 64).min(last) as usize];
        (offset / 64 <= last) & (word >> (offset % 64) & 1 == 1)
    }
}
