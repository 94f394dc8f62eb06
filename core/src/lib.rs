//! An embeddable, sandboxed VM for FLUX bytecode.

mod error;
#[doc(hidden)]
pub mod isa;
mod program;

pub use error::{Error, ErrorCode, Result};
pub use program::Program;
