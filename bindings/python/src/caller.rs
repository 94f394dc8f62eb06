//! How a run reaches Python: for its bound functions, for signals and for the GIL.

use flux_vm_core::{HostCall, word};
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::exception::Outcome;
use crate::integer::Integer;
use crate::shutdown::{self, call_method};

type Object<'py> = Bound<'py, PyAny>;

/// Whoever waits for the run.
#[derive(Clone, Copy)]
pub enum Caller<'a, 'py> {
    /// The thread that runs.
    Thread(Python<'py>),
    /// A task of an event loop, behind a `Relay` of `flux_vm._relay`.
    Task(&'a Object<'py>),
}

impl<'py> Caller<'_, 'py> {
    #[inline]
    pub fn py(self) -> Python<'py> {
        match self {
            Self::Thread(py) => py,
            Self::Task(relay) => relay.py(),
        }
    }

    /// Has the caller call a function.
    #[inline]
    pub fn call(
        self,
        function: &Object<'py>,
        arguments: impl IntoPyObject<'py, Output = Bound<'py, PyTuple>, Error: Into<PyErr>>,
    ) -> PyResult<Object<'py>> {
        match self {
            Self::Thread(_) => shutdown::call(function, arguments),
            Self::Task(relay) => {
                shutdown::call(&relay.getattr(intern!(relay.py(), "call"))?, (function, arguments))
            }
        }
    }

    /// Gives a message to a bound function, and returns its reply.
    #[inline]
    pub fn send(
        self,
        function: &Object<'py>,
        call: HostCall,
        vm: Option<&Object<'py>>,
    ) -> Outcome<Option<i32>> {
        let result = self.call(function, (call.value, call.sender, vm))?;
        if result.is_none() {
            return Ok(None);
        }
        match result.extract::<i64>().map(word) {
            Ok(Ok(value)) => Ok(Some(value)),
            _ => Err(self.bad_result(call.agent, &result).unwrap_or_else(|error| error).into()),
        }
    }

    /// Fails if the caller wants the run to end.
    #[inline]
    pub fn poll(self) -> Outcome<()> {
        Ok(match self {
            Self::Thread(py) => py.check_signals(),
            Self::Task(relay) => call_method(relay, "poll").map(drop),
        }?)
    }

    pub fn detach<T: Send>(self, work: impl FnOnce() -> T + Send) -> T {
        // A fleet may wait for its server before it first polls.
        if let Self::Task(relay) = self
            && let Err(error) = call_method(relay, "release_loop")
        {
            error.write_unraisable(relay.py(), Some(relay));
        }
        self.py().detach(work)
    }

    #[cold]
    fn bad_result(self, agent: u32, result: &Object<'py>) -> PyResult<PyErr> {
        let name = format!("the result of the function bound to {agent}");
        let expected = "None or an integer from -2**31 to 2**32 - 1";
        if matches!(self, Self::Thread(_)) && result.get_type().hasattr("__await__")? {
            // Or Python would also warn that it was never awaited.
            if result.is_instance(&self.py().import("types")?.getattr("CoroutineType")?)? {
                call_method(result, "close")?;
            }
            return Ok(PyTypeError::new_err(format!(
                "{name} must be {expected}, not {}: use run_async, call_async or ask_async, \
                 which await it",
                result.get_type().name()?
            )));
        }
        let found = Integer::expecting(result, &name, expected)?;
        Ok(PyTypeError::new_err(format!("{name} must be {expected}, not {found}")))
    }
}
