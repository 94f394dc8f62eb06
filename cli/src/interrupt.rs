//! Ctrl-C, as a flag that running code looks at.
//!
//! The crates for this keep their handler for good, restart a blocked read, or call the handler
//! that was there before, which in Node ends the process.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::failure::{Cause, Failure, Result};

static IS_PRESSED: AtomicBool = AtomicBool::new(false);

/// Fails once for each time that Ctrl-C was pressed under a [`Catcher`].
pub fn check() -> Result {
    if IS_PRESSED.load(Ordering::Relaxed) && IS_PRESSED.swap(false, Ordering::Relaxed) {
        return Err(Failure::new(Cause::CtrlC, "Interrupted"));
    }
    Ok(())
}

/// Catches Ctrl-C until it is dropped. Only on Unix; elsewhere the key ends the process.
pub struct Catcher {
    #[cfg(unix)]
    previous: libc::sigaction,
}

#[cfg(not(unix))]
impl Catcher {
    pub fn install() -> Self {
        Self {}
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
impl Catcher {
    pub fn install() -> Self {
        extern "C" fn press(_: libc::c_int) {
            IS_PRESSED.store(true, Ordering::Relaxed);
        }
        IS_PRESSED.store(false, Ordering::Relaxed);
        // SAFETY: zeros are a valid `sigaction`, and the handler only stores to an atomic.
        unsafe {
            let [mut action, mut previous]: [libc::sigaction; 2] = std::mem::zeroed();
            // With no SA_RESTART, the key also ends a wait for stdin.
            action.sa_sigaction = press as *const () as libc::sighandler_t;
            libc::sigemptyset(&raw mut action.sa_mask);
            libc::sigaction(libc::SIGINT, &raw const action, &raw mut previous);
            Self { previous }
        }
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
impl Drop for Catcher {
    fn drop(&mut self) {
        // SAFETY: this is the action that the system handed out in `install`.
        unsafe { libc::sigaction(libc::SIGINT, &raw const self.previous, std::ptr::null_mut()) };
    }
}
