//! The core's errors as `FluxVMException`, which is written in Python because the stable ABI of
//! 3.10 cannot extend `Exception`.

use flux_vm_core::{Error, ErrorCode};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;

use crate::integer::Integer;

pub type Outcome<T> = Result<T, Failure>;

/// Either side's error, so that `?` takes both.
pub enum Failure {
    Core(Error),
    Python(PyErr),
}

impl Failure {
    /// Makes the message quote the caller's own numbers, where the core saw them saturated.
    #[cold]
    pub fn quoting<'a, 'py: 'a>(self, given: impl IntoIterator<Item = &'a Integer<'py>>) -> Self {
        let Self::Core(error) = &self else { return self };
        match given.into_iter().find_map(|integer| integer.quote_in(error.message())) {
            Some(message) => Self::Python(raise(error, &message)),
            None => self,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Core(error)
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Core(error) => raise(&error, error.message()),
            Failure::Python(error) => error,
        }
    }
}

/// [`Failure::quoting`] for a result.
pub trait Quoting<T> {
    fn quoting<const N: usize>(self, given: [&Integer<'_>; N]) -> Outcome<T>;
}

impl<T, E: Into<Failure>> Quoting<T> for Result<T, E> {
    #[inline]
    fn quoting<const N: usize>(self, given: [&Integer<'_>; N]) -> Outcome<T> {
        self.map_err(|error| error.into().quoting(given))
    }
}

/// Gives the class its constants, and returns it.
pub fn initialize(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    let class = class(py)?;
    ErrorCode::ALL.iter().try_for_each(|code| class.setattr(code.name(), code.number()))?;
    Ok(class)
}

fn class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "flux_vm._exception", "FluxVMException")
}

/// An exception that has not been raised.
pub fn instance<'py>(py: Python<'py>, error: &Error, message: &str) -> PyResult<Bound<'py, PyAny>> {
    // A run in slices raises at every stop, and `__init__`'s checks are slow.
    let class = class(py)?;
    let exception = class.call_method1(intern!(py, "__new__"), (class, message))?;
    exception.setattr(intern!(py, "error_code"), error.code().number())?;
    exception.setattr(intern!(py, "code"), 0)?;
    exception.setattr(intern!(py, "pc"), error.pc())?;
    exception.setattr(intern!(py, "source_line"), error.source_line())?;
    Ok(exception)
}

#[cold]
fn raise(error: &Error, message: &str) -> PyErr {
    let build = |py: Python<'_>| {
        let exception = instance(py, error, message)?;
        // Unlike `from_value`, this sets `__context__` as a `raise` statement does.
        Ok(PyErr::from_type(exception.get_type(), exception.unbind()))
    };
    Python::attach(build).unwrap_or_else(|failure| failure)
}
