//! A caller's column, held in a form that the core can read without the GIL.

use flux_vm_core::constraint::{Column, Element, InputKind, Parameter};
use pyo3::exceptions::{PyBufferError, PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyList, PyMemoryView, PySequence, PyString, PyTuple};

use super::arrow::{self, ItemType};
use super::buffer::Numbers;
use super::frames::{self, Route};
use super::rows::{pause, with_capacity};
use super::{numpy, value};
use crate::exception::Outcome;
use crate::type_error::wrong_type;
use crate::warnings;

pub struct Source<'py> {
    values: Values<'py>,
    /// Whether it came from a library of arrays, whose user expects NumPy arrays back.
    pub is_array: bool,
}

enum Values<'py> {
    InPlace(Numbers<'py>),
    Packed(Vec<u8>, Element),
    Integers(Vec<i64>),
    Strings(Vec<Bound<'py, PyBytes>>),
    /// It can be read in place.
    ArrowNumbers(arrow::Column, Element),
    ArrowStrings(arrow::Column),
}

impl<'py> Source<'py> {
    pub fn new(object: &Bound<'py, PyAny>, input: &Parameter) -> Outcome<Self> {
        if object.is_none() {
            return Err(input.missing(None).into());
        }
        if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
            return Ok(Self { values: Values::of_items(object, input)?, is_array: false });
        }
        let py = object.py();
        match frames::route(object, input)? {
            // A list of bytes is a byte string, and NumPy's error names any other type well.
            Route::Arrow(column)
                if column.item_type() == ItemType::Other && object.hasattr("__array__")? =>
            {
                column.each(py, input, |_, _| Ok(()))?;
                Self::of_plain(object, input)
            }
            Route::Arrow(column) => Self::of_arrow(py, column, input),
            Route::Items(items) => Ok(Self {
                values: Values::of_items(&items, input)?,
                is_array: numpy::is_installed(py)?,
            }),
            Route::Plain => Self::of_plain(object, input),
        }
    }

    pub fn of_arrow(py: Python<'py>, column: arrow::Column, input: &Parameter) -> Outcome<Self> {
        let values = match (input.kind(), column.item_type()) {
            (InputKind::Integer, ItemType::Number(element)) if column.in_place().is_some() => {
                Values::ArrowNumbers(column, element)
            }
            (InputKind::Integer, ItemType::Number(element)) => {
                Values::Packed(column.packed(py, input, element)?, element)
            }
            (InputKind::Integer, ItemType::HalfFloat | ItemType::Wide { .. }) => {
                Values::Integers(column.integers(py, input)?)
            }
            (InputKind::Bytes, ItemType::Text | ItemType::Bytes) => Values::ArrowStrings(column),
            // Only a column with no rows gets past this.
            _ => {
                column.each(py, input, |_, row| {
                    let (place, expected) = (input.describe(Some(row)), value::expected(input));
                    let cause = format!("{place} must be {expected}, not {}", column.type_name());
                    Err(PyTypeError::new_err(cause).into())
                })?;
                Values::of_items(&PyTuple::empty(py), input)?
            }
        };
        Ok(Self { values, is_array: numpy::is_installed(py)? })
    }

    fn of_plain(object: &Bound<'py, PyAny>, input: &Parameter) -> Outcome<Self> {
        let array = numpy::array(object)?;
        if let Some(array) = &array {
            check_array(array, input)?;
        }
        let (column, is_array) = (array.as_ref().unwrap_or(object), array.is_some());
        let view = view_of(column)?;
        if let Some(view) = &view {
            check_dimensions(view, input)?;
            if input.kind() == InputKind::Integer
                && let Some(numbers) = Numbers::new(view)?
            {
                return Ok(Self { values: Values::InPlace(numbers), is_array });
            }
        }
        let is_one_value = column.is_instance_of::<PyString>()
            || column.is_instance_of::<PyBytes>()
            || column.is_instance_of::<PyByteArray>();
        if is_one_value || !(is_array || view.is_some() || column.cast::<PySequence>().is_ok()) {
            return Err(wrong_type(object, &input.describe(None), "a column of values").into());
        }
        let values = Values::of_items(column, input)?;
        if let (Some(array), Values::Strings(strings)) = (&array, &values) {
            warn_of_lost_zeros(array, strings, input)?;
        }
        Ok(Self { values, is_array })
    }

    /// What [`column`](Self::column) needs to borrow. That is each string, or each chunk of
    /// Arrow's numbers.
    pub fn slices(&self, py: Python<'_>, input: &Parameter) -> Outcome<Vec<&[u8]>> {
        match &self.values {
            Values::Strings(strings) => {
                let mut slices = with_capacity(strings.len())?;
                slices.extend(strings.iter().map(|string| string.as_bytes()));
                Ok(slices)
            }
            Values::ArrowStrings(column) => column.strings(py, input),
            Values::ArrowNumbers(column, _) => {
                Ok(column.in_place().expect("it was found to be in place"))
            }
            _ => Ok(Vec::new()),
        }
    }

    pub fn column<'a>(&'a self, slices: &'a [&'a [u8]]) -> Column<'a> {
        match &self.values {
            Values::InPlace(numbers) => Column::Strided(numbers.strided()),
            Values::Packed(bytes, element) => Column::packed(bytes, *element),
            Values::ArrowNumbers(_, element) => match slices {
                [whole] => Column::packed(whole, *element),
                chunks => Column::Chunks(chunks, *element),
            },
            Values::Integers(values) => Column::Integers(values),
            Values::Strings(_) | Values::ArrowStrings(_) => Column::Bytes(slices),
        }
    }
}

