//! Arguments and results. Conversions take the parameter's name, because PyO3's own errors give it
//! only in a note, and on Python 3.10 not at all.

use std::borrow::Cow;
use std::convert::Infallible;
use std::path::PathBuf;

use flux_vm_core::{Error, loader};
use pyo3::exceptions::{PyOverflowError, PyUnicodeEncodeError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView, PyString};

use crate::exception::Outcome;
use crate::integer::Integer;
use crate::shutdown;
use crate::type_error::{name_parameter, wrong_type};

/// Buffers are copied, and a mapped file or a broadcast array can be far larger than memory. No
/// function has a use for this much.
const MAX_BUFFER_SIZE: u64 = 2 << 30;
/// Shorter input is dealt with sooner than a busy thread would give the GIL back.
const LONG_INPUT: usize = 16 << 10;

/// An argument that may be left out, and for which `None` is no more than a wrong type.
pub struct Omittable<'a, 'py>(pub Option<Borrowed<'a, 'py, PyAny>>);

impl<'py> Omittable<'_, 'py> {
    pub fn integer(self, name: &str, default: i64) -> PyResult<Integer<'py>> {
        self.0.map_or(Ok(default.into()), |object| Integer::new(&object, name))
    }
}

impl<'a, 'py> FromPyObject<'a, 'py> for Omittable<'a, 'py> {
    type Error = Infallible;

    fn extract(object: Borrowed<'a, 'py, PyAny>) -> Result<Self, Infallible> {
        Ok(Self(Some(object)))
    }
}

/// A real number. An integer beyond the range of floats is an infinity.
pub fn real(object: &Bound<'_, PyAny>, name: &str) -> PyResult<f64> {
    match object.extract::<f64>() {
        Err(error) if error.is_instance_of::<PyOverflowError>(object.py()) => {
            Ok(if object.lt(0)? { f64::NEG_INFINITY } else { f64::INFINITY })
        }
        result => result.map_err(|error| name_parameter(error, object, name, "a real number")),
    }
}

pub fn text<'a>(object: &'a Bound<'_, PyAny>, name: &str) -> PyResult<Cow<'a, str>> {
    let string = object.cast::<PyString>().map_err(|_| wrong_type(object, name, "a str"))?;
    Ok(string.to_string_lossy())
}

/// The bytes of any buffer, in C order. They cannot change, so they may be read without the GIL.
#[inline]
pub fn buffer<'py>(object: &Bound<'py, PyAny>, name: &str) -> Outcome<Bound<'py, PyBytes>> {
    buffer_expecting(object, name, "a bytes-like object")
}

/// For a parameter that takes more than buffers, as `expected` says.
pub fn buffer_expecting<'py>(
    object: &Bound<'py, PyAny>,
    name: &str,
    expected: &str,
) -> Outcome<Bound<'py, PyBytes>> {
    if let Ok(bytes) = object.cast::<PyBytes>() {
        return Ok(bytes.clone());
    }
    // The stable ABI of 3.10 reaches a buffer only through a memoryview.
    let py = object.py();
    let view = PyMemoryView::from(object)
        .map_err(|error| name_parameter(error, object, name, expected))?;
    let size: u64 = view.getattr(intern!(py, "nbytes"))?.extract()?;
    if size > MAX_BUFFER_SIZE {
        let reason = format_args!("{name} must be a buffer of at most 2 GiB, not {size} bytes");
        return Err(Error::invalid_argument(reason).into());
    }
    Ok(view.call_method0(intern!(py, "tobytes"))?.cast_into().map_err(PyErr::from)?)
}

/// Assembly source. Lone surrogates become invalid UTF-8, which is allowed only in comments.
pub fn source<'py>(object: &Bound<'py, PyAny>, name: &str) -> Outcome<Bound<'py, PyBytes>> {
    let Ok(string) = object.cast::<PyString>() else {
        return buffer_expecting(object, name, "a str or a bytes-like object");
    };
    let encoded = string.encode_utf8().or_else(|_| {
        let class = object.py().get_type::<PyString>();
        let encoded = class.call_method1("encode", (string, "utf-8", "surrogatepass"))?;
        PyResult::Ok(encoded.cast_into()?)
    });
    Ok(encoded?)
}

pub fn path(object: &Bound<'_, PyAny>, name: &str) -> Outcome<PathBuf> {
    let py = object.py();
    let decode = py.import(intern!(py, "os"))?.getattr(intern!(py, "fsdecode"))?;
    let decoded = shutdown::call(&decode, (object,))
        .map_err(|error| name_parameter(error, object, name, "a str, bytes or os.PathLike"))?;
    match decoded.extract::<PathBuf>() {
        // No file has a name that the file system cannot encode.
        Err(error) if error.is_instance_of::<PyUnicodeEncodeError>(py) => {
            Err(loader::file_not_found(&text(&decoded, name)?).into())
        }
        result => Ok(result?),
    }
}

/// Unlike `PyBytes::new`, this raises `MemoryError` and does not panic.
pub fn new_bytes<'py>(py: Python<'py>, bytes: &[u8]) -> Outcome<Bound<'py, PyBytes>> {
    let fill = |copy: &mut [u8]| {
        copy.copy_from_slice(bytes);
        Ok(())
    };
    Ok(PyBytes::new_with(py, bytes.len(), fill)?)
}

/// Lets other threads run during work on `size` bytes, if those are many.
pub fn detach_if_long<T: Send>(py: Python<'_>, size: usize, work: impl FnOnce() -> T + Send) -> T {
    if size < LONG_INPUT { work() } else { py.detach(work) }
}

/// A dict whose keys are literals.
macro_rules! dict {
    ($py:expr, { $($key:literal: $value:expr),* $(,)? }) => {{
        let dict = pyo3::types::PyDict::new($py);
        $(dict.set_item(pyo3::intern!($py, $key), $value)?;)*
        dict
    }};
}
pub(crate) use dict;
