//! `FluxVM`.

use flux_vm_core::float_mode::widen;
use flux_vm_core::{DEFAULT_MEMORY_SIZE, Engine, Error, Message, Vm};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyTuple};
use pyo3::{PyTraverseError, PyVisit};

use crate::caller::Caller;
use crate::collector::collect_if_due;
use crate::convert::{Omittable, buffer, dict, new_bytes, real, text};
use crate::exception::{Outcome, Quoting};
use crate::host::{PythonHost, TRACER, check_function};
use crate::integer::Integer;
use crate::program::{Program, raw_code};
use crate::report::describe_wait;
use crate::run::{Arguments, Place, limits};
use crate::state;
use crate::table::Table;
use crate::type_error::wrong_type;

type Object<'py> = Bound<'py, PyAny>;

/// A sandboxed FLUX machine with memory_size bytes of memory, from 1 byte to 1 GiB.
///
/// engine names the way in which it runs code; all give the same results. The default
/// is the environment's FLUX_VM_ENGINE, or else 'auto'.
///
/// A pickle holds a snapshot. A copy, shallow or deep, also keeps the engine, the
/// breakpoints and the very same bound functions.
#[pyclass(module = "flux_vm", frozen, weakref)]
pub struct FluxVM {
    vm: Vm,
    callbacks: Table,
}

impl From<Vm> for FluxVM {
    fn from(vm: Vm) -> Self {
        Self { vm, callbacks: Table::default() }
    }
}

impl FluxVM {
    pub fn wraps(&self, vm: &Vm) -> bool {
        self.vm.is(vm)
    }

    #[inline]
    pub fn run_for<'py>(
        caller: Caller<'_, 'py>,
        slf: &Bound<'py, Self>,
        max_cycles: Option<&Object<'_>>,
        timeout: Option<&Object<'_>>,
    ) -> Outcome<()> {
        let (limits, budget) = limits(max_cycles, timeout)?;
        slf.get().vm.run(limits, &mut host(caller, slf)).quoting([&budget])
    }

    #[inline]
    pub fn call_for<'py>(
        caller: Caller<'_, 'py>,
        slf: &Bound<'py, Self>,
        entry: &Object<'py>,
        args: Option<&Object<'py>>,
        max_cycles: Option<&Object<'py>>,
        timeout: Option<&Object<'_>>,
    ) -> Outcome<i32> {
        let place = Place::new(entry, "entry")?;
        let Arguments { integers, count } =
            args.map_or(Ok(Arguments::default()), Arguments::new)?;
        let values = integers.each_ref().map(|integer| integer.value);
        let (limits, budget) = limits(max_cycles, timeout)?;
        let result =
            slf.get().vm.call(place.entry(), &values[..count], limits, &mut host(caller, slf));
        result.map_err(|failure| failure.quoting(integers.iter().chain([&place.address, &budget])))
    }
}

