//! Stacks for work that needs more than a small thread or fiber of the host has.

use std::io;

cfg_select! {
    any(target_arch = "x86_64", all(target_arch = "aarch64", unix)) => {
        /// The compiler takes about 70 KiB, and the deepest reply that the Redis parser accepts a
        /// few times that. Only the pages that are touched cost memory.
        const SIZE: usize = 1 << 20;

        /// A private mapping with a guard page.
        pub struct OwnStack(corosensei::stack::DefaultStack);

        impl OwnStack {
            pub fn new() -> io::Result<Self> {
                corosensei::stack::DefaultStack::new(SIZE).map(Self)
            }

            /// Runs `work` on this thread. A panic passes through. `work` must not call the host,
            /// which may check where its stack pointer is.
            pub fn run<T>(&mut self, work: impl FnOnce() -> T) -> T {
                corosensei::on_stack(&mut self.0, work)
            }
        }
    }
    _ => {
        /// The crate cannot switch stacks on this platform, so work runs on the caller's.
        pub struct OwnStack;

        impl OwnStack {
            pub fn new() -> io::Result<Self> {
                Ok(Self)
            }

            pub fn run<T>(&mut self, work: impl FnOnce() -> T) -> T {
                work()
            }
        }
    }
}
