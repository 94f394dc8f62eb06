//! `Fleet`.

mod objects;
mod run;

use flux_vm_core::{FleetOptions, Format};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyString, PyTuple};
use pyo3::{PyTraverseError, PyVisit};

use crate::caller::Caller;
use crate::collector::collect_if_due;
use crate::convert::{Omittable, buffer, new_bytes, text};
use crate::exception::{Failure, Outcome, Quoting};
use crate::host::check_function;
use crate::integer::Integer;
use crate::program::{Program, raw_code};
use crate::report::describe_message;
use crate::server;
use crate::table::Table;
use crate::vm::{self, select};

type Object<'py> = Bound<'py, PyAny>;

/// VMs and functions that exchange messages, in the same order on every run.
///
/// Each mailbox holds mailbox_size messages. threads and engine, which is as FluxVM's,
/// change no result.
///
/// A pickle holds a snapshot. A copy, shallow or deep, also keeps the threads, the
/// engine and the very same bound functions.
///
/// With a url, such as 'redis://host:6379', it joins the fleet of that name on a Redis
/// server, where other processes may host other agents. They may take over this one's
/// once it has been silent for lease seconds, 10 by default. Such a fleet has no
/// snapshot or copy; close it, or use it in a with statement.
#[pyclass(module = "flux_vm", frozen, weakref)]
pub struct Fleet {
    fleet: flux_vm_core::Fleet,
    options: FleetOptions,
    functions: Table,
    /// Each `FluxVM` that has been handed out.
    agents: Table,
}

