//! `Fleet`.

use flux_vm_core::{FleetOptions, Format, Host, HostCall};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyTuple};
use pyo3::{PyTraverseError, PyVisit};

use crate::convert::{Omittable, buffer, new_bytes, text};
use crate::exception::{Failure, Outcome, Quoting};
use crate::host::{call_function, check_function};
use crate::integer::Integer;
use crate::program::{Program, raw_code};
use crate::report::{describe_message, describe_report};
use crate::run::limits;
use crate::table::Table;
use crate::vm::{self, FluxVM, select};

type Object<'py> = Bound<'py, PyAny>;

/// VMs and functions that exchange messages, in the same order on every run.
///
/// Each mailbox holds mailbox_size messages. threads and engine, which is as FluxVM's,
/// change no result.
///
/// A pickle holds a snapshot. A copy, shallow or deep, also keeps the threads, the
/// engine and the very same bound functions.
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
        signature = (mailbox_size = Omittable(None), threads = Omittable(None), engine = None),
        text_signature = "(mailbox_size=1024, threads=1, engine=None)"
    )]
    fn new<'py>(
        mailbox_size: Omittable<'_, 'py>,
        threads: Omittable<'_, 'py>,
        engine: Option<&Object<'_>>,
    ) -> Outcome<Self> {
        let size = mailbox_size.integer("mailbox_size", FleetOptions::default().mailbox_size)?;
        let (mut options, threads) = options(threads, engine)?;
        options.mailbox_size = size.value;
        Ok(Self::holding(flux_vm_core::Fleet::new(options).quoting([&size, &threads])?, options))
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
    ) -> Outcome<Bound<'py, FluxVM>> {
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
        let vm = self.fleet.spawn(id.value, &program, size.value, name.as_deref());
        let vm = Bound::new(py, FluxVM::from(vm.quoting([&id, &size])?))?;
        self.agents.insert(id.value.try_into().expect("the core took the id"), &vm)?;
        Ok(vm)
    }

    /// Add an agent whose messages call fn(value, sender, vm), on the thread that runs.
    ///
    /// vm is the sender's FluxVM, or None if it has none. An integer that fn returns is
    /// sent back. What it raises comes out of run or ask.
    #[pyo3(signature = (id, r#fn, name = None))]
    fn bind(&self, id: &Object<'_>, r#fn: &Object<'_>, name: Option<&Object<'_>>) -> Outcome<()> {
        let id = Integer::new(id, "id")?;
        check_function(r#fn)?;
        let name = name.map(|name| text(name, "name")).transpose()?;
        let id = self.fleet.bind(id.value, name.as_deref()).quoting([&id])?;
        Ok(self.functions.insert(id, r#fn)?)
    }

    /// Free the id of a VM or a function. The VM is then one like any other.
    fn remove(&self, py: Python<'_>, id: &Object<'_>) -> Outcome<()> {
        let id = Integer::new(id, "id")?;
        let id = self.fleet.remove(id.value).quoting([&id])?;
        drop((self.agents.remove(py, id)?, self.functions.remove(py, id)?));
        Ok(())
    }

    /// Return the FluxVM with that id, always the same object, or None.
    fn get_agent<'py>(&self, id: &Object<'py>) -> Outcome<Option<Object<'py>>> {
        let (py, id) = (id.py(), Integer::new(id, "id")?);
        self.agent(py, id.value).quoting([&id])
    }

    /// Return the ids of all VMs and functions, in ascending order.
    fn get_ids(&self) -> Outcome<Vec<u32>> {
        Ok(self.fleet.ids()?)
    }

    /// Send a message in the name of sender, who need not be in the fleet.
    fn deliver(&self, to: &Object<'_>, sender: &Object<'_>, value: &Object<'_>) -> Outcome<()> {
        let (to, sender) = (Integer::new(to, "to")?, Integer::new(sender, "sender")?);
        let value = Integer::new(value, "value")?;
        self.fleet.deliver(to.value, sender.value, value.value).quoting([&to, &sender, &value])
    }

    /// Hold a VM to a protocol, such as 'loop x . recv 1 . send 1 . x', from now on.
    ///
    /// A VM that departs from it faults with PROTOCOL_VIOLATION.
    fn expect(&self, id: &Object<'_>, text: &Object<'_>) -> Outcome<()> {
        let id = Integer::new(id, "id")?;
        self.fleet.expect(id.value, &self::text(text, "text")?).quoting([&id])
    }

    /// Run until no agent can go on; return halted, faulted, waiting, deadlocks and dropped.
    ///
    /// max_cycles is each agent's total. Raise INTERRUPTED after timeout seconds; a later
    /// run resumes. Other threads and signal handlers run meanwhile.
    #[pyo3(signature = (max_cycles = None, timeout = None))]
    fn run<'py>(
        &self,
        py: Python<'py>,
        max_cycles: Option<&Object<'_>>,
        timeout: Option<&Object<'_>>,
    ) -> Outcome<Bound<'py, PyDict>> {
        let (limits, budget) = limits(max_cycles, timeout)?;
        let report = self.fleet.run(limits, &mut FleetHost { py, fleet: self });
        Ok(describe_report(py, report.quoting([&budget])?)?)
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
        let (id, value) = (Integer::new(id, "id")?, Integer::new(value, "value")?);
        let (limits, budget) = limits(max_cycles, timeout)?;
        let mut host = FleetHost { py, fleet: self };
        self.fleet.ask(id.value, value.value, limits, &mut host).quoting([&id, &value, &budget])
    }

    /// Make the run in progress raise INTERRUPTED, from another thread or a signal handler.
    fn interrupt(&self) {
        self.fleet.interrupt();
    }

    /// Keep the latest limit messages from now on, up to 2**20. With 0, keep none.
    fn set_trace_limit(&self, limit: &Object<'_>) -> Outcome<()> {
        let limit = Integer::new(limit, "limit")?;
        self.fleet.set_trace_limit(limit.value).quoting([&limit])
    }

    /// Return the kept messages, oldest first: dicts of sender, to, kind, value and dropped.
    fn get_trace<'py>(&self, py: Python<'py>) -> Outcome<Vec<Bound<'py, PyDict>>> {
        self.fleet.trace()?.into_iter().map(|message| Ok(describe_message(py, message)?)).collect()
    }

    /// Return the trace as a Mermaid sequence diagram.
    fn to_mermaid(&self) -> Outcome<String> {
        Ok(self.fleet.to_mermaid()?)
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
        let fleet = flux_vm_core::Fleet::from_snapshot(data.as_bytes(), max_memory, options);
        Ok(Self::holding(fleet.quoting([&threads, &limit.unwrap_or_default()])?, options))
    }

    fn __reduce__<'py>(slf: &Bound<'py, Self>) -> Outcome<Bound<'py, PyTuple>> {
        let (py, make) = (slf.py(), slf.get_type().getattr("from_snapshot")?);
        Ok((make, (slf.get().snapshot(py)?,)).into_pyobject(py)?)
    }

    fn __copy__(&self, py: Python<'_>) -> Outcome<Self> {
        let functions = self.functions.duplicate(py)?;
        let fleet =
            flux_vm_core::Fleet::from_snapshot(&self.fleet.snapshot()?, None, self.options)?;
        for id in functions.ids(py)? {
            fleet.bind(id.into(), None)?;
        }
        Ok(Self { functions, ..Self::holding(fleet, self.options) })
    }

    #[pyo3(signature = (_memo, /))]
    fn __deepcopy__(&self, py: Python<'_>, _memo: &Object<'_>) -> Outcome<Self> {
        self.__copy__(py)
    }

    fn __repr__(&self) -> String {
        let Ok(ids) = self.fleet.ids() else { return "<flux_vm.Fleet busy>".into() };
        format!("<flux_vm.Fleet agents={} threads={}>", ids.len(), self.options.threads)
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

    /// The agents of a restored fleet get their objects on first use.
    fn agent<'py>(&self, py: Python<'py>, id: i64) -> Outcome<Option<Object<'py>>> {
        let known = || id.try_into().map_or(Ok(None), |id| self.agents.get(py, id));
        if let Some(object) = known()? {
            return Ok(Some(object));
        }
        let Some(vm) = self.fleet.agent(id)? else { return Ok(None) };
        let fresh = Bound::new(py, FluxVM::from(vm))?.into_any();
        // That may have started the collector, and so let another thread be first.
        let object = known()?.unwrap_or(fresh);
        self.agents.insert(id.try_into().expect("the core took the id"), &object)?;
        Ok(Some(object))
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

struct FleetHost<'a, 'py> {
    py: Python<'py>,
    fleet: &'a Fleet,
}

impl Host for FleetHost<'_, '_> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Outcome<Option<i32>> {
        let Self { py, fleet } = *self;
        let Some(function) = fleet.functions.get(py, call.agent)? else { return Ok(None) };
        let vm = match fleet.agent(py, call.sender.into()) {
            // The temporary id of an ask is one that no agent can have.
            Err(Failure::Core(_)) => None,
            vm => vm?,
        };
        call_function(&function, call, vm.as_ref())
    }

    fn poll(&mut self) -> Outcome<()> {
        Ok(self.py.check_signals()?)
    }

    fn detach<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        self.py.detach(work)
    }
}
