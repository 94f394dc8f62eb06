//! A whole translation as machine code: making it, entering it, and leaving the machine exact.

use memmap2::Mmap;

use super::frame::{self, Frame};
use super::ir::*;
use super::jump_table::JumpTable;
use super::lower::{CLOSED, lower};
use super::program::Program;
use super::stacks::on_deep_stack;
use super::{Feedback, liveness, x64};
use crate::flux::engine::interpreter;
use crate::flux::engine::jit::effects::RegisterSet;
use crate::flux::engine::jit::executable::{executable, mapped_size};
use crate::flux::engine::simd::Simd;
use crate::flux::engine::translation::Translation;
use crate::flux::isa::register::{COUNT, FL};
use crate::flux::machine::Machine;

/// With `CALL_DEPOSIT`, this much fuel keeps native calls within 4 KiB of the host's stack. A trip
/// with more runs on a stack of its own.
const SHALLOW_FUEL: u64 = 1 << 15;
/// This much keeps them within half of that stack.
const DEEP_FUEL: u64 = 1 << 22;
const NO_BLOCK: u32 = u32::MAX;

/// Why a module could not be entered.
pub enum Refusal {
    /// Less than its margin is left of the budget.
    Budget,
    /// These registers do not hold what it takes for constants.
    Constants(RegisterSet),
    NoBlock,
    /// A block starts here, and what it takes for granted does not hold.
    Assumptions,
}

pub struct Module {
    /// Its own mapping, so dropping the module unmaps it.
    code: Mmap,
    /// The offset of the routine that enters it.
    enter: u32,
    tables: Tables,
    /// For each of the interpreter's ops, the block that starts there.
    blocks: Box<[u32]>,
    table: JumpTable,
    /// Registers and the values that all of the code takes them to have.
    constants: Box<[(u8, i32)]>,
    uses_vectors: bool,
    /// Whether it was made before the program had set up its registers.
    pub is_early: bool,
}

impl Module {
    pub fn is_supported() -> bool {
        x64::is_supported()
    }

    /// None if the system refuses.
    pub fn compile(
        machine: &Machine,
        translation: &Translation,
        feedback: &Feedback,
        is_early: bool,
    ) -> Option<Self> {
        let program = Program::new(machine, translation, feedback, is_early);
        let mut lowered = lower(&program)?;
        liveness::remove_dead_ops(&mut lowered);
        let mut table = JumpTable::new(translation.footprint.end(), lowered.open.len())?;
        let (linked, enter) = x64::emit(&program, &lowered, table.start);
        let offset = |label: Label| linked.labels[label as usize];

        lowered.open.iter().for_each(|&(address, label)| table.set(address, offset(label)));
        let mut blocks = vec![NO_BLOCK; translation.threaded.op_count()].into_boxed_slice();
        for site in &program.sites {
            blocks[site.op as usize] = site.block.unwrap_or(NO_BLOCK);
        }
        let mut tables = lowered.tables;
        tables.entries.iter_mut().for_each(|entry| entry.position = offset(entry.position));
        tables.exits.shrink_to_fit();
        tables.pending.shrink_to_fit();
        tables.entries.shrink_to_fit();
        tables.assumptions.shrink_to_fit();
        let constants = (0..).zip(program.constants).filter_map(|(it, value)| Some((it, value?)));
        Some(Self {
            code: executable(&linked.code).ok()?,
            enter: offset(enter),
            tables,
            blocks,
            table,
            constants: constants.collect(),
            uses_vectors: program.uses_vectors,
            is_early,
        })
    }

    pub fn weight(&self) -> usize {
        let Tables { exits, pending, entries, assumptions, .. } = &self.tables;
        mapped_size(&self.code)
            + size_of_val(&**exits)
            + size_of_val(&**pending)
            + size_of_val(&**entries)
            + size_of_val(&**assumptions)
            + size_of_val(&*self.blocks)
            + self.table.weight
    }

    /// Whether an indirect jump can go to this address without leaving.
    pub fn is_open_at(&self, address: i64) -> bool {
        self.table.get(address) != 0
    }

