//! The instruction set: one table, and the decoding and encoding that follow from it.

mod instruction;
mod operand;
pub mod register;
mod table;

pub use instruction::{DecodeError, Instruction};
pub use operand::{ANY_AGENT, Access, File, MAX_LITERAL_AGENT, Operand, REGISTER_AGENT};
pub use table::{Definition, Opcode};

/// The bytes in a vector register.
pub const VECTOR_SIZE: usize = 256;

/// The only NaN that memory or a host ever sees.
pub const CANONICAL_NAN: u32 = 0x7FC0_0000;

/// The bytes in the longest instruction.
pub const MAX_INSTRUCTION_SIZE: u8 = 6;
