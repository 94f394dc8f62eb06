//! `Fleet`.

use std::borrow::Cow;
use std::cell::{Cell, Ref, RefCell};

use flux_vm_core::{DEFAULT_MEMORY_SIZE, Engine, Error, Fleet, FleetOptions};
use flux_vm_core::{Format, Host, HostCall, Limits, Program, Vm};

use crate::host::call_bound;
use crate::table::Table;
use crate::vm::FluxVM;
use crate::zend::{Array, Callable, Class, Either, Failure, Fields, FromPhp, Instance, IntoPhp};
use crate::zend::{Native, Result, Type, Value, View, collect_if_due, handle_interrupts};
use crate::zend::{methods, throw, warn};
use crate::{joining, program, report};

static CLASS: Class = Class::new(PhpFleet::NAME);

#[derive(Default)]
struct PhpFleet {
    /// Empty until the constructor has run, which PHP lets a caller repeat.
    fleet: RefCell<Option<Fleet>>,
    /// For a clone, since a snapshot holds neither the threads nor the engine.
    options: Cell<FleetOptions>,
    /// Each function, and the `FluxVM` of each VM that has been given one.
    members: Table,
}

type This<'a> = Instance<'a, PhpFleet>;

pub fn register() {
    let class = Class::register_native::<PhpFleet>(methods! {
        fn __construct(
            this: This,
            mailboxSize: i64 = FleetOptions::default().mailbox_size,
            threads: i64 = 1,
            engine: Option<Cow<str>> = None,
            url: Option<&[u8]> = None,
            name: Option<&[u8]> = None,
            lease: Option<f64> = None,
        ) {
            collect_if_due()?;
            let mut options = options(threads, engine.as_deref())?;
            options.mailbox_size = mailboxSize;
            let fleet = joining::open(url, name, lease, options)?;
            let warnings = fleet.warnings().to_vec();
            this.start_over(fleet, options)?;
            warnings.iter().try_for_each(|warning| warn(warning))?
        }

        fn spawn(
            this: This,
            id: i64,
            program: Either<&[u8], program::This>,
            memorySize: i64 = DEFAULT_MEMORY_SIZE.into(),
            name: Option<Cow<str>> = None,
        ) -> Agent {
            collect_if_due()?;
            let program = match &program {
                Either::Left(bytecode) => &Program::read("program", *bytecode, Some(Format::Raw))?,
                Either::Right(program) => &***program,
            };
            let vm = this.attempt(|fleet| fleet.spawn(id, program, memorySize, name.as_deref()))?;
            this.adopt(id, vm)?
        }

        fn resume(this: This, id: i64) -> Agent {
            collect_if_due()?;
            // An agent that is here already keeps its object.
            let known = this.agent(id)?;
            let vm = this.attempt(|fleet| fleet.resume(id))?;
            known.map_or_else(|| this.adopt(id, vm), Ok)?
        }

        fn bind(this: This, id: i64, r#fn: Callable, name: Option<Cow<str>> = None) {
            let id = this.attempt(|fleet| fleet.bind(id, name.as_deref()))?;
            this.members.insert(id, r#fn.0);
        }

        fn remove(this: This, id: i64) {
            let id = this.attempt(|fleet| fleet.remove(id))?;
            this.members.take(id);
        }

        fn getAgent(this: This, id: i64) -> Option<Agent> { this.agent(id)? }
        fn getIds(this: This) -> Array { Array::list(this.fleet()?.ids()?)? }

        fn deliver(this: This, to: i64, sender: i64, value: i64) {
            this.attempt(|fleet| fleet.deliver(to, sender, value))?
        }

        fn expect(this: This, id: i64, text: Cow<str>) {
            this.attempt(|fleet| fleet.expect(id, &text))?
        }

        fn run(
            this: This,
            maxCycles: Option<i64> = None,
            timeout: Option<f64> = None,
            idleTimeout: Option<f64> = None,
        ) -> Array {
            let limits = Limits { max_cycles: maxCycles, timeout };
            report::report(this.attempt(|it| it.run_until_idle(limits, idleTimeout, &mut &*this))?)?
        }

        fn ask(
            this: This,
            id: i64,
            value: i64,
            timeout: Option<f64> = None,
            maxCycles: Option<i64> = None,
        ) -> i32 {
            let limits = Limits { max_cycles: maxCycles, timeout };
            this.attempt(|fleet| fleet.ask(id, value, limits, &mut &*this))?
        }

        fn close(this: This) {
            this.attempt(Fleet::close)?;
            this.release_lost()
        }

        fn interrupt(this: This) { this.fleet()?.interrupt() }
        fn setTraceLimit(this: This, limit: i64) { this.fleet()?.set_trace_limit(limit)? }

        fn getTrace(this: This) -> Array {
            Array::try_list(this.fleet()?.trace()?.into_iter().map(report::traced))?
        }

        fn toMermaid(this: This) -> String { this.fleet()?.to_mermaid()? }
        fn snapshot(this: This) -> Vec<u8> { this.fleet()?.snapshot()? }
        fn restore(this: This, bytes: &[u8]) { this.restore(bytes)? }

        static fn fromSnapshot(
            bytes: &[u8],
            maxMemory: Option<i64> = None,
            threads: i64 = 1,
            engine: Option<Cow<str>> = None,
        ) -> PhpFleet {
            collect_if_due()?;
            let options = options(threads, engine.as_deref())?;
            PhpFleet::new(Fleet::from_snapshot(bytes, maxMemory, options)?, options)
        }

        fn __serialize(this: This) -> Array {
            let snapshot = this.fleet()?.snapshot()?;
            Fields::of(&this, "snapshot", snapshot)?
        }

        fn __unserialize(this: This, data: Fields<PhpFleet>) {
            collect_if_due()?;
            let is_blank = data.is_blank() && this.fleet.borrow().is_none();
            let (options, field) = (options(1, None)?, data.take("snapshot"));
            let missing = || Error::invalid_snapshot("a serialized Fleet has no snapshot");
            let fleet = match field.as_ref().and_then(Value::as_bytes) {
                None if is_blank => joining::open(None, None, None, options)?,
                bytes => Fleet::from_snapshot(bytes.ok_or_else(missing)?, None, options)?,
            };
            this.start_over(fleet, options)?;
            data.add_rest_to(&this)?
        }
    });
    // The URL's place, and the first, where it lands if the caller forgets to name it.
    class.sensitive_parameter(4);
    class.sensitive_parameter(1);
}

fn options(threads: i64, engine: Option<&str>) -> Result<FleetOptions> {
    let mut options = FleetOptions::default();
    (options.threads, options.engine) = (threads, Engine::select(engine)?);
    Ok(options)
}

/// A `FluxVM` that exists already.
struct Agent(Value);

impl IntoPhp for Agent {
    const TYPE: Type = FluxVM::TYPE;

    fn into_php(self) -> Result<Value> {
        Ok(self.0)
    }
}

fn as_vm(member: &Value) -> Option<Instance<'_, FluxVM>> {
    Instance::from_php(member).ok()
}

