//! What a VM or a fleet says of its messages, as dicts.

use flux_vm_core::{Report, TracedMessage, Wait};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::dict;
use crate::exception;

pub fn describe_wait(py: Python<'_>, wait: Wait) -> PyResult<Bound<'_, PyDict>> {
    Ok(dict!(py, { "kind": wait.kind.name(), "agent": wait.agent }))
}

pub fn describe_message(py: Python<'_>, message: TracedMessage) -> PyResult<Bound<'_, PyDict>> {
    Ok(dict!(py, {
        "sender": message.from,
        "to": message.to.cast_signed(),
        "kind": message.kind.name(),
        "value": message.value,
        "dropped": message.is_dropped,
    }))
}

pub fn describe_report(py: Python<'_>, report: Report) -> PyResult<Bound<'_, PyDict>> {
    let (faulted, waiting) = (PyDict::new(py), PyDict::new(py));
    for (id, error) in &report.faulted {
        faulted.set_item(id, exception::instance(py, error, error.message())?)?;
    }
    for (id, wait) in report.waiting {
        waiting.set_item(id, describe_wait(py, wait)?)?;
    }
    let described = dict!(py, {
        "halted": report.halted,
        "faulted": faulted,
        "waiting": waiting,
        "deadlocks": report.deadlocks,
        "dropped": report.dropped,
    });
    if let Some(count) = report.set_aside {
        described.set_item("set_aside", count)?;
    }
    Ok(described)
}
