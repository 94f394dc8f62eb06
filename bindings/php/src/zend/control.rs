//! Exceptions, panics and bailouts, where they cross between Rust and PHP.
//!
//! PHP ends a request on a fatal error, on `max_execution_time` and, in older releases, on
//! `memory_limit` with a *bailout*: a `longjmp`, which would skip Rust's destructors and leave a VM
//! busy. Whatever allocates or can run PHP code may do that, so it is called through [`guard`],
//! which turns the jump into an error. Rust then returns as usual, with no further call into PHP,
//! and [`boundary`] resumes the jump.

use std::any::Any;
use std::cell::Cell;
use std::ffi::CString;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;
use std::sync::atomic::{AtomicBool, Ordering};

use ext_php_rs::zend::{CatchError, ClassEntry, bailout, ce, try_catch};

use super::ffi;

/// The result of a method, or of a call into PHP.
pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// Why a method ends early.
pub enum Failure {
    /// PHP has an exception or a bailout under way.
    Pending,
    /// To be thrown once the method has returned: the core makes errors while it holds a VM's lock.
    Core(flux_vm_core::Error),
}

impl From<flux_vm_core::Error> for Failure {
    fn from(error: flux_vm_core::Error) -> Self {
        Self::Core(error)
    }
}

thread_local! {
    static IS_BAILING_OUT: Cell<bool> = const { Cell::new(false) };
}

/// Calls the engine. `work` is `Copy` so that it captures nothing that a jump could leak, and it
/// must create nothing of the kind either.
pub(super) fn guard<T: Copy>(work: impl FnOnce() -> T + Copy) -> Result<T> {
    if IS_BAILING_OUT.get() {
        return Err(Failure::Pending);
    }
    try_catch(AssertUnwindSafe(work)).map_err(|error| {
        assert!(matches!(error, CatchError::Bailout), "{error}");
        IS_BAILING_OUT.set(true);
        Failure::Pending
    })
}

/// Fails if PHP has an exception under way, which is also how `exit` travels.
pub(super) fn check_exception() -> Result<()> {
    // SAFETY: the globals of this thread's executor are valid throughout a request.
    let exception = unsafe { (*ffi::ext_php_rs_executor_globals()).exception };
    if exception.is_null() { Ok(()) } else { Err(Failure::Pending) }
}

/// Runs the body of a function that the engine called, and gives nothing if that failed. The
/// caller must own nothing, since a bailout resumes from here.
#[inline(always)]
pub(super) fn boundary<T: Copy>(body: impl FnOnce() -> Result<T> + Copy) -> Option<T> {
    let outcome = catch_unwind(AssertUnwindSafe(|| body().map_err(raise).ok()));
    let result = outcome.unwrap_or_else(|panic| {
        raise_panic(&*panic);
        None
    });
    if IS_BAILING_OUT.get() {
        IS_BAILING_OUT.set(false);
        // SAFETY: all that `body` owned is dropped, and the caller owns nothing.
        unsafe { bailout() }
    }
    result
}

#[cold]
fn raise(failure: Failure) {
    // An exception under way is the cause of whatever the core went on to report.
    let (Failure::Core(error), Ok(())) = (failure, check_exception()) else { return };
    match crate::exception::from_error(&error) {
        Ok(exception) => {
            let mut exception = exception.into_raw();
            let exception = &raw mut *exception;
            // SAFETY: this is a Throwable, whose reference the engine takes over.
            _ = guard(|| unsafe { ffi::zend_throw_exception_object(exception) });
        }
        // The message may be too long for `memory_limit`. That of the second error is short.
        Err(failure) => raise(failure),
    }
}

#[cold]
fn raise_panic(panic: &(dyn Any + Send)) {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
    throw(&format!("Internal error in flux_vm: {text}"));
}

/// Throws an `Error`.
pub fn throw(message: &str) -> Failure {
    throw_as(ce::error(), message)
}

/// Throws a `TypeError`.
pub fn type_error(message: &str) -> Failure {
    throw_as(ce::type_error(), message)
}

fn throw_as(class: &ClassEntry, message: &str) -> Failure {
    let (class, message) = (ptr::from_ref(class).cast_mut(), c_string(message));
    // SAFETY: the class is a Throwable, and the format matches its argument.
    _ = guard(|| unsafe { ffi::zend_throw_error(class, c"%s".as_ptr(), message.as_ptr()) });
    Failure::Pending
}

/// Raises an `E_USER_WARNING`, and fails if the error handler throws.
pub fn warn(message: &str) -> Result<()> {
    let (level, message) = (ffi::E_USER_WARNING.cast_signed(), c_string(message));
    // SAFETY: the format matches its argument.
    guard(|| unsafe { ffi::zend_error(level, c"%s".as_ptr(), message.as_ptr()) })?;
    check_exception()
}

pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

/// Does what PHP does between its own instructions: ends a request that has run out of time or
/// memory, and runs asynchronous signal handlers.
pub fn handle_interrupts() -> Result<()> {
    check_exception()?;
    if is_interrupt_requested() {
        // What the request can mean changes even between patch releases, so the engine is left to
        // find out, as it does after calling any built-in function. This one does nothing.
        // Evaluating empty code would serve too, but that makes opcache's tracing JIT leak.
        let function = (&raw const ffi::zend_pass_function).cast_mut().cast();
        // SAFETY: the function is only read, and needs no object, class, result or arguments.
        guard(|| unsafe {
            use ptr::null_mut as none;
            ffi::zend_call_known_function(function, none(), none(), none(), 0, none(), none());
        })?;
    }
    // A destructor that bailed out had no way to say so.
    if IS_BAILING_OUT.get() { Err(Failure::Pending) } else { check_exception() }
}

#[inline]
pub(super) fn is_interrupt_requested() -> bool {
    // SAFETY: the globals are valid throughout a request. The flag is one byte, which signal
    // handlers and timer threads set.
    let flag = unsafe {
        AtomicBool::from_ptr((&raw mut (*ffi::ext_php_rs_executor_globals()).vm_interrupt).cast())
    };
    flag.load(Ordering::SeqCst)
}
