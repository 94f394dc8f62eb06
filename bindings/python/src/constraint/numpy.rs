//! Recognising NumPy's objects. It is never imported: if the caller has not, there are none.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyString};

use crate::shutdown;

pub enum Scalar {
    Bool,
    /// One that a Python float holds exactly, with its bits of precision.
    ShortFloat(u32),
    /// Raw bytes.
    Void,
    Other,
}

fn imported<'py>(name: &Bound<'py, PyString>) -> PyResult<Option<Bound<'py, PyAny>>> {
    static MODULES: PyOnceLock<Py<PyDict>> = PyOnceLock::new();
    let module = MODULES.import(name.py(), "sys", "modules")?.get_item(name)?;
    Ok(module.filter(|module| !module.is_none()))
}

/// False also while another thread is still importing the module.
fn is_instance(
    object: &Bound<'_, PyAny>,
    module: &Bound<'_, PyAny>,
    class: &Bound<'_, PyString>,
) -> PyResult<bool> {
    module.getattr_opt(class)?.map_or(Ok(false), |class| object.is_instance(&class))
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
        Scalar::ShortFloat(11)
    } else if is(intern!(py, "void"))? {
        Scalar::Void
    } else {
        Scalar::Other
    }))
}

/// The object if it is an array, or the array that it offers, as a pandas Series does.
pub fn array<'py>(object: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    let py = object.py();
    if let Some(numpy) = imported(intern!(py, "numpy"))?
        && is_instance(object, &numpy, intern!(py, "ndarray"))?
    {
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
    shutdown::call(&object.getattr("mask")?.getattr("argmax")?, ())?.extract().map(Some)
}

/// An array that shares the bytes of `buffer`.
pub fn from_buffer<'py>(buffer: &Bound<'py, PyAny>, dtype: &str) -> PyResult<Bound<'py, PyAny>> {
    static FROM_BUFFER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    FROM_BUFFER.import(buffer.py(), "numpy", "frombuffer")?.call1((buffer, dtype))
}