impl PhpFleet {
    fn new(fleet: Fleet, options: FleetOptions) -> Self {
        Self { fleet: Some(fleet).into(), options: options.into(), members: Table::default() }
    }

    fn start_over(&self, fleet: Fleet, options: FleetOptions) -> Result<()> {
        *self.fleet.try_borrow_mut().map_err(|_| Error::busy())? = Some(fleet);
        self.options.set(options);
        self.members.clear();
        Ok(())
    }

    fn fleet(&self) -> Result<Ref<'_, Fleet>> {
        Ref::filter_map(self.fleet.borrow(), Option::as_ref)
            .map_err(|_| throw("The Fleet cannot be used, since its constructor did not finish"))
    }

    fn is_on_server(&self) -> bool {
        self.fleet.borrow().as_ref().is_some_and(|fleet| fleet.name().is_some())
    }

    /// For what may reach a server, and fail having lost agents.
    fn attempt<T, E: Into<Failure>>(&self, work: impl FnOnce(&Fleet) -> Result<T, E>) -> Result<T> {
        let outcome = work(&*self.fleet()?);
        outcome.map_err(Into::into).inspect_err(|_| self.release_lost())
    }

    /// If the fleet is busy, its run does this as it fails.
    fn release_lost(&self) {
        if self.is_on_server() {
            _ = self.release_absent();
        }
    }

    /// An object that was constructed again holds another VM, so the agent gets a new one.
    fn agent(&self, id: i64) -> Result<Option<Agent>> {
        // A fork takes agents away with no call failing.
        if self.is_on_server() && self.fleet()?.agent(id)?.is_none() {
            return Ok(None);
        }
        let known = id.try_into().ok().and_then(|id| self.members.get(id));
        if let Some(object) = known.filter(|it| as_vm(it).is_some_and(|vm| vm.is_agent())) {
            return Ok(Some(Agent(object)));
        }
        let vm = self.fleet()?.agent(id)?;
        vm.map(|vm| self.adopt(id, vm)).transpose()
    }

    fn adopt(&self, id: i64, vm: Vm) -> Result<Agent> {
        let object = FluxVM::of_agent(vm).into_php()?;
        self.members.insert(id.try_into().expect("the core took the id"), object.clone());
        Ok(Agent(object))
    }

    fn function_ids(&self) -> Vec<u32> {
        self.members.ids_where(|member| as_vm(member).is_none())
    }

    fn restore(&self, snapshot: &[u8]) -> Result<()> {
        self.fleet()?.restore(snapshot)?;
        self.release_absent()
    }

    fn release_absent(&self) -> Result<()> {
        let fleet = self.fleet()?;
        let (present, functions) = (fleet.ids()?, self.function_ids());
        // Destructors may use the fleet, so they wait until the table is right.
        let mut released = Vec::new();
        for id in self.members.ids() {
            let (was_vm, is_vm) =
                (functions.binary_search(&id).is_err(), fleet.agent(id.into())?.is_some());
            if present.binary_search(&id).is_err() || was_vm != is_vm {
                released.push(self.members.take(id));
            }
        }
        Ok(())
    }
}

