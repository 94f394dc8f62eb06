//! The runs behind the `_async` methods. Each is called on a thread of its own, with a `Relay` of
//! `flux_vm._relay` and then the arguments of the method that it stands for.

use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::caller::Caller;
use crate::exception::Outcome;
use crate::fleet::Fleet;
use crate::vm::FluxVM;

type Object<'py> = Bound<'py, PyAny>;

#[pyfunction]
pub fn run_vm<'py>(
    relay: &Object<'py>,
    vm: &Bound<'py, FluxVM>,
    max_cycles: Option<&Object<'_>>,
    timeout: Option<&Object<'_>>,
) -> Outcome<()> {
    FluxVM::run_for(Caller::Task(relay), vm, max_cycles, timeout)
}

#[pyfunction]
pub fn call_vm<'py>(
    relay: &Object<'py>,
    vm: &Bound<'py, FluxVM>,
    entry: &Object<'py>,
    args: &Object<'py>,
    max_cycles: Option<&Object<'py>>,
    timeout: Option<&Object<'_>>,
) -> Outcome<i32> {
    FluxVM::call_for(Caller::Task(relay), vm, entry, Some(args), max_cycles, timeout)
}

#[pyfunction]
pub fn run_fleet<'py>(
    relay: &Object<'py>,
    fleet: &Fleet,
    max_cycles: Option<&Object<'_>>,
    timeout: Option<&Object<'_>>,
    idle_timeout: Option<&Object<'_>>,
) -> Outcome<Bound<'py, PyDict>> {
    fleet.run_for(Caller::Task(relay), max_cycles, timeout, idle_timeout)
}

#[pyfunction]
pub fn ask_fleet(
    relay: &Object<'_>,
    fleet: &Fleet,
    id: &Object<'_>,
    value: &Object<'_>,
    timeout: Option<&Object<'_>>,
    max_cycles: Option<&Object<'_>>,
) -> Outcome<i32> {
    fleet.ask_for(Caller::Task(relay), id, value, timeout, max_cycles)
}
