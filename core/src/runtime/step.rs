//! What a tracing host is shown of each instruction.

/// An instruction that is about to run. It displays as in a listing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// Its address.
    pub pc: i64,
    /// The cycles spent before it.
    pub cycle: i64,
    /// Its line of source, where that is known.
    pub source_line: Option<u32>,
    code: [u8; Self::MAX_SIZE],
    size: usize,
}

impl Step {
    /// The most bytes of an instruction that a step holds.
    pub(crate) const MAX_SIZE: usize = 6;

    pub(crate) fn new(pc: i64, cycle: i64, source_line: Option<u32>, bytes: &[u8]) -> Self {
        let mut code = [0; Self::MAX_SIZE];
        code[..bytes.len()].copy_from_slice(bytes);
        Self { pc, cycle, source_line, code, size: bytes.len() }
    }

    /// The instruction's bytes, or the one byte that is no instruction.
    pub fn bytes(&self) -> &[u8] {
        &self.code[..self.size]
    }
}