#[pymethods]
impl Fleet {
    #[new]
    #[pyo3(
        signature = (
            mailbox_size = Omittable(None), threads = Omittable(None), engine = None,
            *, url = None, name = None, lease = None,
        ),
        text_signature = "(mailbox_size=1024, threads=1, engine=None, *, url=None, name=None, lease=None)"
    )]
    fn new<'py>(
        py: Python<'py>,
        mailbox_size: Omittable<'_, 'py>,
        threads: Omittable<'_, 'py>,
        engine: Option<&Object<'_>>,
        url: Option<&Object<'_>>,
        name: Option<&Object<'_>>,
        lease: Option<&Object<'_>>,
    ) -> Outcome<Self> {
        let size = mailbox_size.integer("mailbox_size", FleetOptions::default().mailbox_size)?;
        let (mut options, threads) = options(threads, engine)?;
        options.mailbox_size = size.value;
        collect_if_due(py)?;
        let fleet = server::open(py, url, name, lease, options).quoting([&size, &threads])?;
        Ok(Self::holding(fleet, options))
    }

    /// Add a VM that runs a Program or bytecode from address 0, and return it.
    ///
    /// The id, from 0 to 2**30 - 1, must be free. The name is for errors and diagrams.
    #[pyo3(
        signature = (id, program, memory_size = Omittable(None), name = None),
        text_signature = "($self, id, program, memory_size=65536, name=None)"
    )]
    fn spawn<'py>(
        &self,
        id: &Object<'py>,
        program: &Object<'_>,
        memory_size: Omittable<'_, 'py>,
        name: Option<&Object<'_>>,
    ) -> Outcome<Object<'py>> {
        let (py, id) = (id.py(), Integer::new(id, "id")?);
        let program = match program.cast_exact::<Program>() {
            Ok(program) => program.get().0.clone(),
            Err(_) => {
                let code = raw_code(program, "program")?;
                flux_vm_core::Program::read("program", code.as_bytes(), Some(Format::Raw))?
            }
        };
        let size = vm::memory_size(memory_size)?;
        let name = name.map(|name| text(name, "name")).transpose()?;
        collect_if_due(py)?;
        let (number, bytes) = (id.value, size.value);
        let vm = self.reach(py, |fleet| fleet.spawn(number, &program, bytes, name.as_deref()));
        self.object_for(py, number, vm.quoting([&id, &size])?)
    }

    /// Take over a VM that is stored on the server, as of its last commit, and return it.
    ///
    /// Raise BUSY while another process has a live lease on it.
    fn resume<'py>(&self, id: &Object<'py>) -> Outcome<Object<'py>> {
        let (py, id) = (id.py(), Integer::new(id, "id")?);
        let number = id.value;
        collect_if_due(py)?;
        let vm = self.reach(py, |fleet| fleet.resume(number)).quoting([&id])?;
        self.object_for(py, number, vm)
    }

    /// Add an agent whose messages call fn(value, sender, vm), on the thread that runs.
    ///
    /// vm is the sender's FluxVM, or None if it has none. An integer that fn returns is
    /// sent back. What it raises comes out of run or ask. It may be async, for run_async
    /// and ask_async, which call it on their event loop.
    #[pyo3(signature = (id, r#fn, name = None))]
    fn bind(&self, id: &Object<'_>, r#fn: &Object<'_>, name: Option<&Object<'_>>) -> Outcome<()> {
        let (py, id) = (id.py(), Integer::new(id, "id")?);
        check_function(r#fn)?;
        let name = name.map(|name| text(name, "name")).transpose()?;
        let number = id.value;
        if let (true, Ok(id)) = (self.is_on_server(), number.try_into()) {
            self.offer_function(id, r#fn)?;
        }
        let id = self.reach(py, |fleet| fleet.bind(number, name.as_deref())).quoting([&id])?;
        Ok(self.functions.insert(id, r#fn)?)
    }

    /// Free the id of a VM or a function. The VM is then one like any other.
    fn remove(&self, py: Python<'_>, id: &Object<'_>) -> Outcome<()> {
        let id = Integer::new(id, "id")?;
        let number = id.value;
        let id = self.reach(py, |fleet| fleet.remove(number)).quoting([&id])?;
        drop((self.agents.remove(py, id)?, self.functions.remove(py, id)?));
        Ok(())
    }

    /// Return the FluxVM with that id, always the same object, or None.
    ///
    /// On a server, that is for as long as this process hosts it.
    fn get_agent<'py>(&self, id: &Object<'py>) -> Outcome<Option<Object<'py>>> {
        let (py, id) = (id.py(), Integer::new(id, "id")?);
        let number = id.value;
        if !self.is_on_server() {
            return self.agent(py, number).quoting([&id]);
        }
        let vm = self.reach(py, |fleet| fleet.agent(number)).quoting([&id])?;
        vm.map(|vm| self.object_for(py, number, vm)).transpose()
    }

    /// Return the ids of all VMs and functions of this process, in ascending order.
    fn get_ids(&self, py: Python<'_>) -> Outcome<Vec<u32>> {
        self.reach(py, flux_vm_core::Fleet::ids)
    }

    /// Send a message in the name of sender, who need not be in the fleet.
    fn deliver(&self, to: &Object<'_>, sender: &Object<'_>, value: &Object<'_>) -> Outcome<()> {
        let (to, sender) = (Integer::new(to, "to")?, Integer::new(sender, "sender")?);
        let (py, value) = (value.py(), Integer::new(value, "value")?);
        let (receiver, origin, word) = (to.value, sender.value, value.value);
        self.reach(py, |fleet| fleet.deliver(receiver, origin, word))
            .quoting([&to, &sender, &value])
    }

    /// Hold a VM to a protocol, such as 'loop x . recv 1 . send 1 . x', from now on.
    ///
    /// A VM that departs from it faults with PROTOCOL_VIOLATION.
    fn expect(&self, id: &Object<'_>, text: &Object<'_>) -> Outcome<()> {
        let (py, id) = (id.py(), Integer::new(id, "id")?);
        let (number, text) = (id.value, self::text(text, "text")?);
        self.reach(py, |fleet| fleet.expect(number, &text)).quoting([&id])
    }

    /// Run until no agent can go on; return halted, faulted, waiting, deadlocks and dropped.
    ///
    /// max_cycles is each agent's total. Raise INTERRUPTED after timeout seconds; a later
    /// run resumes. Other threads and signal handlers run meanwhile.
    ///
    /// On a server it waits for messages, and returns after idle_timeout seconds with nothing
    /// to do. The report then has set_aside too.
    #[pyo3(signature = (max_cycles = None, timeout = None, idle_timeout = None))]
    fn run<'py>(
        &self,
        py: Python<'py>,
        max_cycles: Option<&Object<'_>>,
        timeout: Option<&Object<'_>>,
        idle_timeout: Option<&Object<'_>>,
    ) -> Outcome<Bound<'py, PyDict>> {
        self.run_for(Caller::Thread(py), max_cycles, timeout, idle_timeout)
    }

    /// Send a request from a temporary id, run until the agent answers, and return that.
    #[pyo3(signature = (id, value, timeout = None, max_cycles = None))]
    fn ask(
        &self,
        py: Python<'_>,
        id: &Object<'_>,
        value: &Object<'_>,
        timeout: Option<&Object<'_>>,
        max_cycles: Option<&Object<'_>>,
    ) -> Outcome<i32> {
        self.ask_for(Caller::Thread(py), id, value, timeout, max_cycles)
    }

    /// Commit, and leave this process's agents for another to resume at once.
    ///
    /// A run in progress raises INTERRUPTED, and then closes. With no server it does nothing.
    fn close(&self, py: Python<'_>) -> Outcome<()> {
        self.reach(py, flux_vm_core::Fleet::close)?;
        Ok(self.forget_departed(py)?)
    }

    fn __enter__(slf: Bound<'_, Self>) -> Bound<'_, Self> {
        slf
    }

    #[pyo3(signature = (_kind, _error, _traceback, /))]
    fn __exit__(
        &self,
        py: Python<'_>,
        _kind: &Object<'_>,
        _error: &Object<'_>,
        _traceback: &Object<'_>,
    ) -> Outcome<()> {
        self.close(py)
    }

    /// Make the run in progress raise INTERRUPTED, from another thread or a signal handler.
    fn interrupt(&self) {
        self.fleet.interrupt();
    }

    /// Keep the latest limit messages from now on, up to 2**20. With 0, keep none.
    fn set_trace_limit(&self, limit: &Object<'_>) -> Outcome<()> {
        let (py, limit) = (limit.py(), Integer::new(limit, "limit")?);
        let number = limit.value;
        self.reach(py, |fleet| fleet.set_trace_limit(number)).quoting([&limit])
    }

    /// Return the kept messages, oldest first: dicts of sender, to, kind, value and dropped.
    fn get_trace<'py>(&self, py: Python<'py>) -> Outcome<Vec<Bound<'py, PyDict>>> {
        let trace = self.reach(py, flux_vm_core::Fleet::trace)?;
        trace.into_iter().map(|message| Ok(describe_message(py, message)?)).collect()
    }

    /// Return the trace as a Mermaid sequence diagram.
    fn to_mermaid(&self, py: Python<'_>) -> Outcome<String> {
        self.reach(py, flux_vm_core::Fleet::to_mermaid)
    }

    /// Return the whole state as bytes, which any host can restore.
    ///
    /// Of bound functions they hold only the ids and names.
    fn snapshot<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyBytes>> {
        new_bytes(py, &self.fleet.snapshot()?)
    }

    /// Take on the state in a snapshot, or raise INVALID_SNAPSHOT and change nothing.
    ///
    /// An id that is a VM in both keeps its FluxVM, and a function in both stays bound.
    fn restore(&self, py: Python<'_>, data: &Object<'_>) -> Outcome<()> {
        self.fleet.restore(buffer(data, "data")?.as_bytes())?;
        let ids = self.fleet.ids()?;
        let is_vm = |id: u32| self.fleet.agent(id.into()).map(|vm| vm.is_some());
        // Kept until both tables are right, because a finalizer may use the fleet.
        let mut departed = Vec::new();
        for id in self.agents.ids(py)? {
            if !is_vm(id)? {
                departed.push(self.agents.remove(py, id)?);
            }
        }
        for id in self.functions.ids(py)? {
            if is_vm(id)? || ids.binary_search(&id).is_err() {
                departed.push(self.functions.remove(py, id)?);
            }
        }
        Ok(())
    }

    /// Return a new fleet in the state of a snapshot. Bind its functions again before it runs.
    ///
    /// Raise INVALID_SNAPSHOT if it is damaged, or if its agents have more than max_memory
    /// bytes of memory in all.
    #[staticmethod]
    #[pyo3(
        signature = (data, max_memory = None, threads = Omittable(None), engine = None),
        text_signature = "(data, max_memory=None, threads=1, engine=None)"
    )]
    fn from_snapshot(
        data: &Object<'_>,
        max_memory: Option<&Object<'_>>,
        threads: Omittable<'_, '_>,
        engine: Option<&Object<'_>>,
    ) -> Outcome<Self> {
        let data = buffer(data, "data")?;
        let limit = max_memory.map(|limit| Integer::new(limit, "max_memory")).transpose()?;
        let max_memory = limit.as_ref().map(|limit| limit.value);
        let (options, threads) = options(threads, engine)?;
        collect_if_due(data.py())?;
        let fleet = flux_vm_core::Fleet::from_snapshot(data.as_bytes(), max_memory, options);
        Ok(Self::holding(fleet.quoting([&threads, &limit.unwrap_or_default()])?, options))
    }

    fn __reduce__<'py>(slf: &Bound<'py, Self>) -> Outcome<Bound<'py, PyTuple>> {
        let (py, make) = (slf.py(), slf.get_type().getattr("from_snapshot")?);
        Ok((make, (slf.get().snapshot(py)?,)).into_pyobject(py)?)
    }

    fn __copy__(&self, py: Python<'_>) -> Outcome<Self> {
        collect_if_due(py)?;
        let functions = self.functions.duplicate(py)?;
        let fleet =
            flux_vm_core::Fleet::from_snapshot(&self.fleet.snapshot()?, None, self.options)?;
        for id in functions.ids(py)? {
            fleet.bind(id.into(), None)?;
        }
        Ok(Self { fleet, options: self.options, functions, agents: Table::default() })
    }

    #[pyo3(signature = (_memo, /))]
    fn __deepcopy__(&self, py: Python<'_>, _memo: &Object<'_>) -> Outcome<Self> {
        self.__copy__(py)
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let mut place = String::new();
        if let Some((name, server)) = self.fleet.name().zip(self.fleet.server()) {
            let quote = |text| PyString::new(py, text).repr();
            place = format!(" name={} server={}", quote(name)?, quote(server)?);
        }
        Ok(match self.get_ids(py) {
            Ok(ids) => {
                let threads = self.options.threads;
                format!("<flux_vm.Fleet{place} agents={} threads={threads}>", ids.len())
            }
            Err(_) => format!("<flux_vm.Fleet{place} busy>"),
        })
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.functions.traverse(&visit)?;
        self.agents.traverse(&visit)
    }
}

