//! Calling Python code from a thread that may outlive the interpreter.
//!
//! Before 3.14, a daemon thread that wants the GIL during shutdown is ended with `pthread_exit`.
//! That unwinds the stack, and aborts the process on reaching PyO3's `catch_unwind`. Such a thread
//! is put to sleep instead, as later versions do themselves.

#![allow(unsafe_code)]

use pyo3::ffi::{PyObject, PyObject_CallObject};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

type Call = unsafe extern "C" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;
type UnwindingCall = unsafe extern "C-unwind" fn(*mut PyObject, *mut PyObject) -> *mut PyObject;

struct SleepOnUnwind;

impl Drop for SleepOnUnwind {
    fn drop(&mut self) {
        loop {
            std::thread::park();
        }
    }
}

/// As `function.call1(arguments)`.
pub fn call<'py>(
    function: &Bound<'py, PyAny>,
    arguments: impl IntoPyObject<'py, Output = Bound<'py, PyTuple>, Error: Into<PyErr>>,
) -> PyResult<Bound<'py, PyAny>> {
    let arguments = arguments.into_pyobject(function.py()).map_err(Into::into)?;
    // Hidden from the optimizer, which would go by PyO3's declaration that it never unwinds.
    let call = std::hint::black_box::<Call>(PyObject_CallObject);
    // SAFETY: the two ABIs differ only in whether unwinding is allowed.
    let call = unsafe { std::mem::transmute::<Call, UnwindingCall>(call) };
    let guard = SleepOnUnwind;
    // SAFETY: the GIL is held, both objects are alive, and the second is a tuple.
    let result = unsafe { call(function.as_ptr(), arguments.as_ptr()) };
    std::mem::forget(guard);
    // SAFETY: the result is a new reference, or null with an exception set.
    unsafe { Bound::from_owned_ptr_or_err(function.py(), result) }
}

/// As `object.call_method0(name)`.
#[inline(never)]
pub fn call_method<'py>(object: &Bound<'py, PyAny>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    call(&object.getattr(name)?, ())
}
