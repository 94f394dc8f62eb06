//! Warnings, as a list and through Python's own channel.

use std::fmt::Display;

use flux_vm_core::Warning;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::dict;
use crate::shutdown;

pub fn list<'py>(py: Python<'py>, warnings: &[Warning]) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let describe = |warning: &Warning| {
        Ok(dict!(py, {
            "line": warning.line(),
            "column": warning.column(),
            "message": warning.message(),
        }))
    };
    warnings.iter().map(describe).collect()
}

/// Issues each as a `UserWarning`, which the caller's filters may turn into an exception.
pub fn issue(py: Python<'_>, warnings: &[impl Display]) -> PyResult<()> {
    for warning in warnings {
        // A native function has no frame, so the default stack level is the caller's line.
        shutdown::call(&py.import("warnings")?.getattr("warn")?, (warning.to_string(),))?;
    }
    Ok(())
}
