//! `FluxVM`.

use std::borrow::Cow;
use std::cell::{Cell, Ref, RefCell};

use flux_vm_core::float_mode::widen;
use flux_vm_core::isa::register;
use flux_vm_core::{DEFAULT_MEMORY_SIZE, Engine, Entry, Error, Limits, Message, State, Vm, Wait};

use crate::host::{PhpHost, TRACER};
use crate::table::Table;
use crate::zend::{Array, Callable, Class, Either, Instance, IntoPhp, Native, Result, Value, View};
use crate::zend::{Fields, Names, collect_if_due, map, methods, throw};
use crate::{legacy, program, state};

static CLASS: Class = Class::new(FluxVM::NAME);
static REGS: Names<7> = Names::new(["GP", "FP", "PC", "SP", "FP_REG", "FLAGS", "STATE"]);
static STATS: Names<6> =
    Names::new(["cycles_used", "instructions", "state", "pc", "sp", "memory_size"]);

#[derive(Default)]
pub struct FluxVM {
    /// Empty until the constructor has run, which PHP lets a caller repeat.
    vm: RefCell<Option<Vm>>,
    callbacks: Table,
    /// Whether `vm` is still the one that a fleet made the object for.
    is_agent: Cell<bool>,
}

type This<'a> = Instance<'a, FluxVM>;

pub fn register() {
    REGS.register();
    STATS.register();
    Class::register_native::<FluxVM>(methods! {
        fn __construct(
            this: This,
            memorySize: i64 = DEFAULT_MEMORY_SIZE.into(),
            engine: Option<Cow<str>> = None,
        ) {
            collect_if_due()?;
            this.start_over(Vm::new(memorySize, Engine::select(engine.as_deref())?)?)?
        }

        fn load(this: This, bytecode: Either<&[u8], program::This>) {
            match bytecode {
                Either::Left(bytecode) => this.vm()?.load(bytecode)?,
                Either::Right(program) => this.vm()?.load_program(&program)?,
            }
        }

        fn reset(this: This) { this.vm()?.reset()? }

        fn run(this: This, maxCycles: Option<i64> = None, timeout: Option<f64> = None) {
            this.vm()?.run(Limits { max_cycles: maxCycles, timeout }, &mut host(&this))?
        }

        fn step(this: This) { this.vm()?.step(&mut host(&this))? }

        fn call(
            this: This,
            entry: Either<i64, Cow<str>>,
            args: Vec<i64> = Vec::new(),
            maxCycles: Option<i64> = None,
            timeout: Option<f64> = None,
        ) -> i32 {
            let limits = Limits { max_cycles: maxCycles, timeout };
            this.vm()?.call(entry_of(&entry), &args, limits, &mut host(&this))?
        }

        fn halt(this: This) { this.vm()?.halt() }
        fn interrupt(this: This) { this.vm()?.interrupt() }

        fn getState(this: This) -> State { this.vm()?.state()? }
        fn getEngine(this: This) -> &str { this.vm()?.engine()?.name() }
        fn getGP(this: This, reg: i64) -> i32 { this.vm()?.gp(reg)? }
        fn setGP(this: This, reg: i64, value: i64) { this.vm()?.set_gp(reg, value)? }
        fn getFP(this: This, reg: i64) -> f64 { widen(this.vm()?.fp(reg)?) }
        fn setFP(this: This, reg: i64, value: f64) { this.vm()?.set_fp(reg, value)? }
        fn getVector(this: This, reg: i64) -> Vec<u8> { this.vm()?.vector(reg)?.into() }
        fn setVector(this: This, reg: i64, bytes: &[u8]) { this.vm()?.set_vector(reg, bytes)? }
        fn getPC(this: This) -> i64 { this.vm()?.pc()? }
        fn setPC(this: This, pc: i64) { this.vm()?.set_pc(pc)? }
        fn getSP(this: This) -> i32 { this.vm()?.sp()? }
        fn getFlags(this: This) -> i32 { this.vm()?.flags()? }

        fn regs(this: This) -> Array {
            let regs = this.vm()?.regs()?;
            Array::record(&REGS, [
                Array::tuple(regs.gp.map(|value| Value::int(value.into())))?.into_php()?,
                Array::tuple(regs.fp.map(|value| Value::float(widen(value))))?.into_php()?,
                Value::int(regs.pc),
                Value::int(regs.sp.into()),
                Value::int(regs.fp_reg.into()),
                Value::int(regs.flags.into()),
                state::name(regs.state),
            ])?
        }

        fn stats(this: This) -> Array {
            let stats = this.vm()?.stats()?;
            Array::record(&STATS, [
                Value::int(stats.cycles_used),
                Value::int(stats.cycles_used),
                state::name(stats.state),
                Value::int(stats.pc),
                Value::int(stats.sp.into()),
                Value::int(stats.memory_size.into()),
            ])?
        }

        fn mem(this: This, start: i64, len: i64) -> Array {
            Array::list(this.vm()?.mem(start, len)?)?
        }

        fn readMemory(this: This, address: i64, length: i64) -> Vec<u8> {
            this.vm()?.read_memory(address, length)?
        }

        fn writeMemory(this: This, address: i64, bytes: &[u8]) {
            this.vm()?.write_memory(address, bytes)?
        }

        fn bind(this: This, id: i64, r#fn: Callable) {
            let id = this.vm()?.bind(id)?;
            this.callbacks.insert(id, r#fn.0);
        }

        fn unbind(this: This, id: i64) {
            let id = this.vm()?.unbind(id)?;
            this.callbacks.take(id);
        }

        fn deliver(this: This, sender: i64, value: i64) { this.vm()?.deliver(sender, value)? }

        fn takeMessages(this: This) -> Array {
            Array::try_list(this.vm()?.take_messages()?.into_iter().map(message))?
        }

        fn waitingOn(this: This) -> Option<Array> {
            this.vm()?.waiting_on()?.map(wait).transpose()?
        }

        fn addBreakpoint(this: This, place: Either<i64, Cow<str>>) -> i64 {
            this.vm()?.add_breakpoint(entry_of(&place))?
        }

        fn removeBreakpoint(this: This, place: Either<i64, Cow<str>>) -> bool {
            this.vm()?.remove_breakpoint(entry_of(&place))?
        }

        fn getBreakpoints(this: This) -> Array { Array::list(this.vm()?.breakpoints()?)? }

        fn setTrace(this: This, r#fn: Option<Callable>) {
            this.vm()?.set_tracing(r#fn.is_some())?;
            match r#fn {
                Some(function) => this.callbacks.insert(TRACER, function.0),
                None => drop(this.callbacks.take(TRACER)),
            }
        }

        fn snapshot(this: This) -> Vec<u8> { this.vm()?.snapshot()? }
        fn restore(this: This, bytes: &[u8]) { this.vm()?.restore(bytes)? }

        static fn fromSnapshot(
            bytes: &[u8],
            maxMemory: Option<i64> = None,
            engine: Option<Cow<str>> = None,
        ) -> FluxVM {
            collect_if_due()?;
            let vm = Vm::from_snapshot(bytes, maxMemory, Engine::select(engine.as_deref())?)?;
            FluxVM { vm: Some(vm).into(), ..FluxVM::default() }
        }

        fn __serialize(this: This) -> Array {
            let snapshot = this.vm()?.snapshot()?;
            Fields::of(&this, "snapshot", snapshot)?
        }

        fn __unserialize(this: This, data: Fields<FluxVM>) {
            collect_if_due()?;
            let engine = Engine::select(None)?;
            let is_blank = data.is_blank() && this.vm.borrow().is_none();
            this.start_over(match data.take("snapshot") {
                Some(bytes) => Vm::from_snapshot(bytes.as_bytes().unwrap_or(b""), None, engine)?,
                None if is_blank => Vm::new(DEFAULT_MEMORY_SIZE.into(), engine)?,
                None => legacy::open(&data, engine)?,
            })?;
            data.add_rest_to(&this)?
        }
    });
}

fn host<'a>(this: &'a This) -> PhpHost<'a> {
    PhpHost { callbacks: &this.callbacks, vm: this.value() }
}

