//! `Loader`.

use flux_vm_core::loader;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::convert::{buffer, new_bytes, path};
use crate::exception::{Failure, Outcome};

/// Reads and writes .flux files: bytecode behind a header.
#[pyclass(module = "flux_vm", frozen, weakref)]
pub struct Loader;

#[pymethods]
impl Loader {
    #[new]
    fn new() -> Self {
        Self
    }

    /// Return the bytecode in a .flux file.
    #[staticmethod]
    fn load<'py>(filename: &Bound<'py, PyAny>) -> Outcome<Bound<'py, PyBytes>> {
        let (py, path) = (filename.py(), path(filename, "filename")?);
        new_bytes(py, &py.detach(|| loader::load(&path))?)
    }

    /// Return the bytecode in the contents of a .flux file.
    #[staticmethod]
    fn from_string<'py>(data: &Bound<'py, PyAny>) -> Outcome<Bound<'py, PyBytes>> {
        new_bytes(data.py(), loader::from_bytes(buffer(data, "data")?.as_bytes())?)
    }

    /// Return the contents of a .flux file that holds the bytecode.
    #[staticmethod]
    fn create<'py>(code: &Bound<'py, PyAny>) -> Outcome<Bound<'py, PyBytes>> {
        new_bytes(code.py(), &loader::create(buffer(code, "code")?.as_bytes())?)
    }

    /// Return whether load accepts the file.
    #[staticmethod]
    fn validate(filename: &Bound<'_, PyAny>) -> PyResult<bool> {
        match path(filename, "filename") {
            Ok(path) => Ok(filename.py().detach(|| loader::validate(&path))),
            Err(Failure::Core(_)) => Ok(false),
            Err(Failure::Python(error)) => Err(error),
        }
    }

    fn __repr__(&self) -> &'static str {
        "Loader()"
    }
}
