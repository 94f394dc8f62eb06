//! An embeddable, sandboxed VM for FLUX bytecode.

mod agents;
mod engine;
mod error;
#[doc(hidden)]
pub mod isa;
mod machine;
mod program;
mod vm;

pub use agents::{HostCall, Message, MessageKind, Wait, WaitKind};
pub use engine::Engine;
pub use error::{Error, ErrorCode, Result};
pub use machine::State;
pub use program::Program;
pub use vm::{DEFAULT_MEMORY_SIZE, Entry, Host, Limits, NoHost, Regs, Stats, Vm, word};
