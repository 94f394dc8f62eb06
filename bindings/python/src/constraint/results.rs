//! Verdicts as dicts.

use flux_vm_core::constraint::{Failure, Verdict};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyByteArray, PyDict, PyMemoryView};

use super::{buffer, numpy};
use crate::convert::dict;
use crate::exception::Outcome;

/// The commonest verdicts. Copying a dict takes a fraction of the time of filling one.
struct Templates {
    passed: Py<PyDict>,
    failed: Py<PyDict>,
    trapped: Py<PyDict>,
}

impl Templates {
    fn new(py: Python<'_>) -> PyResult<Self> {
        let failure = |trapped: bool, value: Option<i64>| {
            let verdict = dict!(py, {
                "ok": false,
                "trapped": trapped,
                "value": value,
                "reason": "",
                "line": 0,
            });
            PyResult::Ok(verdict.unbind())
        };
        let passed = dict!(py, { "ok": true, "trapped": false, "value": 1 }).unbind();
        Ok(Self { passed, failed: failure(false, Some(0))?, trapped: failure(true, None)? })
    }
}

#[inline]
pub fn of_row<'py>(
    py: Python<'py>,
    verdict: &Verdict<'_>,
    failure: Option<Failure>,
) -> PyResult<Bound<'py, PyDict>> {
    static TEMPLATES: PyOnceLock<Templates> = PyOnceLock::new();
    let templates = TEMPLATES.get_or_try_init(py, || Templates::new(py))?;
    let (template, value) = match (verdict.ok, verdict.trapped) {
        (true, _) => (&templates.passed, Some(1)),
        (false, false) => (&templates.failed, Some(0)),
        (false, true) => (&templates.trapped, None),
    };
    let result = template.bind(py).copy()?;
    if verdict.value != value {
        result.set_item(intern!(py, "value"), verdict.value)?;
    }
    if let Some(failure) = failure {
        result.set_item(intern!(py, "reason"), failure.reason)?;
        result.set_item(intern!(py, "line"), failure.line)?;
    }
    Ok(result)
}

/// `check` fills in `ok`, and the values if they are wanted.
pub fn of_columns<'py>(
    py: Python<'py>,
    rows: usize,
    with_values: bool,
    as_arrays: bool,
    check: impl FnOnce(&mut [u8], Option<&mut [i64]>) -> Outcome<()>,
) -> Outcome<Bound<'py, PyDict>> {
    let mut values = None;
    let ok = PyByteArray::new_with(py, rows, |ok| {
        if !with_values {
            return Ok(check(ok, None)?);
        }
        let fill = |bytes: &mut [u8]| Ok(check(ok, Some(buffer::as_integers(bytes)))?);
        values = Some(PyByteArray::new_with(py, rows * size_of::<i64>(), fill)?);
        Ok(())
    })?;
    let column = |bytes: &Bound<'py, PyByteArray>, format, dtype| match as_arrays {
        true => numpy::from_buffer(bytes, dtype),
        false => PyMemoryView::from(bytes)?.call_method1("cast", (format,))?.call_method0("tolist"),
    };
    let result = dict!(py, { "ok": column(&ok, "?", "bool")? });
    if let Some(values) = values {
        result.set_item(intern!(py, "value"), column(&values, "q", "int64")?)?;
    }
    Ok(result)
}
