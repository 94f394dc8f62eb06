//! Code as a run of labels, instructions and bytes that begin none.

use crate::Result;
use crate::flux::debug_info::DebugInfo;
use crate::flux::isa::Instruction;
use crate::sys::allocation::with_capacity;

#[derive(Clone, Copy)]
pub(super) enum Piece<'a> {
    Label(&'a str),
    Instruction(Instruction),
    Byte(u8),
}

/// Each piece with its address, in order. No instruction reaches across a label.
pub(super) fn sweep<'a>(
    code: &'a [u8],
    debug: &'a DebugInfo,
) -> impl Iterator<Item = (usize, Piece<'a>)> {
    let mut labels = debug.labels().peekable();
    let mut next = 0;
    std::iter::from_fn(move || {
        let address = next;
        if let Some((name, _)) = labels.next_if(|&(_, place)| place as usize == address) {
            return Some((address, Piece::Label(name)));
        }
        let rest = &code[address..labels.peek().map_or(code.len(), |&(_, place)| place as usize)];
        let (piece, size) = match Instruction::decode(rest) {
            Ok(instruction) => (Piece::Instruction(instruction), instruction.size()),
            Err(_) => (Piece::Byte(*rest.first()?), 1),
        };
        next += size;
        Some((address, piece))
    })
}

/// Where the instruction at `address` leads, unless that is below 0.
pub(super) fn target_of(instruction: Instruction, address: usize) -> Option<usize> {
    instruction.target(address.try_into().ok()?)?.try_into().ok()
}

/// Addresses from 0 to an image's end, at a bit each. Any other is never in the set.
pub(crate) struct AddressSet {
    words: Vec<u64>,
    end: usize,
}

impl AddressSet {
    pub(super) fn new(end: usize) -> Result<Self> {
        let mut words = with_capacity(end / 64 + 1)?;
        words.resize(end / 64 + 1, 0);
        Ok(Self { words, end })
    }

    pub(super) fn insert(&mut self, address: usize) {
        if address <= self.end {
            self.words[address / 64] |= 1 << (address % 64);
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = usize> {
        self.words.iter().enumerate().flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            let rests = rests.take_while(|&rest| rest != 0);
            rests.map(move |rest| index * 64 + rest.trailing_zeros() as usize)
        })
    }

    pub(super) fn contains(&self, address: usize) -> bool {
        address <= self.end && self.words[address / 64] >> (address % 64) & 1 == 1
    }
}
