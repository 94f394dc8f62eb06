//! Instructions to and from bytes.

use super::{Opcode, Operand, register};

/// A decoded instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instruction {
    pub opcode: Opcode,
    /// The operands of one byte, in order, ignored ones included; the rest are 0.
    pub bytes: [u8; 3],
    /// The wider operand, extended as its kind says (a float as its bits), or 0.
    pub immediate: i32,
}

/// Why some bytes are no instruction, in the order in which decoding checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecodeError {
    UnknownOpcode(u8),
    /// The instruction needs this many bytes, and fewer are left.
    Truncated(usize),
    InvalidRegister(u8),
}

/// An opcode's row of the table, as masks and shifts over its first eight bytes.
#[derive(Clone, Copy)]
struct Layout {
    opcode: Opcode,
    size: u8,
    immediate_shift: u8,
    signed_half: bool,
    byte_operands: u32,
    /// The bits that are set only in a register number that is too large.
    invalid_registers: u32,
    immediate_bits: u32,
}

impl Layout {
    const fn of(opcode: Opcode) -> Self {
        let mut layout = Self {
            opcode,
            size: 1,
            immediate_shift: 0,
            signed_half: false,
            byte_operands: 0,
            invalid_registers: 0,
            immediate_bits: 0,
        };
        let mut operands = opcode.definition().operands;
        while let [operand, rest @ ..] = operands {
            let shift = 8 * layout.size;
            if operand.size() == 1 {
                layout.byte_operands |= 0xFF << shift;
                if matches!(operand, Operand::Register(..)) {
                    layout.invalid_registers |= 0xF0 << shift;
                }
            } else {
                layout.immediate_shift = shift;
                layout.immediate_bits = u32::MAX >> (32 - 8 * operand.size());
                layout.signed_half = operand.size() == 2 && operand.is_signed();
            }
            layout.size += operand.size().to_le_bytes()[0];
            operands = rest;
        }
        layout
    }
}

static LAYOUTS: [Option<Layout>; 256] = {
    let mut layouts = [None; 256];
    let mut opcodes = Opcode::ALL;
    while let [opcode, rest @ ..] = opcodes {
        layouts[*opcode as usize] = Some(Layout::of(*opcode));
        opcodes = rest;
    }
    layouts
};

/// A constant, so that the size of a known opcode is one too.
const SIZES: [u8; 256] = {
    let (mut sizes, mut opcodes) = ([1; 256], Opcode::ALL);
    while let [opcode, rest @ ..] = opcodes {
        sizes[*opcode as usize] = Layout::of(*opcode).size;
        opcodes = rest;
    }
    sizes
};

impl Opcode {
    /// The bytes that an instruction takes, this one included.
    #[inline(always)]
    pub fn size(self) -> usize {
        SIZES[self as usize].into()
    }
}

impl Instruction {
    /// Decodes the instruction at the start of `code`.
    #[inline(always)]
    #[expect(clippy::cast_possible_truncation, reason = "fields are cut out of a word")]
    pub fn decode(code: &[u8]) -> Result<Self, DecodeError> {
        let &first = code.first().ok_or(DecodeError::Truncated(1))?;
        let layout =
            LAYOUTS[usize::from(first)].as_ref().ok_or(DecodeError::UnknownOpcode(first))?;
        let word = u64::from_le_bytes(match code.first_chunk() {
            Some(chunk) => *chunk,
            None if code.len() < layout.size.into() => {
                return Err(DecodeError::Truncated(layout.size.into()));
            }
            None => std::array::from_fn(|index| code.get(index).copied().unwrap_or(0)),
        });
        let invalid = word as u32 & layout.invalid_registers;
        if invalid != 0 {
            return Err(DecodeError::InvalidRegister(code[invalid.trailing_zeros() as usize / 8]));
        }
        let [_, a, b, c] = (word as u32 & layout.byte_operands).to_le_bytes();
        let bits = ((word >> layout.immediate_shift) as u32 & layout.immediate_bits).cast_signed();
        let immediate = if layout.signed_half { i32::from(bits as i16) } else { bits };
        Ok(Self { opcode: layout.opcode, bytes: [a, b, c], immediate })
    }

    /// Appends the instruction's bytes. The immediate must fit its operand.
    pub fn encode(&self, code: &mut Vec<u8>) {
        code.push(self.opcode as u8);
        for (operand, value) in self.operands() {
            code.extend_from_slice(&value.to_le_bytes()[..operand.size()]);
        }
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.opcode.size()
    }

    /// Each operand with its value.
    pub fn operands(&self) -> impl Iterator<Item = (Operand, i32)> + use<> {
        let Self { opcode, bytes, immediate } = *self;
        opcode.definition().operands.iter().enumerate().map(move |(index, &operand)| {
            (operand, if operand.size() == 1 { bytes[index].into() } else { immediate })
        })
    }

    /// The code that the instruction at `address` names: where it jumps, calls or delegates.
    pub fn target(&self, address: i64) -> Option<i64> {
        match self.opcode.definition().operands.last()? {
            Operand::Relative | Operand::LongRelative => Some(address + i64::from(self.immediate)),
            Operand::Absolute | Operand::LongAbsolute => Some(self.immediate.into()),
            _ => None,
        }
    }
}

const _: () = assert!(register::COUNT == 16, "the layouts mask a register's high four bits");
