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

mod codec;
pub mod constraint;
mod error;
mod fleet;
mod flux;
mod messaging;
mod runtime;
mod source;
mod sys;

pub use error::{Error, ErrorCode, Result};
#[cfg(feature = "redis")]
pub use fleet::{AgentStatus, FleetStatus, SetAside};
pub use fleet::{Fleet, FleetOptions, Report, TracedMessage};
pub use flux::asm::{Disassembler, disassemble};
pub use flux::engine::Engine;
#[doc(hidden)]
pub use flux::isa;
pub use flux::machine::DEFAULT_MEMORY_SIZE;
pub use flux::program::{Format, Program, check, loader};
pub use flux::snapshot::LegacyState;
pub use flux::vm::{Entry, MAX_CALL_ARGUMENTS, Regs, Stats, Vm, word};
pub use messaging::{HostCall, Message, MessageKind, Wait, WaitKind};
pub use runtime::State;
pub use runtime::{Host, Limits, NoHost, Step};
pub use source::Warning;
#[doc(hidden)]
pub use source::{printable, to_utf8};
#[doc(hidden)]
pub use sys::{float_mode, native_memory};
