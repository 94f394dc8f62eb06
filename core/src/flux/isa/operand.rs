//! The kinds of operand that an instruction can have.

/// The largest id that an agent byte holds itself.
pub const MAX_LITERAL_AGENT: u8 = 238;
/// The agent byte that means "from anyone".
pub const ANY_AGENT: u8 = 239;
/// The agent byte `REGISTER_AGENT + n` means the id held in `Rn`.
pub const REGISTER_AGENT: u8 = 240;

/// A register file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum File {
    Integer,
    Float,
    Vector,
}

/// What an instruction does to a register that it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    Modify,
}

/// One operand. An instruction has up to three of one byte, then at most one wider.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Register(File, Access),
    /// A byte of any value, which source may write as a register or leave out.
    Ignored,
    /// A byte that is written as 2 and ignored when run.
    Length,
    /// An unsigned byte: a channel or a level of trust.
    Byte,
    /// An id, or a register that holds one.
    Agent,
    /// As `Agent`, or `any`.
    Sender,
    I16,
    U16,
    /// An unsigned 16-bit offset from the register before it.
    Offset,
    /// A signed 16-bit distance from the instruction's own address.
    Relative,
    /// An unsigned 16-bit address of code.
    Absolute,
    I32,
    F32,
    /// As `Relative`, in 32 bits.
    LongRelative,
    /// As `Absolute`, in 32 bits with a sign, as in a register.
    LongAbsolute,
}

impl Operand {
    /// The bytes that the operand takes.
    pub const fn size(self) -> usize {
        match self {
            Self::I32 | Self::F32 | Self::LongRelative | Self::LongAbsolute => 4,
            Self::I16 | Self::U16 | Self::Offset | Self::Relative | Self::Absolute => 2,
            _ => 1,
        }
    }

    pub(super) const fn is_signed(self) -> bool {
        matches!(self, Self::I16 | Self::Relative) || self.size() == 4
    }
}
