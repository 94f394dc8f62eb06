//! A stack for the compiler, which needs more than a small thread or fiber of the host has.

use crate::sys::own_stack::OwnStack;

/// Runs `work` on this thread, but on a stack of its own. None if the system refuses the memory.
///
/// Nothing is kept between calls, so a fork leaves nothing to repair. A panic passes through.
pub fn on_own_stack<T>(work: impl FnOnce() -> T) -> Option<T> {
    Some(OwnStack::new().ok()?.run(work))
}
