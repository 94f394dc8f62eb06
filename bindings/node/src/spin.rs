//! Watching for another thread before going to sleep, for as long as that pays.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

/// About what waking a thread costs.
const LIMIT: Duration = Duration::from_micros(50);
/// After this many waits in vain, as when the two threads share a core, only this many of each
/// `PERIOD` are tried.
const TRIES: u32 = 4;
const PERIOD: u32 = 64;

/// Shared by two threads that take turns, since it pays only when both do it.
#[derive(Default)]
pub(crate) struct Spinner {
    misses: AtomicU32,
}

impl Spinner {
    /// Returns when `is_ready`, or when the caller had better sleep.
    pub fn wait(&self, is_ready: impl Fn() -> bool) {
        if is_ready() || self.misses.fetch_add(1, Ordering::Relaxed) % PERIOD >= TRIES {
            return;
        }
        let start = Instant::now();
        while start.elapsed() < LIMIT {
            if is_ready() {
                return self.misses.store(0, Ordering::Relaxed);
            }
            std::hint::spin_loop();
        }
    }
}
