//! Threads that leave signals to the host's own.

#![allow(unsafe_code, reason = "the mask is set through the C library")]

/// Threads that `start` makes get no signals, since they inherit this thread's mask.
pub fn without_signals<T>(start: impl FnOnce() -> T) -> T {
    #[cfg(unix)]
    // SAFETY: zeros are a valid `sigset_t`, and the pointers are to live ones.
    let before = unsafe {
        let [mut all, mut before]: [libc::sigset_t; 2] = std::mem::zeroed();
        libc::sigfillset(&raw mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &raw const all, &raw mut before);
        before
    };
    let result = start();
    #[cfg(unix)]
    // SAFETY: the pointer is to the mask that the system handed out.
    unsafe {
        libc::pthread_sigmask(libc::SIG_SETMASK, &raw const before, std::ptr::null_mut());
    }
    result
}
