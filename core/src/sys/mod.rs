//! What the library needs of the system and the CPU. Nothing here knows a guest.

pub mod allocation;
#[doc(hidden)]
pub mod float_mode;
mod fork;
mod multiversion;
#[doc(hidden)]
pub mod native_memory;
#[cfg(any(feature = "jit", feature = "redis"))]
pub mod own_stack;
mod prefetch;
mod signals;

pub use fork::PerProcess;
pub use multiversion::with_widest_vectors;
pub use prefetch::prefetch;
pub use signals::without_signals;