impl<'py> Values<'py> {
    fn of_items(column: &Bound<'py, PyAny>, input: &Parameter) -> Outcome<Self> {
        Ok(match input.kind() {
            InputKind::Integer => {
                Self::Integers(items(column, |item, row| value::integer(item, input, Some(row)))?)
            }
            InputKind::Bytes => {
                Self::Strings(items(column, |item, row| value::bytes(item, input, Some(row)))?)
            }
        })
    }
}

fn items<'py, T>(
    column: &Bound<'py, PyAny>,
    convert: impl Fn(&Bound<'py, PyAny>, usize) -> Outcome<T>,
) -> Outcome<Vec<T>> {
    let mut values = with_capacity(column.len()?)?;
    for (row, item) in column.try_iter()?.enumerate() {
        values.push(convert(&item?, row)?);
        pause(column.py(), row)?;
    }
    Ok(values)
}

/// None for what is no buffer. NumPy refuses some types, such as dates, with a `ValueError`.
fn view_of<'py>(column: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyMemoryView>>> {
    let py = column.py();
    match PyMemoryView::from(column) {
        Err(error)
            if error.is_instance_of::<PyTypeError>(py)
                || error.is_instance_of::<PyValueError>(py)
                || error.is_instance_of::<PyBufferError>(py) =>
        {
            Ok(None)
        }
        view => view.map(Some),
    }
}

fn check_dimensions(array: &Bound<'_, PyAny>, input: &Parameter) -> PyResult<()> {
    match array.getattr(intern!(array.py(), "ndim"))?.extract::<usize>()? {
        1 => Ok(()),
        count => Err(PyTypeError::new_err(format!(
            "{} must be a column of one dimension, not {count}",
            input.describe(None)
        ))),
    }
}

/// Refuses an array whose items are not what its owner put there.
fn check_array(array: &Bound<'_, PyAny>, input: &Parameter) -> Outcome<()> {
    check_dimensions(array, input)?;
    if let Some(row) = numpy::first_masked(array)? {
        return Err(input.missing(Some(row)).into());
    }
    if input.kind() == InputKind::Bytes && array.getattr("dtype")?.getattr("kind")?.eq("S")? {
        let cause = "must not have the dtype S, which drops trailing zero bytes; use V or object";
        return Err(PyTypeError::new_err(format!("{} {cause}", input.describe(None))).into());
    }
    Ok(())
}

/// The dtype U cannot be refused as S is, since it is what NumPy makes of any list of text.
fn warn_of_lost_zeros(
    array: &Bound<'_, PyAny>,
    strings: &[Bound<'_, PyBytes>],
    input: &Parameter,
) -> PyResult<()> {
    let length =
        |string: &Bound<'_, PyBytes>| String::from_utf8_lossy(string.as_bytes()).chars().count();
    let longest = || strings.iter().map(length).max().unwrap_or(0);
    let Some(width) = numpy::unfilled_width(array, longest)? else { return Ok(()) };
    let message = format!(
        "{} has the dtype U{width} but no item that long, so NumPy may have dropped a trailing NUL; \
         the dtypes StringDType and object keep one",
        input.describe(None)
    );
    warnings::issue(array.py(), &[message])
}