    /// Runs from `start`, which is at `pc`, for about as many cycles as the fuel, and leaves the
    /// machine exact.
    ///
    /// # Safety
    ///
    /// The module was compiled from this translation, which is valid for this machine.
    #[inline]
    pub unsafe fn run(
        &self,
        translation: &Translation,
        start: interpreter::Entry,
        machine: &mut Machine,
        budget: u64,
        fuel: u64,
    ) -> Result<Reason, Refusal> {
        let spare = (budget - machine.cycles).checked_sub(self.tables.margin as u64);
        let fuel = spare.ok_or(Refusal::Budget)?.min(fuel).min(DEEP_FUEL);
        let entry = self.entry(start, machine)?;
        if self.uses_vectors {
            machine.vectors.allocated();
        }
        let mut frame = Frame {
            homes: [0; HOMES],
            fuel: 0,
            table_length: self.table.slots().len() as u32 - 1,
            table: self.table.slots().as_ptr(),
            code: self.code.as_ptr(),
            code_map: translation.footprint.map().as_ptr(),
            helper: frame::execute,
            vector_helper: frame::execute_vector,
            simd: Simd::best(),
            memory: machine.memory.unwatched_bytes().as_mut_ptr(),
            vectors: machine.vectors.as_mut_ptr(),
            stack_base: 0,
            stack_top: 0,
        };
        frame.homes[..COUNT].copy_from_slice(&machine.registers.integer);
        frame.homes[usize::from(FLAG_RECIPE)] = RecipeWord::STORED.0;
        frame.homes[FIRST_FLOAT.into()..]
            .copy_from_slice(bytemuck::cast_slice(&machine.registers.float));
        let mut run = |fuel: u64| {
            frame.fuel = fuel as i32 + entry.unpaid;
            // SAFETY: the routine has this signature, and the block's assumptions hold. The code
            // keeps each access within the memory size that it was compiled for, which is this
            // machine's, as a valid translation's key includes it.
            let exit = unsafe {
                let enter: unsafe extern "sysv64" fn(*mut Frame, *const u8) -> ExitId =
                    std::mem::transmute(self.code.as_ptr().add(self.enter as usize));
                enter(&raw mut frame, self.code.as_ptr().add(entry.position as usize))
            };
            (exit, fuel as i32)
        };
        let deep = (fuel > SHALLOW_FUEL).then(|| on_deep_stack(|| run(fuel))).flatten();
        let (exit, fuel) = deep.unwrap_or_else(|| run(fuel.min(SHALLOW_FUEL)));
        Ok(self.leave(&mut frame, exit, fuel, machine))
    }

    #[inline]
    fn entry(&self, start: interpreter::Entry, machine: &Machine) -> Result<&Entry, Refusal> {
        let mut wrong = RegisterSet::default();
        for &(register, value) in &self.constants {
            wrong.0 |= u16::from(machine.gp(register) != value) << register;
        }
        if wrong != RegisterSet::default() {
            return Err(Refusal::Constants(wrong));
        }
        let entry = self.tables.entries.get(self.blocks[start.index()] as usize);
        let holds = |entry: &&Entry| {
            let range = entry.assumptions.start as usize..entry.assumptions.end as usize;
            self.tables.assumptions[range].iter().all(|(it, range)| range.holds(machine.gp(*it)))
        };
        Some(entry.ok_or(Refusal::NoBlock)?).filter(holds).ok_or(Refusal::Assumptions)
    }

    #[inline]
    fn leave(&self, frame: &mut Frame, id: ExitId, fuel: i32, machine: &mut Machine) -> Reason {
        let (exit, homes) = (&self.tables.exits[id as usize], frame.homes);
        let pending = &self.tables.pending[exit.pending.start as usize..exit.pending.end as usize];
        for &(register, value) in pending {
            let base = value.home.map_or(0, |home| homes[usize::from(home)]);
            frame.homes[usize::from(register)] = base.wrapping_add(value.offset);
        }
        frame.homes[usize::from(FL)] = frame.flags();
        machine.registers.integer.copy_from_slice(&frame.homes[..COUNT]);
        machine.registers.float.copy_from_slice(bytemuck::cast_slice(&homes[FIRST_FLOAT.into()..]));

        let depth = ((frame.stack_base - frame.stack_top) / size_of::<usize>() - 1) as i32;
        machine.cycles += (fuel - frame.fuel - CALL_DEPOSIT * depth + exit.unpaid) as u64;
        machine.pc = if id == CLOSED { homes[usize::from(TEMPORARY)] } else { exit.pc }.into();
        exit.reason
    }
}
