//! A stack for the compiler, which needs more than a small thread or fiber of the host has.

/// Runs `work` on this thread, but on a stack of its own. None if the system refuses the memory.
///
/// Nothing is kept between calls, so a fork leaves nothing to repair. A panic passes through.
pub fn on_own_stack<T>(work: impl FnOnce() -> T) -> Option<T> {
    cfg_select! {
        any(target_arch = "x86_64", all(target_arch = "aarch64", unix)) => {
            /// The largest region takes about 70 KiB. Only the pages that are touched cost memory.
            const SIZE: usize = 1 << 20;
            let stack = corosensei::stack::DefaultStack::new(SIZE).ok()?;
            Some(corosensei::on_stack(stack, work))
        }
        // The crate cannot switch stacks here, and none of these is a platform with a package.
        _ => Some(work()),
    }
}
