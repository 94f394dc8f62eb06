//! Why the machine stops.

use crate::flux::isa::Instruction;
use crate::{Error, ErrorCode};

/// Why an engine handed control back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Halted,
    Yielded,
    /// The instruction at `pc` needs a mailbox. It has not run, and has not been charged.
    Agent(Instruction),
    /// The instruction at this address faulted.
    Fault(Fault, i64),
    OutOfCycles,
}

/// What went wrong, before it is put into words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    UnknownOpcode(u8),
    InvalidRegister(u8),
    InvalidImmediate(u8),
    DivisionByZero,
    StackOverflow,
    StackUnderflow,
    Memory(i64),
    Panic,
    Unreachable,
    UnknownAgent(i32),
    /// This agent does not trust the one that delegated to it.
    Untrusted(i32),
    /// The fleet has the words for it.
    Violation,
    /// There is no room for a delegated copy of this size.
    OutOfMemory(u32),
    /// The trust table already holds this many agents.
    TrustTableFull(u32),
}

impl From<Fault> for Error {
    #[cold]
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::UnknownOpcode(byte) => Self::unknown_opcode(byte.into()),
            Fault::InvalidRegister(number) => Self::invalid_register(number),
            Fault::InvalidImmediate(value) => Self::invalid_immediate(value),
            Fault::DivisionByZero => Self::division_by_zero(),
            Fault::StackOverflow => Self::stack_overflow(),
            Fault::StackUnderflow => Self::stack_underflow(),
            Fault::Memory(address) => Self::memory_fault(address),
            Fault::Panic => Self::panic(""),
            Fault::Unreachable => Self::panic("Unreachable instruction executed"),
            Fault::UnknownAgent(id) => {
                Self::new(ErrorCode::UnknownAgent, format!("Unknown agent: {id}"))
            }
            Fault::Untrusted(id) => Self::new(
                ErrorCode::Untrusted,
                format!(
                    "Untrusted: agent {id} needs a trust of 128 or more in one that delegates to it"
                ),
            ),
            Fault::OutOfMemory(size) => Self::out_of_memory(size as usize),
            Fault::Violation => Self::new(ErrorCode::ProtocolViolation, "Protocol violation"),
            Fault::TrustTableFull(limit) => Self::new(
                ErrorCode::LimitExceeded,
                format!("Limit exceeded: an agent can trust at most {limit} others"),
            ),
        }
    }
}
