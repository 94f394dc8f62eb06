//! `Disassembler`.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString, PyTuple};

use crate::convert::{Omittable, buffer, detach_if_long, new_bytes};
use crate::exception::Outcome;
use crate::integer::Integer;

/// Lists bytecode as lines of an address, its bytes and their meaning.
// It is never borrowed while other code can run, so no thread, and no fork, finds it taken.
#[pyclass(module = "flux_vm", weakref)]
pub struct Disassembler {
    code: Py<PyBytes>,
    position: usize,
}

#[pymethods]
impl Disassembler {
    #[new]
    #[pyo3(signature = (bytecode = Omittable(None)), text_signature = "(bytecode=b'')")]
    fn new(py: Python<'_>, bytecode: Omittable<'_, '_>) -> Outcome<Self> {
        let code = match bytecode.0 {
            // A copy, since a subclass of bytes could refer to anything.
            Some(bytecode) => new_bytes(py, buffer(&bytecode, "bytecode")?.as_bytes())?,
            None => PyBytes::new(py, b""),
        };
        Ok(Self { code: code.unbind(), position: 0 })
    }

    /// Start again, with other bytecode.
    fn load(slf: &Bound<'_, Self>, bytecode: &Bound<'_, PyAny>) -> Outcome<()> {
        let fresh = Self::new(slf.py(), Omittable(Some(bytecode.as_borrowed())))?;
        *slf.borrow_mut() = fresh;
        Ok(())
    }

    /// Return the listing of all the bytecode, and move to its end.
    fn disassemble<'py>(slf: &Bound<'py, Self>) -> Outcome<Bound<'py, PyString>> {
        let (code, _) = parts(slf);
        let listing = Self::disassemble_string(&code)?;
        let mut lister = slf.borrow_mut();
        // Another thread may have loaded other code meanwhile.
        if code.is(&lister.code) {
            lister.position = code.as_bytes().len();
        }
        Ok(listing)
    }

    /// Return the next line of the listing, or None at the end.
    fn disassemble_one(&mut self, py: Python<'_>) -> Option<String> {
        let code = self.code.as_bytes(py);
        let (line, next) = flux_vm_core::Disassembler::line_at(code, self.position)?;
        self.position = next;
        Some(line)
    }

    /// Return the listing of the bytecode.
    #[staticmethod]
    fn disassemble_string<'py>(bytecode: &Bound<'py, PyAny>) -> Outcome<Bound<'py, PyString>> {
        let (py, bytecode) = (bytecode.py(), buffer(bytecode, "bytecode")?);
        let code = bytecode.as_bytes();
        let listing = detach_if_long(py, code.len(), || flux_vm_core::disassemble(code))?;
        Ok(PyString::from_bytes(py, listing.as_bytes())?)
    }

    fn __reduce__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyTuple>> {
        let (code, position) = parts(slf);
        (slf.get_type(), (code,), position).into_pyobject(slf.py())
    }

    fn __setstate__(slf: &Bound<'_, Self>, position: &Bound<'_, PyAny>) -> PyResult<()> {
        let position = usize::try_from(Integer::new(position, "position")?.value).unwrap_or(0);
        let mut lister = slf.borrow_mut();
        lister.position = position.min(lister.code.as_bytes(slf.py()).len());
        Ok(())
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        let size = self.code.as_bytes(py).len();
        format!("<flux_vm.Disassembler position={} size={size}>", self.position)
    }
}

fn parts<'py>(lister: &Bound<'py, Disassembler>) -> (Bound<'py, PyBytes>, usize) {
    let Disassembler { code, position } = &*lister.borrow();
    (code.bind(lister.py()).clone(), *position)
}
