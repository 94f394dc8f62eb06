//! A compiled function: making it, keeping it in executable memory, and calling it.

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use memmap2::Mmap;

use super::constants::Constants;
use super::emit::emit;
use super::plan::Plan;
use super::region::{DISPATCHER, Source};
use crate::flux::engine::Allowance;
use crate::flux::engine::flags::LazyFlags;
use crate::flux::engine::jit::effects::{RegisterSet, Usage};
use crate::flux::engine::jit::executable::{executable, mapped_size};
use crate::flux::isa::File;
use crate::flux::isa::register::FL;
use crate::flux::machine::vector::Vector;
use crate::flux::machine::{Machine, Registers};

/// What compiled code reads when it is entered and writes when it leaves.
#[repr(C)]
pub struct Frame {
    pub registers: Registers,
    pub flags: LazyFlags,
    pub fuel: i64,
    pub vectors: *mut Vector,
}

/// Why compiled code stopped before an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    Fuel,
    /// It did something that the code was not compiled for, such as faulting.
    Unusual,
    /// It is not in this function.
    Outside,
}

impl Reason {
    /// What the function returns.
    pub fn at(self, address: u32) -> i64 {
        (self as i64) << 32 | i64::from(address)
    }
}

/// Why a function could not be entered.
pub enum Refusal {
    /// Less than its margin is left of the budget.
    Budget,
    /// These registers do not hold what it assumes.
    Assumptions(RegisterSet),
}

/// A slot of a [`JumpTable`].
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Target {
    pub address: u32,
    pub number: u32,
}

/// The dispatcher's targets by their low bits. One that loses a collision is left to the stepper.
pub struct JumpTable(Box<[Target]>);

impl JumpTable {
    /// `targets` ascend.
    fn new(targets: &[u32]) -> Self {
        let span = targets.last().zip(targets.first()).map_or(0, |(last, first)| last - first + 1);
        let size = span.clamp(2, 1 << 14).next_power_of_two();
        // An empty slot holds an address that belongs in another.
        let mut slots: Box<[_]> =
            (0..size).map(|slot| Target { address: !slot, number: 0 }).collect();
        for (number, &address) in (0..).zip(targets) {
            slots[(address & (size - 1)) as usize] = Target { address, number };
        }
        Self(slots)
    }

    pub fn mask(&self) -> i64 {
        (self.0.len() as u64 - 1).cast_signed()
    }

    pub fn as_ptr(&self) -> *const Target {
        self.0.as_ptr()
    }
}

pub struct Function {
    /// Its own mapping, so dropping the function unmaps it.
    code: Mmap,
    /// The code holds this table's address.
    table: JumpTable,
    pub entries: Box<[Entrance]>,
    pub margin: u64,
    uses_vectors: bool,
}

pub struct Entrance {
    pub address: u32,
    /// Registers and the values that the code takes them to have.
    assumptions: Box<[(u8, i32)]>,
}

