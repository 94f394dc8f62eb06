//! What a translation's modules guessed wrong. It only guides the next: a wrong guess costs time,
//! and never changes a result.

use foldhash::HashSet;

use super::ir::Reason;
use crate::flux::engine::jit::effects::RegisterSet;

/// A program that overflows its stack, or nearly does, leaves the usual range a few times too.
const UNUSUAL_STACKS_TOLERATED: u32 = 64;

#[derive(Default)]
pub struct Feedback {
    /// Instructions that indirect jumps went to.
    pub open: HashSet<u32>,
    /// Registers that were wrongly taken for constants.
    pub varying: RegisterSet,
    /// Blocks that must not guess.
    cautious: HashSet<u32>,
    unusual_stacks: u32,
}

impl Feedback {
    /// Says whether that is news, as `distrust` does.
    pub fn note_exit(&mut self, reason: Reason, pc: i64) -> bool {
        match reason {
            Reason::Closed => u32::try_from(pc).is_ok_and(|target| self.open.insert(target)),
            Reason::WrongGuess(block) => self.cautious.insert(block),
            Reason::UnusualStack if !self.has_unusual_stack() => {
                self.unusual_stacks += 1;
                self.has_unusual_stack()
            }
            _ => false,
        }
    }

    pub fn distrust(&mut self, registers: RegisterSet) -> bool {
        let varying = self.varying.union(registers);
        std::mem::replace(&mut self.varying, varying) != varying
    }

    pub fn is_cautious_at(&self, block: u32) -> bool {
        self.cautious.contains(&block)
    }

    pub fn has_unusual_stack(&self) -> bool {
        self.unusual_stacks > UNUSUAL_STACKS_TOLERATED
    }

    pub fn heap_size(&self) -> usize {
        (self.open.capacity() + self.cautious.capacity()) * (size_of::<u32>() + 1)
    }
}
