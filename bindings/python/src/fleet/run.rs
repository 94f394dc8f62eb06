//! A fleet's `run` and `ask`, for either kind of caller.

use flux_vm_core::{Host, HostCall};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::{Fleet, Object};
use crate::caller::Caller;
use crate::convert::real;
use crate::exception::{Failure, Outcome, Quoting};
use crate::integer::Integer;
use crate::report::describe_report;
use crate::run::limits;

impl Fleet {
    pub fn run_for<'py>(
        &self,
        caller: Caller<'_, 'py>,
        max_cycles: Option<&Object<'_>>,
        timeout: Option<&Object<'_>>,
        idle_timeout: Option<&Object<'_>>,
    ) -> Outcome<Bound<'py, PyDict>> {
        let (limits, budget) = limits(max_cycles, timeout)?;
        let idle_timeout = idle_timeout.map(|seconds| real(seconds, "idle_timeout")).transpose()?;
        let (py, mut host) = (caller.py(), FleetHost { caller, fleet: self });
        let report = self.fleet.run_until_idle(limits, idle_timeout, &mut host);
        Ok(describe_report(py, self.tidy_after(py, report).quoting([&budget])?)?)
    }

    pub fn ask_for(
        &self,
        caller: Caller<'_, '_>,
        id: &Object<'_>,
        value: &Object<'_>,
        timeout: Option<&Object<'_>>,
        max_cycles: Option<&Object<'_>>,
    ) -> Outcome<i32> {
        let (id, value) = (Integer::new(id, "id")?, Integer::new(value, "value")?);
        let (limits, budget) = limits(max_cycles, timeout)?;
        let (py, mut host) = (caller.py(), FleetHost { caller, fleet: self });
        let answer = self.fleet.ask(id.value, value.value, limits, &mut host);
        self.tidy_after(py, answer).quoting([&id, &value, &budget])
    }
}

struct FleetHost<'a, 'py> {
    caller: Caller<'a, 'py>,
    fleet: &'a Fleet,
}

impl Host for FleetHost<'_, '_> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Outcome<Option<i32>> {
        let (py, fleet) = (self.caller.py(), self.fleet);
        let Some(function) = fleet.functions.get(py, call.agent)? else { return Ok(None) };
        let vm = match fleet.agent(py, call.sender.into()) {
            // The temporary id of an ask is one that no agent can have.
            Err(Failure::Core(_)) => None,
            vm => vm?,
        };
        self.caller.send(&function, call, vm.as_ref())
    }

    fn poll(&mut self) -> Outcome<()> {
        self.caller.poll()
    }

    fn detach<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        self.caller.detach(work)
    }
}
