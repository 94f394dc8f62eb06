//! An embeddable, sandboxed VM for FLUX bytecode.

mod error;
#[doc(hidden)]
pub mod isa;

pub use error::{Error, ErrorCode, Result};
