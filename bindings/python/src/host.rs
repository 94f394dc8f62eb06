//! Python's side of a run: bound functions, signals and the GIL.

use std::sync::OnceLock;

use flux_vm_core::{Host, HostCall, Step, word};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pyo3::{PyTraverseError, PyVisit};

use crate::convert::dict;
use crate::exception::{Failure, Outcome};
use crate::integer::Integer;
use crate::shutdown;

/// The tracing function is kept under an id that no agent can have.
pub const TRACER: u32 = u32::MAX;

/// Bound functions by id. A dict needs no lock of ours, which `fork` could leave held, and the
/// collector can clear it to break a cycle.
#[derive(Default)]
pub struct Callbacks(OnceLock<Py<PyDict>>);

impl Callbacks {
    pub fn insert(&self, agent: u32, function: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = function.py();
        // Made outside the lock, because an allocation may start the collector, which runs any code.
        let empty = PyDict::new(py);
        self.0.get_or_init(|| empty.unbind()).bind(py).set_item(agent, function)
    }

    pub fn remove(&self, py: Python<'_>, agent: u32) -> PyResult<()> {
        match self.0.get().map(|functions| functions.bind(py)) {
            Some(functions) if functions.contains(agent)? => functions.del_item(agent),
            _ => Ok(()),
        }
    }

    /// The same functions, in a table of their own.
    pub fn duplicate(&self, py: Python<'_>) -> PyResult<Self> {
        let Some(functions) = self.0.get() else { return Ok(Self::default()) };
        Ok(Self(functions.bind(py).copy()?.unbind().into()))
    }

    pub fn traverse(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(self.0.get())
    }

    fn get<'py>(&self, py: Python<'py>, agent: u32) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.0.get().map_or(Ok(None), |functions| functions.bind(py).get_item(agent))
    }
}

pub struct PythonHost<'a, 'py> {
    pub vm: &'a Bound<'py, PyAny>,
    pub callbacks: &'a Callbacks,
}

impl Host for PythonHost<'_, '_> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Outcome<Option<i32>> {
        let Some(function) = self.callbacks.get(self.vm.py(), call.agent)? else { return Ok(None) };
        let result = shutdown::call(&function, (call.value, call.sender, self.vm))?;
        if result.is_none() {
            return Ok(None);
        }
        match result.extract::<i64>().map(word) {
            Ok(Ok(value)) => Ok(Some(value)),
            _ => Err(bad_result(call.agent, &result).into()),
        }
    }

    fn trace(&mut self, step: Step) -> Outcome<()> {
        let py = self.vm.py();
        let Some(function) = self.callbacks.get(py, TRACER)? else { return Ok(()) };
        let step = dict!(py, {
            "pc": step.pc,
            "cycle": step.cycle,
            "line": step.source_line,
            "instruction": step.to_string(),
        });
        Ok(shutdown::call(&function, (step, self.vm)).map(drop)?)
    }

    fn poll(&mut self) -> Outcome<()> {
        Ok(self.vm.py().check_signals()?)
    }

    fn detach<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        self.vm.py().detach(work)
    }
}

#[cold]
fn bad_result(agent: u32, result: &Bound<'_, PyAny>) -> PyErr {
    let name = format!("the result of the function bound to {agent}");
    let expected = "None or an integer from -2**31 to 2**32 - 1";
    match Integer::expecting(result, &name, expected) {
        Ok(integer) => {
            let digits = integer.value.to_string();
            let found = integer.quote_in(&digits).unwrap_or(digits);
            PyTypeError::new_err(format!("{name} must be {expected}, not {found}"))
        }
        Err(error) => error,
    }
}
