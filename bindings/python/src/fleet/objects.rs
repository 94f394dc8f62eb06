//! Keeping a fleet's functions and `FluxVM` objects in step with its agents.

use flux_vm_core::Vm;
use pyo3::prelude::*;

use super::{Fleet, Object};
use crate::exception::Outcome;
use crate::vm::FluxVM;

impl Fleet {
    /// On a server, a call that fails may have cost this process agents.
    pub(super) fn tidy_after<T>(&self, py: Python<'_>, outcome: Outcome<T>) -> Outcome<T> {
        if outcome.is_err() {
            self.forget_departed(py)?;
        }
        outcome
    }

    /// Frees the objects of ids that have left this process. During a run, its end does that.
    pub(super) fn forget_departed(&self, py: Python<'_>) -> PyResult<()> {
        if !self.is_on_server() {
            return Ok(());
        }
        // With the GIL, so that no thread adds to a table in between.
        let Ok(hosted) = self.fleet.ids() else { return Ok(()) };
        // Kept until both tables are right, because a finalizer may use the fleet.
        let mut departed = Vec::new();
        for table in [&self.agents, &self.functions] {
            for id in table.ids(py)?.into_iter().filter(|id| hosted.binary_search(id).is_err()) {
                departed.push(table.remove(py, id)?);
            }
        }
        Ok(())
    }

    /// Ahead of `bind`, since another thread's run may call it before this one has the GIL back.
    pub(super) fn offer_function(&self, id: u32, function: &Object<'_>) -> PyResult<()> {
        let is_free = || self.functions.get(function.py(), id).map(|known| known.is_none());
        if !is_free()? {
            self.forget_departed(function.py())?;
        }
        if is_free()? { self.functions.insert(id, function) } else { Ok(()) }
    }

    /// With no server the table cannot be stale, and so it answers even during a run.
    pub(super) fn agent<'py>(&self, py: Python<'py>, id: i64) -> Outcome<Option<Object<'py>>> {
        if let (false, Ok(id)) = (self.is_on_server(), id.try_into())
            && let Some(object) = self.agents.get(py, id)?
        {
            return Ok(Some(object));
        }
        self.fleet.agent(id)?.map(|vm| self.object_for(py, id, vm)).transpose()
    }

    /// An id that is resumed again has a new handle, and so gets a new object.
    pub(super) fn object_for<'py>(&self, py: Python<'py>, id: i64, vm: Vm) -> Outcome<Object<'py>> {
        let id = id.try_into().expect("the core took the id");
        let wraps = |object: &Object<'_>| {
            object.cast_exact::<FluxVM>().is_ok_and(|object| object.get().wraps(&vm))
        };
        let known = || self.agents.get(py, id).map(|object| object.filter(wraps));
        if let Some(object) = known()? {
            return Ok(object);
        }
        let fresh = Bound::new(py, FluxVM::from(vm.clone()))?.into_any();
        // That may have started the collector, and so let another thread be first.
        let object = known()?.unwrap_or(fresh);
        self.agents.insert(id, &object)?;
        Ok(object)
    }
}
