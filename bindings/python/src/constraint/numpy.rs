//! Recognising NumPy's objects, and making its arrays.

use pyo3::exceptions::PyImportError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use super::arrow::HALF_PRECISION;
use super::modules::{imported, is_a, is_instance};
use crate::shutdown;

pub enum Scalar {
    Bool,
    /// One that a Python float holds exactly, with its bits of precision.
    ShortFloat(u32),
    /// Raw bytes.
    Void,
    Other,
}

pub fn scalar(object: &Bound<'_, PyAny>) -> PyResult<Option<Scalar>> {
    let py = object.py();
    let Some(numpy) = imported(intern!(py, "numpy"))? else { return Ok(None) };
    let is = |class| is_instance(object, &numpy, class);
    Ok(Some(if is(intern!(py, "integer"))? {
        Scalar::Other
    } else if !is(intern!(py, "generic"))? {
        return Ok(None);
    } else if is(intern!(py, "bool_"))? {
        Scalar::Bool
    } else if is(intern!(py, "float32"))? {
        Scalar::ShortFloat(f32::MANTISSA_DIGITS)
    } else if is(intern!(py, "float16"))? {
        Scalar::ShortFloat(HALF_PRECISION)
    } else if is(intern!(py, "void"))? {
        Scalar::Void
    } else {
        Scalar::Other
    }))
}

/// The object if it is an array, or the array that it offers, as a pandas Series does.
pub fn array<'py>(object: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    let py = object.py();
    if is_a!(object, "numpy", "ndarray") {
        // Its `__array__` would drop a mask.
        return Ok(Some(object.clone()));
    }
    let convert = object.getattr_opt(intern!(py, "__array__"))?;
    convert.map(|convert| shutdown::call(&convert, ())).transpose()
}

/// The first place that a masked array hides. Its buffer has some leftover number there.
pub fn first_masked(object: &Bound<'_, PyAny>) -> PyResult<Option<usize>> {
    let py = object.py();
    let Some(module) = imported(intern!(py, "numpy.ma"))? else { return Ok(None) };
    if !is_instance(object, &module, intern!(py, "MaskedArray"))?
        || !shutdown::call(&module.getattr("is_masked")?, (object,))?.is_truthy()?
    {
        return Ok(None);
    }
    shutdown::call_method(&object.getattr("mask")?, "argmax")?.extract().map(Some)
}

/// The width of an array of the dtype U, if no item is that long and it is no view of another. NumPy
/// then most likely counted a trailing NUL, which that dtype cannot tell from its padding.
pub fn unfilled_width(
    array: &Bound<'_, PyAny>,
    longest: impl FnOnce() -> usize,
) -> PyResult<Option<usize>> {
    if !array.getattr("dtype")?.getattr("kind")?.eq("U")? || !array.getattr("base")?.is_none() {
        return Ok(None);
    }
    let width = array.getattr("itemsize")?.extract::<usize>()? / size_of::<char>();
    // An array of empty strings has a width of 1.
    Ok((array.len()? > 0 && width > longest().max(1)).then_some(width))
}

/// Arrow's libraries work without NumPy.
pub fn is_installed(py: Python<'_>) -> PyResult<bool> {
    match py.import(intern!(py, "numpy")) {
        Err(error) if error.is_instance_of::<PyImportError>(py) => Ok(false),
        module => module.map(|_| true),
    }
}

/// An array that shares the bytes of `buffer`.
pub fn from_buffer<'py>(buffer: &Bound<'py, PyAny>, dtype: &str) -> PyResult<Bound<'py, PyAny>> {
    static FROM_BUFFER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    FROM_BUFFER.import(buffer.py(), "numpy", "frombuffer")?.call1((buffer, dtype))
}