impl Host for &PhpFleet {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>> {
        let Some(function) = self.members.get(call.agent) else { return Ok(None) };
        let sender = match self.agent(call.sender.into()) {
            // No agent can have the temporary id of an ask.
            Err(Failure::Core(_)) => None,
            sender => sender?,
        };
        call_bound(&function, call, &sender.into_php()?)
    }

    fn poll(&mut self) -> Result<()> {
        handle_interrupts()
    }
}

impl Native for PhpFleet {
    const NAME: &'static str = r"SuperInstance\FluxVM\Fleet";
    const CLASS: &'static Class = &CLASS;

    fn duplicate(&self) -> Result<Self> {
        let (snapshot, options) = (self.fleet()?.snapshot()?, self.options.get());
        let copy = Self::new(Fleet::from_snapshot(&snapshot, None, options)?, options);
        for id in self.function_ids() {
            copy.fleet()?.bind(id.into(), None)?;
            copy.members.insert(id, self.members.get(id).expect("it was just listed"));
        }
        Ok(copy)
    }

    fn equals(&self, other: &Self) -> Result<bool> {
        if self.is_on_server() || other.is_on_server() {
            return Ok(false);
        }
        Ok(self.fleet()?.snapshot()? == other.fleet()?.snapshot()?)
    }

    fn properties(&self, view: View) -> Result<Vec<(&'static str, Value)>> {
        let Some(fleet) = &*self.fleet.borrow() else { return Ok(Vec::new()) };
        let options = self.options.get();
        let mut all = match fleet.name().zip(fleet.server()) {
            Some((name, server)) => {
                vec![("name", name.into_php()?), ("server", server.into_php()?)]
            }
            None if view == View::Whole => {
                return Ok(vec![("snapshot", fleet.snapshot()?.into_php()?)]);
            }
            None => Vec::new(),
        };
        // A signal handler finds the fleet busy while it waits for its server.
        if let Ok(ids) = fleet.ids() {
            let mut bound = self.function_ids();
            bound.retain(|id| ids.binary_search(id).is_ok());
            all.push(("agents", ids.len().into_php()?));
            all.push(("bound", Array::list(bound)?.into_php()?));
        }
        all.push(("threads", options.threads.into_php()?));
        all.push(("engine", options.engine.name().into_php()?));
        Ok(all)
    }

    fn visit_values(&self, visit: impl FnOnce(&[Value])) {
        self.members.visit(visit);
    }
}