fn entry_of<'a>(place: &'a Either<i64, Cow<str>>) -> Entry<'a> {
    match place {
        Either::Left(address) => Entry::Address(*address),
        Either::Right(label) => Entry::Label(label),
    }
}

fn message(message: Message) -> Result<Array> {
    Ok(map! { "to" => message.to, "kind" => message.kind.name(), "value" => message.value })
}

pub fn wait(wait: Wait) -> Result<Array> {
    Ok(map! { "kind" => wait.kind.name(), "agent" => wait.agent })
}

impl FluxVM {
    pub fn of_agent(vm: Vm) -> Self {
        Self { vm: Some(vm).into(), is_agent: true.into(), ..Self::default() }
    }

    pub fn is_agent(&self) -> bool {
        self.is_agent.get()
    }

    fn start_over(&self, vm: Vm) -> Result<()> {
        *self.vm.try_borrow_mut().map_err(|_| Error::busy())? = Some(vm);
        self.is_agent.set(false);
        self.callbacks.clear();
        Ok(())
    }

    #[inline]
    fn vm(&self) -> Result<Ref<'_, Vm>> {
        Ref::filter_map(self.vm.borrow(), Option::as_ref)
            .map_err(|_| throw("The FluxVM cannot be used, since its constructor did not finish"))
    }
}

impl Native for FluxVM {
    const NAME: &'static str = r"SuperInstance\FluxVM\FluxVM";
    const CLASS: &'static Class = &CLASS;

    fn duplicate(&self) -> Result<Self> {
        let vm = self.vm()?.duplicate()?;
        Ok(Self { vm: Some(vm).into(), callbacks: self.callbacks.clone(), ..Self::default() })
    }

    fn equals(&self, other: &Self) -> Result<bool> {
        Ok(self.vm()?.same_state(&*other.vm()?)?)
    }

    fn properties(&self, view: View) -> Result<Vec<(&'static str, Value)>> {
        let Some(vm) = &*self.vm.borrow() else { return Ok(Vec::new()) };
        let (regs, stats) = (vm.regs()?, vm.stats()?);
        let mut properties = vec![
            ("state", regs.state.into_php()?),
            ("pc", regs.pc.into_php()?),
            ("cyclesUsed", stats.cycles_used.into_php()?),
            ("gp", Array::list(regs.gp)?.into_php()?),
            ("fp", Array::list(regs.fp.map(widen))?.into_php()?),
        ];
        let bound = self.callbacks.ids().into_iter().filter(|&id| id != TRACER);
        match view {
            View::Summary => properties.extend([
                ("memorySize", stats.memory_size.into_php()?),
                ("engine", vm.engine()?.name().into_php()?),
                ("bound", Array::list(bound)?.into_php()?),
            ]),
            View::Whole => {
                let vectors = (0..).take(register::COUNT).map(|n| Value::string(vm.vector(n)?));
                properties.extend([
                    ("vr", Array::try_list(vectors)?.into_php()?),
                    ("memory", vm.read_memory(0, stats.memory_size.into())?.into_php()?),
                ]);
            }
        }
        Ok(properties)
    }

    fn visit_values(&self, visit: impl FnOnce(&[Value])) {
        self.callbacks.visit(visit);
    }
}
