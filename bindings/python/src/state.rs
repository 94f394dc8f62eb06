//! The members of `VMState`, which is written in Python.

use flux_vm_core::State;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;

static MEMBERS: PyOnceLock<Vec<(State, Py<PyAny>)>> = PyOnceLock::new();

/// Finds the members now, because nothing can be imported once the interpreter is shutting down.
/// Returns their class.
pub fn initialize(py: Python<'_>) -> PyResult<Bound<'_, PyType>> {
    Ok(member(py, State::Halted)?.bind(py).get_type())
}

pub fn member(py: Python<'_>, state: State) -> PyResult<&'static Py<PyAny>> {
    let found = members(py)?.iter().find(|(known, _)| *known == state);
    Ok(&found.expect("State::ALL has every state").1)
}

fn members(py: Python<'_>) -> PyResult<&'static Vec<(State, Py<PyAny>)>> {
    MEMBERS.get_or_try_init(py, || {
        let class = py.import("flux_vm._state")?.getattr("VMState")?;
        let member = |state: State| Ok((state, class.call1((state.name(),))?.unbind()));
        State::ALL.into_iter().map(member).collect()
    })
}
