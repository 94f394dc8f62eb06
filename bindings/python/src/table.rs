//! Python's objects by the id of an agent.

use std::sync::OnceLock;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use pyo3::{PyTraverseError, PyVisit};

/// A dict needs no lock of ours, which `fork` could leave held, and the collector can clear it to
/// break a cycle.
#[derive(Default)]
pub struct Table(OnceLock<Py<PyDict>>);

impl Table {
    pub fn get<'py>(&self, py: Python<'py>, id: u32) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.0.get().map_or(Ok(None), |objects| objects.bind(py).get_item(id))
    }

    pub fn insert(&self, id: u32, object: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = object.py();
        if let Some(objects) = self.0.get() {
            return objects.bind(py).set_item(id, object);
        }
        // Made outside the lock, because an allocation may start the collector, which runs any code.
        let empty = PyDict::new(py);
        self.0.get_or_init(|| empty.unbind()).bind(py).set_item(id, object)
    }

    /// Returns the object, since dropping it may run any code.
    pub fn remove<'py>(&self, py: Python<'py>, id: u32) -> PyResult<Option<Bound<'py, PyAny>>> {
        let object = self.get(py, id)?;
        if let (Some(objects), Some(_)) = (self.0.get(), &object) {
            objects.bind(py).del_item(id)?;
        }
        Ok(object)
    }

    pub fn ids(&self, py: Python<'_>) -> PyResult<Vec<u32>> {
        let entries = self.0.get().into_iter().flat_map(|objects| objects.bind(py));
        entries.map(|(id, _)| id.extract()).collect()
    }

    /// The same objects, in a table of their own.
    pub fn duplicate(&self, py: Python<'_>) -> PyResult<Self> {
        let Some(objects) = self.0.get() else { return Ok(Self::default()) };
        Ok(Self(objects.bind(py).copy()?.unbind().into()))
    }

    pub fn traverse(&self, visit: &PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(self.0.get())
    }
}
