//! Process-wide values that a forked child makes anew.
//!
//! A child has only the thread that forked, so a lock that another thread held stays held for good.

#![allow(
    unsafe_code,
    reason = "the value is behind a raw pointer, and the handler is a C function"
)]

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering};

static FORKS: AtomicUsize = AtomicUsize::new(0);

/// A value made on first use in each process. What a child inherits is left untouched.
pub struct PerProcess<T>(AtomicPtr<(usize, T)>, PhantomData<T>);

impl<T: Default + Sync + Send> PerProcess<T> {
    pub const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }

    pub fn get(&'static self) -> &'static T {
        loop {
            let current = self.0.load(Ordering::Acquire);
            let generation = FORKS.load(Ordering::Relaxed);
            // SAFETY: a pointer that was stored here is never freed.
            match unsafe { current.as_ref() } {
                Some((made_in, value)) if *made_in == generation => return value,
                _ => count_forks(),
            }
            let fresh = Box::into_raw(Box::new((generation, T::default())));
            if self.0.compare_exchange(current, fresh, Ordering::AcqRel, Ordering::Relaxed).is_err()
            {
                // SAFETY: another thread was first, so nothing else has seen this box.
                drop(unsafe { Box::from_raw(fresh) });
            }
        }
    }
}

fn count_forks() {
    static IS_COUNTING: AtomicBool = AtomicBool::new(false);
    // Two threads may both get past this, and counting a fork twice does no harm.
    if IS_COUNTING.load(Ordering::Acquire) {
        return;
    }
    #[cfg(unix)]
    {
        extern "C" fn in_child() {
            FORKS.fetch_add(1, Ordering::Relaxed);
        }
        // SAFETY: the handler touches only an atomic, which is allowed in a forked child.
        unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
    }
    IS_COUNTING.store(true, Ordering::Release);
}
