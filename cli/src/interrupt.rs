//! Ctrl-C or SIGTERM, as a flag that running code looks at.
//!
//! The crates for this keep their handler for good, restart a blocked read, or call the handler
//! that was there before, which in Node ends the process.

use std::sync::atomic::{AtomicI32, Ordering};

use crate::failure::{Cause, Failure, Result};

/// The signal's number, or 0.
static CAUGHT: AtomicI32 = AtomicI32::new(0);

/// Fails once for each signal that a [`Catcher`] has caught.
pub fn check() -> Result {
    if CAUGHT.load(Ordering::Relaxed) == 0 {
        return Ok(());
    }
    match CAUGHT.swap(0, Ordering::Relaxed) {
        0 => Ok(()),
        #[cfg(unix)]
        libc::SIGTERM => Err(Failure::new(Cause::Sigterm, "Terminated")),
        _ => Err(Failure::new(Cause::CtrlC, "Interrupted")),
    }
}

/// Catches Ctrl-C until it is dropped. Only on Unix; elsewhere the key ends the process.
pub struct Catcher {
    #[cfg(unix)]
    previous: Vec<(libc::c_int, libc::sigaction)>,
}

#[cfg(not(unix))]
impl Catcher {
    pub fn install() -> Self {
        Self {}
    }

    pub fn install_with_sigterm() -> Self {
        Self {}
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
impl Catcher {
    pub fn install() -> Self {
        Self::of(&[libc::SIGINT])
    }

    pub fn install_with_sigterm() -> Self {
        Self::of(&[libc::SIGINT, libc::SIGTERM])
    }

    fn of(signals: &[libc::c_int]) -> Self {
        extern "C" fn catch(signal: libc::c_int) {
            CAUGHT.store(signal, Ordering::Relaxed);
        }
        CAUGHT.store(0, Ordering::Relaxed);
        // SAFETY: zeros are a valid `sigaction`, and the handler only stores to an atomic.
        let replace = |&signal| unsafe {
            let [mut action, mut previous]: [libc::sigaction; 2] = std::mem::zeroed();
            // With no SA_RESTART, the signal also ends a wait for stdin.
            action.sa_sigaction = catch as *const () as libc::sighandler_t;
            libc::sigemptyset(&raw mut action.sa_mask);
            libc::sigaction(signal, &raw const action, &raw mut previous);
            (signal, previous)
        };
        Self { previous: signals.iter().map(replace).collect() }
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
impl Drop for Catcher {
    fn drop(&mut self) {
        for (signal, previous) in &self.previous {
            // SAFETY: this is the action that the system handed out in `of`.
            unsafe { libc::sigaction(*signal, previous, std::ptr::null_mut()) };
        }
    }
}