/// The compiler for this CPU, or why there can be none in this process.
pub fn host_compiler() -> Result<OwnedTargetIsa, String> {
    #[cfg(target_arch = "x86_64")]
    let is_supported = is_x86_feature_detected!("sse4.1");
    #[cfg(not(target_arch = "x86_64"))]
    let is_supported = cfg!(all(target_arch = "aarch64", target_endian = "little"));
    if !is_supported {
        return Err("it needs x86-64 with SSE4.1, or AArch64".into());
    }
    executable(&[0]).map_err(|error| format!("executable memory is denied ({error})"))?;
    let mut flags = settings::builder();
    let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
    for (name, value) in [
        // Its optimiser recomputes sums in each block that uses them, which the many bounds checks
        // make slower than what `emit` writes.
        ("opt_level", "none"),
        ("enable_verifier", verifies),
        ("unwind_info", "false"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
    ] {
        flags.set(name, value).map_err(|error| error.to_string())?;
    }
    cranelift_native::builder()?
        .finish(settings::Flags::new(flags))
        .map_err(|error| error.to_string())
}

impl Function {
    /// None if the system refuses, or the IR would be larger than `max_size`.
    pub fn compile(source: Source<'_>, plan: &Plan, max_size: usize) -> Option<Self> {
        let isa = host_compiler().ok()?;
        let dispatcher = plan.region.nodes.get(&DISPATCHER);
        let table = JumpTable::new(dispatcher.map_or(&[], |node| &node.successors));
        let mut context = cranelift_codegen::Context::new();
        let emitted = emit(&mut context.func, &*isa, source, plan, &table, max_size)?;
        let compiled = context.compile(&*isa, &mut ControlPlane::default());
        debug_assert!(compiled.is_ok(), "{:?}", compiled.as_ref().err());
        let compiled = compiled.ok().filter(|compiled| compiled.buffer.relocs().is_empty())?;

        let entrance = |address: u32| {
            let known: Constants = plan.constants[&address];
            let used = plan.integers.touched().iter();
            let assumptions = used.filter_map(|register| Some((register, known.get(register)?)));
            Entrance { address, assumptions: assumptions.collect() }
        };
        let mut instructions = plan.region.nodes.values().flat_map(|node| node.instructions());
        Some(Self {
            code: executable(compiled.code_buffer()).ok()?,
            table,
            entries: emitted.entries.into_iter().map(entrance).collect(),
            margin: emitted.margin.into(),
            uses_vectors: instructions.any(|each| Usage::of(each, File::Vector).touched().0 != 0),
        })
    }

    pub fn weight(&self) -> usize {
        let entry = |entry: &Entrance| size_of::<Entrance>() + size_of_val(&*entry.assumptions);
        mapped_size(&self.code)
            + size_of_val(&*self.table.0)
            + self.entries.iter().map(entry).sum::<usize>()
    }

    /// Runs from the entry of that number, which is at `pc`, and leaves the machine exact.
    ///
    /// # Safety
    ///
    /// The function was compiled from a translation that is valid for this machine.
    #[inline]
    pub unsafe fn run(
        &self,
        entry: u16,
        machine: &mut Machine,
        allowance: Allowance,
    ) -> Result<Reason, Refusal> {
        let spare = (allowance.budget - machine.cycles).checked_sub(self.margin);
        let fuel =
            spare.ok_or(Refusal::Budget)?.min(allowance.pause - machine.cycles).cast_signed();
        let mut wrong = RegisterSet::default();
        for &(register, value) in &self.entries[usize::from(entry)].assumptions {
            wrong.0 |= u16::from(machine.gp(register) != value) << register;
        }
        if wrong != RegisterSet::default() {
            return Err(Refusal::Assumptions(wrong));
        }
        if self.uses_vectors {
            machine.vectors.allocated();
        }
        let (registers, vectors) = (machine.registers, machine.vectors.as_mut_ptr());
        let mut frame = Frame { registers, flags: LazyFlags::STORED, fuel, vectors };
        // SAFETY: the code has this signature. It checks each access against the memory size that
        // it was compiled for, which is this machine's, as a valid translation's key includes it.
        let outcome = unsafe {
            let code: unsafe extern "C" fn(*mut Frame, *mut u8, u32) -> i64 =
                std::mem::transmute(self.code.as_ptr());
            code(&raw mut frame, machine.memory.unwatched_bytes().as_mut_ptr(), entry.into())
        };
        frame.flags.settle(&mut frame.registers.integer[usize::from(FL)]);
        machine.registers = frame.registers;
        machine.cycles += (fuel - frame.fuel).cast_unsigned();
        machine.pc = outcome << 32 >> 32;
        Ok(match outcome >> 32 {
            reason if reason == Reason::Fuel as i64 => Reason::Fuel,
            reason if reason == Reason::Unusual as i64 => Reason::Unusual,
            _ => Reason::Outside,
        })
    }
}
