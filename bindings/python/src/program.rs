//! `Program`.

use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyDict, PyTuple};

use crate::collector::collect_if_due;
use crate::convert::{self, buffer, buffer_expecting, detach_if_long, new_bytes};
use crate::exception::Outcome;
use crate::integer::Integer;

/// Immutable bytecode with its labels, source lines and warnings.
///
/// Make one with from_source, from_bytes or from_file. Two are equal if their code,
/// labels and lines are. A pickle keeps those, and not the warnings.
#[pyclass(module = "flux_vm", frozen, weakref, eq, hash)]
#[derive(PartialEq, Hash)]
pub struct Program(pub flux_vm_core::Program);

#[pymethods]
impl Program {
    /// Assemble a str, or bytes in UTF-8 or UTF-16. Warnings are listed, not raised.
    #[staticmethod]
    fn from_source(text: &Bound<'_, PyAny>) -> Outcome<Self> {
        collect_if_due(text.py())?;
        assemble(text, "text").map(Self)
    }

    /// Take the contents of a .flux file, or raw bytecode. This never assembles.
    #[staticmethod]
    fn from_bytes(data: &Bound<'_, PyAny>) -> Outcome<Self> {
        collect_if_due(data.py())?;
        Ok(Self(flux_vm_core::Program::from_bytes(buffer(data, "data")?.as_bytes())?))
    }

    /// Read a .flux file, source or raw bytecode, telling which by its content.
    #[staticmethod]
    fn from_file(py: Python<'_>, path: &Bound<'_, PyAny>) -> Outcome<Self> {
        let path = convert::path(path, "path")?;
        collect_if_due(py)?;
        Ok(Self(py.detach(|| flux_vm_core::Program::from_file(&path))?))
    }

    /// The bytecode, with no header.
    #[getter]
    fn code<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyBytes>> {
        new_bytes(py, self.0.code())
    }

    /// A new dict of each label's address, in order of address.
    #[getter]
    fn symbols<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.0.symbols().into_py_dict(py)
    }

    /// A new list of the assembler's warnings: dicts of line, column and message.
    #[getter]
    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        crate::warnings::list(py, self.0.warnings())
    }

    /// Return the source line, counted from 1, that made the byte at address, or None.
    fn line_at(&self, address: &Bound<'_, PyAny>) -> PyResult<Option<u32>> {
        Ok(self.0.line_at(Integer::new(address, "address")?.value))
    }

    /// Return the address of the code of that source line or the next that has any, or None.
    fn address_of_line(&self, line: &Bound<'_, PyAny>) -> PyResult<Option<u32>> {
        let line = Integer::new(line, "line")?.value.try_into().ok();
        Ok(line.and_then(|line| self.0.address_of_line(line)))
    }

    /// Return the contents of a .flux file that keeps the labels and source lines.
    fn to_bytes<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyBytes>> {
        new_bytes(py, &self.0.to_bytes()?)
    }

    /// Return the listing, with labels.
    fn disassemble(&self, py: Python<'_>) -> Outcome<String> {
        Ok(detach_if_long(py, self.0.code().len(), || self.0.disassemble())?)
    }

    /// Return source that assembles to the same code.
    fn to_source(&self, py: Python<'_>) -> Outcome<String> {
        Ok(detach_if_long(py, self.0.code().len(), || self.0.to_source())?)
    }

    fn __reduce__<'py>(slf: &Bound<'py, Self>) -> Outcome<Bound<'py, PyTuple>> {
        let (py, make) = (slf.py(), slf.get_type().getattr("from_bytes")?);
        Ok((make, (slf.get().to_bytes(py)?,)).into_pyobject(py)?)
    }

    fn __copy__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    #[pyo3(signature = (_memo, /))]
    fn __deepcopy__(slf: Py<Self>, _memo: &Bound<'_, PyAny>) -> Py<Self> {
        slf
    }

    fn __repr__(&self) -> String {
        let (size, symbols) = (self.0.code().len(), self.0.symbols().count());
        let warnings = self.0.warnings().len();
        format!("<flux_vm.Program size={size} symbols={symbols} warnings={warnings}>")
    }
}

/// Bytecode, for a parameter that also takes a `Program`.
pub fn raw_code<'py>(object: &Bound<'py, PyAny>, name: &str) -> Outcome<Bound<'py, PyBytes>> {
    buffer_expecting(object, name, "a bytes-like object or a Program")
}

pub fn assemble(source: &Bound<'_, PyAny>, name: &str) -> Outcome<flux_vm_core::Program> {
    let source = convert::source(source, name)?;
    let bytes = source.as_bytes();
    Ok(detach_if_long(source.py(), bytes.len(), || flux_vm_core::Program::from_source(bytes))?)
}
