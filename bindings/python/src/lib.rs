//! `flux_vm._native`, the compiled part of the Python package in `python/`. Doc comments on classes
//! and methods are their docstrings.

mod assembler;
mod caller;
mod collector;
mod constraint;
mod convert;
mod disassembler;
mod exception;
mod factories;
mod fleet;
mod host;
mod integer;
mod loader;
mod program;
mod relayed;
mod report;
mod run;
mod server;
mod shutdown;
mod state;
mod table;
mod type_error;
mod vm;
mod warnings;

use std::ffi::OsString;

use flux_vm_core::Engine;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

/// Run the flux-vm command, and return its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| flux_vm_cli::main(arguments))
}

/// The compiled part of flux_vm.
#[pymodule(gil_used = true)]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    // This runs again if the package is loaded again. PyO3's classes are then the same ones, so
    // the two that are written in Python must be too.
    module.add("FluxVMException", exception::initialize(py)?)?;
    module.add("VMState", state::initialize(py)?)?;
    module.add_class::<assembler::Assembler>()?;
    module.add_class::<constraint::Constraint>()?;
    module.add_class::<disassembler::Disassembler>()?;
    module.add_class::<fleet::Fleet>()?;
    module.add_class::<vm::FluxVM>()?;
    module.add_class::<loader::Loader>()?;
    module.add_class::<program::Program>()?;
    module.add_function(wrap_pyfunction!(factories::standard_error, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_function(wrap_pyfunction!(relayed::run_vm, module)?)?;
    module.add_function(wrap_pyfunction!(relayed::call_vm, module)?)?;
    module.add_function(wrap_pyfunction!(relayed::run_fleet, module)?)?;
    module.add_function(wrap_pyfunction!(relayed::ask_fleet, module)?)?;
    module.add("ENGINES", PyTuple::new(py, Engine::ALL.iter().map(|engine| engine.name()))?)?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
