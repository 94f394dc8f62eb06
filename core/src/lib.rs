#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! - [`Program`] assembles source, or reads a `.flux` file.
//! - [`Vm`] runs it on an [`Engine`], within [`Limits`].
//! - A [`Host`] answers the program's calls; [`NoHost`] is for a VM with nothing bound.
//! - [`constraint::Constraint`] is a rule for data, which always finishes.
//! - Every failure is an [`Error`] with an [`ErrorCode`].

#![warn(missing_docs)]

mod agents;
mod allocation;
mod asm;
pub mod constraint;
mod engine;
mod error;
mod fleet;
#[doc(hidden)]
pub mod float_mode;
#[doc(hidden)]
pub mod isa;
mod machine;
#[doc(hidden)]
pub mod native_memory;
#[cfg(any(feature = "jit", feature = "redis"))]
mod own_stack;
mod program;
mod snapshot;
mod vm;

pub use agents::{HostCall, Message, MessageKind, Wait, WaitKind};
#[doc(hidden)]
pub use asm::source::{printable, to_utf8};
pub use asm::{Disassembler, Warning, disassemble};
pub use engine::Engine;
pub use error::{Error, ErrorCode, Result};
#[cfg(feature = "redis")]
pub use fleet::{AgentStatus, FleetStatus, SetAside};
pub use fleet::{Fleet, FleetOptions, Report, TracedMessage};
pub use machine::State;
pub use program::{Format, Program, check, loader};
pub use snapshot::LegacyState;
pub use vm::{
    DEFAULT_MEMORY_SIZE, Entry, Host, Limits, MAX_CALL_ARGUMENTS, NoHost, Regs, Stats, Step, Vm,
    word,
};
