//! A caller's column, held in a form that the core can read without the GIL.

use flux_vm_core::Error;
use flux_vm_core::constraint::{Column, InputKind, Parameter};
use pyo3::exceptions::{PyBufferError, PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyList, PyMemoryView, PySequence, PyString, PyTuple};

use super::buffer::Numbers;
use super::{numpy, value};
use crate::convert::wrong_type;
use crate::exception::Outcome;

/// Converting this many items takes a few milliseconds at most.
const ITEMS_BETWEEN_SIGNALS: usize = 1 << 14;

pub struct Source<'py> {
    values: Values<'py>,
    /// Whether it came as a NumPy array, or offered one.
    pub is_array: bool,
}

enum Values<'py> {
    InPlace(Numbers<'py>),
    Integers(Vec<i64>),
    Strings(Vec<Bound<'py, PyBytes>>),
}

impl<'py> Source<'py> {
    pub fn new(object: &Bound<'py, PyAny>, input: &Parameter) -> Outcome<Self> {
        if object.is_none() {
            return Err(input.missing(None).into());
        }
        if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
            return Ok(Self { values: Values::of_items(object, input)?, is_array: false });
        }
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
        Ok(Self { values: Values::of_items(column, input)?, is_array })
    }

    /// What [`column`](Self::column) needs to borrow. It is empty for numbers.
    pub fn strings(&self) -> Outcome<Vec<&[u8]>> {
        let Values::Strings(strings) = &self.values else { return Ok(Vec::new()) };
        let mut slices = with_capacity(strings.len())?;
        slices.extend(strings.iter().map(|string| string.as_bytes()));
        Ok(slices)
    }

    pub fn column<'a>(&'a self, strings: &'a [&'a [u8]]) -> Column<'a> {
        match &self.values {
            Values::InPlace(numbers) => Column::Strided(numbers.strided()),
            Values::Integers(values) => Column::Integers(values),
            Values::Strings(_) => Column::Bytes(strings),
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
        if (row + 1) % ITEMS_BETWEEN_SIGNALS == 0 {
            column.py().check_signals()?;
        }
    }
    Ok(values)
}

/// A `range` can be longer than any memory.
fn with_capacity<T>(count: usize) -> Outcome<Vec<T>> {
    let mut items = Vec::new();
    let size = count.saturating_mul(size_of::<T>());
    items.try_reserve_exact(count).map_err(|_| Error::out_of_memory(size))?;
    Ok(items)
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
