//! The columns and values of pandas, polars and pyarrow, where Arrow's interface is not enough.

use flux_vm_core::constraint::{InputKind, Parameter};
use pyo3::exceptions::PyImportError;
use pyo3::intern;
use pyo3::prelude::*;

use super::arrow;
use super::modules::{imported, is_a};
use crate::exception::Outcome;
use crate::shutdown::{self, call_method};

/// How a column is best read.
pub enum Route<'py> {
    Arrow(arrow::Column),
    /// As the items of this list.
    Items(Bound<'py, PyAny>),
    /// As a NumPy array, a buffer or a sequence.
    Plain,
}

pub fn route<'py>(column: &Bound<'py, PyAny>, input: &Parameter) -> Outcome<Route<'py>> {
    if is_a!(column, "numpy", "ndarray") {
        return Ok(Route::Plain);
    }
    if is_a!(column, "pandas", "Series") || is_a!(column, "pandas", "Index") {
        return pandas_route(&column.getattr("array")?, input);
    }
    if is_a!(column, "pandas.api.extensions", "ExtensionArray") {
        return pandas_route(column, input);
    }
    let is_polars = is_a!(column, "polars", "Series");
    // polars exports Python objects as their addresses.
    let has_objects = is_polars && column.getattr("dtype")?.str()? == "Object";
    // The numbers that store an extension type, such as `bool8`, are not its values.
    let is_extension = input.kind() == InputKind::Integer
        && (is_a!(column, "pyarrow", "Array") || is_a!(column, "pyarrow", "ChunkedArray"))
        && column.getattr("type")?.hasattr("extension_name")?;
    if !has_objects && !is_extension {
        match arrow::Column::of(column) {
            Ok(Some(column)) => return Ok(Route::Arrow(column)),
            Ok(None) => {}
            Err(error) => {
                // Some libraries export through pyarrow, which may be absent.
                let error = PyErr::from(error);
                if !error.is_instance_of::<PyImportError>(column.py()) {
                    return Err(error.into());
                }
            }
        }
    }
    // Releases from before the interface lose nulls and trailing zeros on the way to NumPy.
    let Some(items) = column.getattr_opt(if is_polars { "to_list" } else { "to_pylist" })? else {
        return Ok(Route::Plain);
    };
    Ok(Route::Items(shutdown::call(&items, ())?))
}

/// pandas exports to Arrow only with pyarrow, and guesses a type for a column of objects.
fn pandas_route<'py>(array: &Bound<'py, PyAny>, input: &Parameter) -> Outcome<Route<'py>> {
    let dtype = array.getattr("dtype")?;
    if dtype.getattr_opt("storage")?.map_or(Ok(false), |storage| storage.eq("pyarrow"))? {
        return route(&call_method(array, "__arrow_array__")?, input);
    }
    let nulls = call_method(array, "isna")?;
    if call_method(&nulls, "any")?.is_truthy()? {
        return Err(input.missing(Some(call_method(&nulls, "argmax")?.extract()?)).into());
    }
    Ok(Route::Plain)
}

/// The Python value of a pyarrow scalar, or none for any other object.
pub fn scalar_value<'py>(object: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    is_a!(object, "pyarrow", "Scalar").then(|| call_method(object, "as_py")).transpose()
}

/// Whether it is pandas' `NA`.
pub fn is_null(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    let py = object.py();
    let Some(pandas) = imported(intern!(py, "pandas"))? else { return Ok(false) };
    Ok(pandas.getattr_opt(intern!(py, "NA"))?.is_some_and(|null| null.is(object)))
}
