//! Tables, whose columns are found by name. Those that the rule does not name are left alone.

use flux_vm_core::constraint::{Constraint, Parameter};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};

use super::arrow;
use super::column::Source;
use super::modules::is_a;
use crate::exception::Outcome;
use crate::shutdown;

/// The column of each of the rule's inputs, or none if `given` is no table.
pub fn sources<'py>(
    given: &Bound<'py, PyAny>,
    rule: &Constraint,
) -> Outcome<Option<Vec<Source<'py>>>> {
    if given.is_instance_of::<PyDict>()
        || given.is_instance_of::<PyList>()
        || given.is_instance_of::<PyTuple>()
    {
        return Ok(None);
    }
    let sources: Outcome<_> = if let Some(names) = column_names(given)? {
        let get = given.getattr("__getitem__")?;
        rule.find_columns(&names)?;
        let column = |input: &Parameter| shutdown::call(&get, (input.name(),));
        rule.inputs().iter().map(|input| Source::new(&column(input)?, input)).collect()
    } else if !given.hasattr("keys")?
        && let Some(fields) = arrow::Column::of(given)?.and_then(|table| table.fields())
    {
        let (names, fields): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        let columns = rule.find_columns(&names)?.into_iter().zip(rule.inputs());
        columns.map(|(at, input)| Source::of_arrow(given.py(), fields[at].clone(), input)).collect()
    } else {
        return Ok(None);
    };
    sources.map(Some)
}

/// These libraries give one column at a time, which spares converting the rest.
fn column_names(table: &Bound<'_, PyAny>) -> PyResult<Option<Vec<String>>> {
    let names = if is_a!(table, "pandas", "DataFrame") || is_a!(table, "polars", "DataFrame") {
        table.getattr("columns")?
    } else if is_a!(table, "pyarrow", "Table") || is_a!(table, "pyarrow", "RecordBatch") {
        table.getattr("schema")?.getattr("names")?
    } else {
        return Ok(None);
    };
    let text = |name: Bound<'_, PyAny>| match name.cast::<PyString>() {
        Ok(name) => Ok(name.to_string_lossy().into_owned()),
        Err(_) => Ok(name.repr()?.to_string_lossy().into_owned()),
    };
    names.try_iter()?.map(|name| text(name?)).collect::<PyResult<_>>().map(Some)
}
