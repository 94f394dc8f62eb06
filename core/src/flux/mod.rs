//! The FLUX machine: its instructions, engines, assembler and files, and the `Vm` that hosts use.

pub mod agents;
pub mod asm;
pub mod debug_info;
pub mod engine;
#[doc(hidden)]
pub mod isa;
pub mod machine;
pub mod program;
pub mod snapshot;
pub mod vm;
