//! The host of a VM's run: its bound functions and its tracing function.

use flux_vm_core::{Host, HostCall, Step};
use pyo3::prelude::*;

use crate::caller::Caller;
use crate::convert::dict;
use crate::exception::{Failure, Outcome};
use crate::table::Table;
use crate::type_error::wrong_type;

/// The tracing function is kept under an id that no agent can have.
pub const TRACER: u32 = u32::MAX;

pub struct PythonHost<'a, 'py> {
    pub caller: Caller<'a, 'py>,
    pub vm: &'a Bound<'py, PyAny>,
    pub callbacks: &'a Table,
}

impl Host for PythonHost<'_, '_> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Outcome<Option<i32>> {
        let Some(function) = self.callbacks.get(self.vm.py(), call.agent)? else { return Ok(None) };
        self.caller.send(&function, call, Some(self.vm))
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
        Ok(self.caller.call(&function, (step, self.vm)).map(drop)?)
    }

    fn poll(&mut self) -> Outcome<()> {
        self.caller.poll()
    }

    fn detach<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        self.caller.detach(work)
    }
}

pub fn check_function(function: &Bound<'_, PyAny>) -> PyResult<()> {
    if function.is_callable() { Ok(()) } else { Err(wrong_type(function, "fn", "callable")) }
}
