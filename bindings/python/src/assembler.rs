//! `Assembler`.

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::convert::new_bytes;
use crate::exception::Outcome;
use crate::program::assemble;
use crate::warnings;

/// Turns assembly source into bytecode. Program.from_source also keeps labels and lines.
#[pyclass(module = "flux_vm", frozen, weakref)]
pub struct Assembler;

#[pymethods]
impl Assembler {
    #[new]
    fn new() -> Self {
        Self
    }

    /// Return the bytecode for source, which is a str, or bytes in UTF-8 or UTF-16.
    ///
    /// Mistakes raise one FluxVMException that locates them. Source that is valid but
    /// suspect gives a UserWarning.
    #[staticmethod]
    fn assemble<'py>(source: &Bound<'py, PyAny>) -> Outcome<Bound<'py, PyBytes>> {
        let py = source.py();
        let program = assemble(source, "source")?;
        warnings::issue(py, program.warnings())?;
        new_bytes(py, program.code())
    }

    fn __repr__(&self) -> &'static str {
        "Assembler()"
    }
}
