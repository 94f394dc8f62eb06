//! One input's value. `row` is its place in a column, for errors.

use flux_vm_core::Error;
use flux_vm_core::constraint::{InputKind, Parameter};
use pyo3::exceptions::PyUnicodeEncodeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyString};

use super::frames;
use super::numpy::{self, Scalar};
use crate::convert::buffer_expecting;
use crate::exception::Outcome;
use crate::integer::Integer;
use crate::type_error::wrong_type;

/// What an input takes, for a `TypeError`.
pub fn expected(input: &Parameter) -> &'static str {
    match input.kind() {
        InputKind::Integer => "an integer",
        InputKind::Bytes => "a bytes-like object or a str",
    }
}

#[inline]
pub fn integer(object: &Bound<'_, PyAny>, input: &Parameter, row: Option<usize>) -> Outcome<i64> {
    if object.is_exact_instance_of::<PyInt>()
        && let Ok(value) = object.extract()
    {
        return Ok(value);
    }
    other_integer(object, input, row)
}

fn other_integer(object: &Bound<'_, PyAny>, input: &Parameter, row: Option<usize>) -> Outcome<i64> {
    let mut unwrapped = None;
    if !object.is_instance_of::<PyInt>() && !object.is_instance_of::<PyFloat>() {
        match numpy::scalar(object)? {
            Some(Scalar::Bool) => return Ok(object.is_truthy()?.into()),
            Some(Scalar::ShortFloat(bits)) => {
                return Ok(input.whole_with(bits, object.extract()?, row)?);
            }
            Some(_) => {}
            None => unwrapped = Some(present(object, input, row)?),
        }
    }
    let object = unwrapped.as_ref().unwrap_or(object);
    if let Ok(float) = object.cast::<PyFloat>() {
        return Ok(input.whole(float.value(), row)?);
    }
    if let Ok(value) = object.extract() {
        return Ok(value);
    }
    let integer = Integer::new(object, &input.describe(row))?;
    if integer.is_exact() { Ok(integer.value) } else { Err(input.oversized(integer, row).into()) }
}

pub fn bytes<'py>(
    object: &Bound<'py, PyAny>,
    input: &Parameter,
    row: Option<usize>,
) -> Outcome<Bound<'py, PyBytes>> {
    if let Ok(bytes) = object.cast::<PyBytes>() {
        return Ok(bytes.clone());
    }
    let is_text = object.is_instance_of::<PyString>();
    let unwrapped = if is_text { None } else { Some(present(object, input, row)?) };
    let (object, expected) = (unwrapped.as_ref().unwrap_or(object), expected(input));
    if let Ok(text) = object.cast::<PyString>() {
        return text.encode_utf8().map_err(|error| {
            if !error.is_instance_of::<PyUnicodeEncodeError>(object.py()) {
                return error.into();
            }
            let cause = "has a lone surrogate, which UTF-8 cannot hold";
            Error::invalid_argument(format_args!("{} {cause}", input.describe(row))).into()
        });
    }
    match numpy::scalar(object)? {
        None if has_wide_items(object) => {
            Err(wrong_type(object, &input.describe(row), expected).into())
        }
        None | Some(Scalar::Void) => buffer_expecting(object, &input.describe(row), expected),
        // NumPy's numbers are buffers too.
        Some(_) => Err(wrong_type(object, &input.describe(row), expected).into()),
    }
}

pub fn time(object: &Bound<'_, PyAny>) -> Outcome<i64> {
    let now = Integer::new(object, "now")?;
    if now.is_exact() {
        return Ok(now.value);
    }
    let cause = format_args!("now does not fit a signed 64-bit integer: {now}");
    Err(Error::invalid_argument(cause).into())
}

/// The bytes of an array of numbers, text or objects are not what its owner sees in it.
fn has_wide_items(object: &Bound<'_, PyAny>) -> bool {
    let size = object.getattr(intern!(object.py(), "itemsize"));
    size.and_then(|size| size.extract::<usize>()).is_ok_and(|size| size != 1)
}

/// The object, or the value in it if it is a pyarrow scalar. Any library's null is refused.
fn present<'py>(
    object: &Bound<'py, PyAny>,
    input: &Parameter,
    row: Option<usize>,
) -> Outcome<Bound<'py, PyAny>> {
    let object = frames::scalar_value(object)?.unwrap_or_else(|| object.clone());
    if object.is_none() || frames::is_null(&object)? || numpy::first_masked(&object)?.is_some() {
        return Err(input.missing(row).into());
    }
    Ok(object)
}
