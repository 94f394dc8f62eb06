//! Python's side of a run: bound functions, signals and the GIL.

use flux_vm_core::{Host, HostCall, Step, word};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::convert::{dict, wrong_type};
use crate::exception::{Failure, Outcome};
use crate::integer::Integer;
use crate::shutdown;
use crate::table::Table;

/// The tracing function is kept under an id that no agent can have.
pub const TRACER: u32 = u32::MAX;

pub struct PythonHost<'a, 'py> {
    pub vm: &'a Bound<'py, PyAny>,
    pub callbacks: &'a Table,
}

impl Host for PythonHost<'_, '_> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Outcome<Option<i32>> {
        let Some(function) = self.callbacks.get(self.vm.py(), call.agent)? else { return Ok(None) };
        call_function(&function, call, Some(self.vm))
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

pub fn check_function(function: &Bound<'_, PyAny>) -> PyResult<()> {
    if function.is_callable() { Ok(()) } else { Err(wrong_type(function, "fn", "callable")) }
}

/// Gives a message to a bound function, and returns its reply.
#[inline]
pub fn call_function<'py>(
    function: &Bound<'py, PyAny>,
    call: HostCall,
    vm: Option<&Bound<'py, PyAny>>,
) -> Outcome<Option<i32>> {
    let result = shutdown::call(function, (call.value, call.sender, vm))?;
    if result.is_none() {
        return Ok(None);
    }
    match result.extract::<i64>().map(word) {
        Ok(Ok(value)) => Ok(Some(value)),
        _ => Err(bad_result(call.agent, &result).into()),
    }
}

#[cold]
fn bad_result(agent: u32, result: &Bound<'_, PyAny>) -> PyErr {
    let name = format!("the result of the function bound to {agent}");
    let expected = "None or an integer from -2**31 to 2**32 - 1";
    match Integer::expecting(result, &name, expected) {
        Ok(found) => PyTypeError::new_err(format!("{name} must be {expected}, not {found}")),
        Err(error) => error,
    }
}
