//! `Disassembler`.

use std::sync::{Mutex, MutexGuard, PoisonError};

use flux_vm_core::Error;
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use pyo3::types::PyString;

use crate::convert::{Omittable, buffer, detach_if_long};
use crate::exception::Outcome;

/// Lists bytecode as lines of an address, its bytes and their meaning.
#[pyclass(module = "flux_vm", frozen, weakref)]
pub struct Disassembler(Mutex<flux_vm_core::Disassembler>);

#[pymethods]
impl Disassembler {
    #[new]
    #[pyo3(signature = (bytecode = Omittable(None)), text_signature = "(bytecode=b'')")]
    fn new(bytecode: Omittable<'_, '_>) -> Outcome<Self> {
        let code = bytecode.0.map_or(Ok(Vec::new()), |bytecode| copy(&bytecode))?;
        Ok(Self(Mutex::new(flux_vm_core::Disassembler::new(code))))
    }

    /// Start again, with other bytecode.
    fn load(&self, bytecode: &Bound<'_, PyAny>) -> Outcome<()> {
        let code = copy(bytecode)?;
        self.lock(bytecode.py()).load(code);
        Ok(())
    }

    /// Return the listing of all the bytecode, and move to its end.
    fn disassemble<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyString>> {
        let listing = {
            let lister = &mut *self.lock(py);
            detach_if_long(py, lister.code().len(), || lister.disassemble())?
        };
        Ok(PyString::from_bytes(py, listing.as_bytes())?)
    }

    /// Return the next line of the listing, or None at the end.
    fn disassemble_one(&self, py: Python<'_>) -> Option<String> {
        self.lock(py).disassemble_one()
    }

    /// Return the listing of the bytecode.
    #[staticmethod]
    fn disassemble_string<'py>(bytecode: &Bound<'py, PyAny>) -> Outcome<Bound<'py, PyString>> {
        let (py, bytecode) = (bytecode.py(), buffer(bytecode, "bytecode")?);
        let code = bytecode.as_bytes();
        let listing = detach_if_long(py, code.len(), || flux_vm_core::disassemble(code))?;
        Ok(PyString::from_bytes(py, listing.as_bytes())?)
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        let lister = self.lock(py);
        format!(
            "<flux_vm.Disassembler position={} size={}>",
            lister.position(),
            lister.code().len()
        )
    }
}

impl Disassembler {
    fn lock(&self, py: Python<'_>) -> MutexGuard<'_, flux_vm_core::Disassembler> {
        self.0.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner)
    }
}

fn copy(bytecode: &Bound<'_, PyAny>) -> Outcome<Vec<u8>> {
    let bytecode = buffer(bytecode, "bytecode")?;
    let bytes = bytecode.as_bytes();
    let mut code = Vec::new();
    code.try_reserve_exact(bytes.len()).map_err(|_| Error::out_of_memory(bytes.len()))?;
    code.extend_from_slice(bytes);
    Ok(code)
}
