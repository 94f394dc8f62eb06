//! The native half of the Node package.
//!
//! The public classes are in `node/lib`. They check the types of their arguments, where V8 can
//! inline the checks, and call the functions here, which `node/lib/addon-types.d.ts` declares.
//! Each function has `catch_unwind`, without which a panic would abort Node.

pub mod columns;
pub mod command;
pub mod constraint;
pub mod convert;
pub mod disassembler;
pub mod exception;
pub mod fleet;
pub mod fleet_run;
pub mod hooks;
pub mod job;
pub mod lifetime;
pub mod loader;
pub mod options;
pub mod owner;
pub mod probes;
pub mod program;
pub mod run;
pub mod run_async;
pub mod snapshot;
mod spin;
mod threads;
pub mod vm;
mod watch;
mod weak_function;