#[pymethods]
impl FluxVM {
    #[new]
    #[pyo3(
        signature = (memory_size = Omittable(None), engine = None),
        text_signature = "(memory_size=65536, engine=None)"
    )]
    fn new(
        py: Python<'_>,
        memory_size: Omittable<'_, '_>,
        engine: Option<&Object<'_>>,
    ) -> Outcome<Self> {
        let size = self::memory_size(memory_size)?;
        collect_if_due(py)?;
        Ok(Vm::new(size.value, select(engine)?).quoting([&size])?.into())
    }

    /// Copy bytecode or a Program to address 0, and set pc to 0 and the state to running.
    ///
    /// Registers, the count of cycles and the rest of memory stay. With a Program, errors
    /// carry their source line and call takes labels.
    fn load(&self, bytecode: &Object<'_>) -> Outcome<()> {
        if let Ok(program) = bytecode.cast_exact::<Program>() {
            return Ok(self.vm.load_program(&program.get().0)?);
        }
        Ok(self.vm.load(raw_code(bytecode, "bytecode")?.as_bytes())?)
    }

    /// Clear the registers, pc, the count and the queues. Memory and bound functions stay.
    fn reset(&self) -> Outcome<()> {
        Ok(self.vm.reset()?)
    }

    /// Carry on from pc until the program halts, yields, waits or reaches a breakpoint.
    ///
    /// Raise CYCLE_BUDGET_EXCEEDED when the VM's total count reaches max_cycles, and
    /// INTERRUPTED after timeout seconds; a later run resumes. Other threads and signal
    /// handlers run meanwhile.
    #[pyo3(signature = (max_cycles = None, timeout = None))]
    fn run(
        slf: &Bound<'_, Self>,
        max_cycles: Option<&Object<'_>>,
        timeout: Option<&Object<'_>>,
    ) -> Outcome<()> {
        Self::run_for(Caller::Thread(slf.py()), slf, max_cycles, timeout)
    }

    /// Run one instruction, if the state is running.
    fn step(slf: &Bound<'_, Self>) -> Outcome<()> {
        slf.get().vm.step(&mut host(Caller::Thread(slf.py()), slf))
    }

    /// Run the routine at a label or address, with up to two args in A0 and A1; return RV.
    ///
    /// max_cycles counts from the call. However it ends, pc, SP and the state are put back.
    #[pyo3(
        signature = (entry, args = Omittable(None), max_cycles = None, timeout = None),
        text_signature = "($self, entry, args=(), max_cycles=None, timeout=None)"
    )]
    fn call<'py>(
        slf: &Bound<'py, Self>,
        entry: &Object<'py>,
        args: Omittable<'_, 'py>,
        max_cycles: Option<&Object<'py>>,
        timeout: Option<&Object<'_>>,
    ) -> Outcome<i32> {
        Self::call_for(Caller::Thread(slf.py()), slf, entry, args.0.as_deref(), max_cycles, timeout)
    }

    /// Set the state to halted. A run in progress, on any thread, returns soon after.
    fn halt(&self) {
        self.vm.halt();
    }

    /// Make the run in progress raise INTERRUPTED, from another thread or a signal handler.
    fn interrupt(&self) {
        self.vm.interrupt();
    }

    /// Return the VMState.
    fn get_state(&self, py: Python<'_>) -> Outcome<&'static Py<PyAny>> {
        Ok(state::member(py, self.vm.state()?)?)
    }

    /// Return the name of the fastest engine that has run this VM.
    fn get_engine(&self) -> Outcome<&'static str> {
        Ok(self.vm.engine()?.name())
    }

    /// Return an integer register, 0 to 15, as a signed 32-bit number.
    fn get_gp(&self, reg: &Object<'_>) -> Outcome<i32> {
        let reg = Integer::new(reg, "reg")?;
        self.vm.gp(reg.value).quoting([&reg])
    }

    /// Set an integer register to a value from -2**31 to 2**32 - 1.
    fn set_gp(&self, reg: &Object<'_>, value: &Object<'_>) -> Outcome<()> {
        let (reg, value) = (Integer::new(reg, "reg")?, Integer::new(value, "value")?);
        self.vm.set_gp(reg.value, value.value).quoting([&reg, &value])
    }

    /// Return a float register, 0 to 15.
    fn get_fp(&self, reg: &Object<'_>) -> Outcome<f64> {
        let reg = Integer::new(reg, "reg")?;
        self.vm.fp(reg.value).map(widen).quoting([&reg])
    }

    /// Set a float register to the nearest 32-bit float.
    fn set_fp(&self, reg: &Object<'_>, value: &Object<'_>) -> Outcome<()> {
        let reg = Integer::new(reg, "reg")?;
        self.vm.set_fp(reg.value, real(value, "value")?).quoting([&reg])
    }

    /// Return the 256 bytes of a vector register, 0 to 15.
    fn get_vector<'py>(&self, reg: &Object<'py>) -> Outcome<Bound<'py, PyBytes>> {
        let (py, reg) = (reg.py(), Integer::new(reg, "reg")?);
        new_bytes(py, &self.vm.vector(reg.value).quoting([&reg])?)
    }

    /// Set a vector register to exactly 256 bytes.
    fn set_vector(&self, reg: &Object<'_>, data: &Object<'_>) -> Outcome<()> {
        let reg = Integer::new(reg, "reg")?;
        self.vm.set_vector(reg.value, buffer(data, "data")?.as_bytes()).quoting([&reg])
    }

    /// Return the address of the next instruction.
    fn get_pc(&self) -> Outcome<i64> {
        Ok(self.vm.pc()?)
    }

    /// Move to an address, and cancel a wait. One outside memory faults when it is run.
    fn set_pc(&self, pc: &Object<'_>) -> Outcome<()> {
        let pc = Integer::new(pc, "pc")?;
        if !pc.is_exact() {
            return Err(Error::invalid_immediate(pc.value)).quoting([&pc]);
        }
        Ok(self.vm.set_pc(pc.value)?)
    }

    /// Return the stack pointer, R11.
    fn get_sp(&self) -> Outcome<i32> {
        Ok(self.vm.sp()?)
    }

    /// Return the flags, R13: 1 for zero, 2 for sign, 4 for carry and 8 for overflow.
    fn get_flags(&self) -> Outcome<i32> {
        Ok(self.vm.flags()?)
    }

    /// Return a dict of GP, FP, PC, SP, FP_REG, FLAGS and STATE.
    fn regs<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyDict>> {
        let regs = self.vm.regs()?;
        Ok(dict!(py, {
            "GP": regs.gp,
            "FP": regs.fp.map(widen),
            "PC": regs.pc,
            "SP": regs.sp,
            "FP_REG": regs.fp_reg,
            "FLAGS": regs.flags,
            "STATE": regs.state.name(),
        }))
    }

    /// Return a dict of cycles_used, instructions, state, pc, sp and memory_size.
    fn stats<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyDict>> {
        let stats = self.vm.stats()?;
        Ok(dict!(py, {
            "cycles_used": stats.cycles_used,
            "instructions": stats.cycles_used,
            "state": stats.state.name(),
            "pc": stats.pc,
            "sp": stats.sp,
            "memory_size": stats.memory_size,
        }))
    }

    /// Return bytes as a list of ints. It stops at memory's end; addresses below 0 read as 0.
    fn mem<'py>(&self, start: &Object<'py>, len: &Object<'_>) -> Outcome<Bound<'py, PyList>> {
        let (first, length) = (Integer::new(start, "start")?, Integer::new(len, "len")?);
        Ok(PyList::new(start.py(), self.vm.mem(first.value, length.value)?)?)
    }

    /// Return a copy of some memory. Raise MEMORY_FAULT unless all of it exists.
    fn read_memory<'py>(
        &self,
        address: &Object<'py>,
        length: &Object<'_>,
    ) -> Outcome<Bound<'py, PyBytes>> {
        let (start, length) = (Integer::new(address, "address")?, Integer::new(length, "length")?);
        let bytes = self.vm.read_memory(start.value, length.value).quoting([&start, &length])?;
        new_bytes(address.py(), &bytes)
    }

    /// Copy a buffer into memory. Raise MEMORY_FAULT, and write nothing, unless it fits.
    fn write_memory(&self, address: &Object<'_>, data: &Object<'_>) -> Outcome<()> {
        let address = Integer::new(address, "address")?;
        self.vm.write_memory(address.value, buffer(data, "data")?.as_bytes()).quoting([&address])
    }

    /// Make messages to the agent id call fn(value, sender, vm).
    ///
    /// An integer that fn returns is sent back, and so answers an AAsk. What it raises
    /// comes out of run, step or call. It may be async, for run_async and call_async.
    fn bind(&self, id: &Object<'_>, r#fn: &Object<'_>) -> Outcome<()> {
        let id = Integer::new(id, "id")?;
        check_function(r#fn)?;
        Ok(self.callbacks.insert(self.vm.bind(id.value).quoting([&id])?, r#fn)?)
    }

    /// Let messages to the agent id queue for take_messages again.
    fn unbind(&self, py: Python<'_>, id: &Object<'_>) -> Outcome<()> {
        let id = Integer::new(id, "id")?;
        Ok(self.callbacks.remove(py, self.vm.unbind(id.value).quoting([&id])?).map(drop)?)
    }

    /// Queue a message for the VM, or answer the AAsk that it waits on.
    fn deliver(&self, sender: &Object<'_>, value: &Object<'_>) -> Outcome<()> {
        let (sender, value) = (Integer::new(sender, "sender")?, Integer::new(value, "value")?);
        self.vm.deliver(sender.value, value.value).quoting([&sender, &value])
    }

    /// Remove and return what was sent to unbound agents: dicts of to, kind and value.
    fn take_messages<'py>(&self, py: Python<'py>) -> Outcome<Vec<Bound<'py, PyDict>>> {
        let describe = |Message { to, kind, value }| {
            Ok(dict!(py, { "to": to, "kind": kind.name(), "value": value }))
        };
        self.vm.take_messages()?.into_iter().map(describe).collect()
    }

    /// Return None, or a dict of the kind of wait and the agent, which is None for any.
    fn waiting_on<'py>(&self, py: Python<'py>) -> Outcome<Option<Bound<'py, PyDict>>> {
        Ok(self.vm.waiting_on()?.map(|wait| describe_wait(py, wait)).transpose()?)
    }

    /// Return the whole state, with waiting messages, labels and lines, as bytes.
    ///
    /// Any host can restore them, on any engine. Bound functions, breakpoints and the
    /// engine are not in them.
    fn snapshot<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyBytes>> {
        new_bytes(py, &self.vm.snapshot()?)
    }

    /// Take on the state in a snapshot. Bound functions, breakpoints and the engine stay.
    ///
    /// Raise INVALID_SNAPSHOT, and change nothing, if it is damaged or has another size
    /// of memory.
    fn restore(&self, data: &Object<'_>) -> Outcome<()> {
        Ok(self.vm.restore(buffer(data, "data")?.as_bytes())?)
    }

    /// Return a new VM in the state of a snapshot.
    ///
    /// Raise INVALID_SNAPSHOT if it is damaged or has more than max_memory bytes of memory.
    #[staticmethod]
    #[pyo3(signature = (data, max_memory = None, engine = None))]
    fn from_snapshot(
        data: &Object<'_>,
        max_memory: Option<&Object<'_>>,
        engine: Option<&Object<'_>>,
    ) -> Outcome<Self> {
        let data = buffer(data, "data")?;
        let limit = max_memory.map(|limit| Integer::new(limit, "max_memory")).transpose()?;
        let max_memory = limit.as_ref().map(|limit| limit.value);
        collect_if_due(data.py())?;
        let vm = Vm::from_snapshot(data.as_bytes(), max_memory, select(engine)?);
        Ok(vm.quoting([&limit.unwrap_or_default()])?.into())
    }

    /// Make run return before the instruction at a label or address; return the address.
    ///
    /// The state then stays running, and the next run goes on. step and call pass it by.
    fn add_breakpoint(&self, place: &Object<'_>) -> Outcome<i64> {
        let place = Place::new(place, "place")?;
        self.vm.add_breakpoint(place.entry()).quoting([&place.address])
    }

    /// Remove the breakpoint at a label or address, and return whether there was one.
    fn remove_breakpoint(&self, place: &Object<'_>) -> Outcome<bool> {
        Ok(self.vm.remove_breakpoint(Place::new(place, "place")?.entry())?)
    }

    /// Return the breakpoints' addresses, in ascending order.
    fn get_breakpoints(&self) -> Outcome<Vec<i64>> {
        Ok(self.vm.breakpoints()?)
    }

    /// Call fn(step, vm) before each instruction, or with None stop doing so.
    ///
    /// step is a dict of pc, cycle, line and instruction.
    fn set_trace(&self, r#fn: &Object<'_>) -> Outcome<()> {
        if r#fn.is_none() {
            self.vm.set_tracing(false)?;
            return Ok(self.callbacks.remove(r#fn.py(), TRACER).map(drop)?);
        }
        if !r#fn.is_callable() {
            return Err(wrong_type(r#fn, "fn", "callable or None").into());
        }
        self.vm.set_tracing(true)?;
        Ok(self.callbacks.insert(TRACER, r#fn)?)
    }

    fn __reduce__<'py>(slf: &Bound<'py, Self>) -> Outcome<Bound<'py, PyTuple>> {
        let (py, make) = (slf.py(), slf.get_type().getattr("from_snapshot")?);
        Ok((make, (slf.get().snapshot(py)?,)).into_pyobject(py)?)
    }

    fn __copy__(&self, py: Python<'_>) -> Outcome<Self> {
        collect_if_due(py)?;
        Ok(Self { vm: self.vm.duplicate()?, callbacks: self.callbacks.duplicate(py)? })
    }

    #[pyo3(signature = (_memo, /))]
    fn __deepcopy__(&self, py: Python<'_>, _memo: &Object<'_>) -> Outcome<Self> {
        self.__copy__(py)
    }

    fn __repr__(&self) -> String {
        let Ok(stats) = self.vm.stats() else { return "<flux_vm.FluxVM busy>".into() };
        format!(
            "<flux_vm.FluxVM {} pc={} cycles_used={} memory_size={}>",
            stats.state, stats.pc, stats.cycles_used, stats.memory_size
        )
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.callbacks.traverse(&visit)
    }
}

pub fn memory_size<'py>(size: Omittable<'_, 'py>) -> PyResult<Integer<'py>> {
    size.integer("memory_size", DEFAULT_MEMORY_SIZE.into())
}

pub fn select(engine: Option<&Object<'_>>) -> Outcome<Engine> {
    let name = engine.map(|name| text(name, "engine")).transpose()?;
    Ok(Engine::select(name.as_deref())?)
}

fn host<'a, 'py>(caller: Caller<'a, 'py>, vm: &'a Bound<'py, FluxVM>) -> PythonHost<'a, 'py> {
    PythonHost { caller, vm: vm.as_any(), callbacks: &vm.get().callbacks }
}