impl Fleet {
    fn holding(fleet: flux_vm_core::Fleet, options: FleetOptions) -> Self {
        Self { fleet, options, functions: Table::default(), agents: Table::default() }
    }

    fn is_on_server(&self) -> bool {
        self.fleet.server().is_some()
    }

    /// For a call that may wait for the server, or for another thread that does.
    fn reach<T: Send>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(&flux_vm_core::Fleet) -> flux_vm_core::Result<T> + Send,
    ) -> Outcome<T> {
        if !self.is_on_server() {
            return Ok(call(&self.fleet)?);
        }
        self.tidy_after(py, py.detach(|| call(&self.fleet)).map_err(Failure::from))
    }
}

impl Drop for Fleet {
    fn drop(&mut self) {
        // The core's own drop would hold the GIL while it tries to close.
        if self.is_on_server()
            && let Ok(empty) = flux_vm_core::Fleet::new(FleetOptions::default())
        {
            let fleet = std::mem::replace(&mut self.fleet, empty);
            Python::try_attach(|py| py.detach(|| drop(fleet)));
        }
    }
}

/// The options, and the number of threads as an error should quote it.
fn options<'py>(
    threads: Omittable<'_, 'py>,
    engine: Option<&Object<'_>>,
) -> Outcome<(FleetOptions, Integer<'py>)> {
    let mut options = FleetOptions::default();
    let threads = threads.integer("threads", options.threads)?;
    (options.threads, options.engine) = (threads.value, select(engine)?);
    Ok((options, threads))
}
