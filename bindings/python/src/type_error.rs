//! `TypeError`s that name the parameter.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

#[cold]
pub fn wrong_type(object: &Bound<'_, PyAny>, name: &str, expected: &str) -> PyErr {
    match object.get_type().name() {
        Ok(found) => PyTypeError::new_err(format!("{name} must be {expected}, not {found}")),
        Err(error) => error,
    }
}

/// Replaces a `TypeError` with one that names the parameter.
#[cold]
pub fn name_parameter(
    error: PyErr,
    object: &Bound<'_, PyAny>,
    name: &str,
    expected: &str,
) -> PyErr {
    if error.is_instance_of::<PyTypeError>(object.py()) {
        return wrong_type(object, name, expected);
    }
    error
}
