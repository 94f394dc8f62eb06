//! The static factories of `FluxVMException`, such as `division_by_zero`.

use flux_vm_core::Error;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::text;
use crate::exception::Failure;
use crate::integer::Integer;

/// The exception that the static factory of that name returns.
#[pyfunction]
pub fn standard_error(factory: &str, argument: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
    let numbered = |name, make: fn(i64) -> Error| {
        let number = Integer::new(argument, name)?;
        PyResult::Ok(Failure::from(make(number.value)).quoting([&number]))
    };
    let failure = match factory {
        "unknown_opcode" => numbered("opcode", Error::unknown_opcode)?,
        "invalid_format" => numbered("opcode", Error::invalid_format)?,
        "division_by_zero" => Error::division_by_zero().into(),
        "stack_overflow" => Error::stack_overflow().into(),
        "stack_underflow" => Error::stack_underflow().into(),
        "memory_fault" => numbered("address", Error::memory_fault)?,
        "panic" => Error::panic(&text(argument, "message")?).into(),
        "invalid_register" => numbered("reg", Error::invalid_register)?,
        "invalid_immediate" => numbered("imm", Error::invalid_immediate)?,
        "invalid_bytecode" => Error::invalid_bytecode(text(argument, "reason")?).into(),
        "cycle_budget_exceeded" => numbered("budget", Error::cycle_budget_exceeded)?,
        _ => return Err(PyValueError::new_err(format!("no factory is named {factory}"))),
    };
    Ok(PyErr::from(failure).into_value(argument.py()).into_any())
}
