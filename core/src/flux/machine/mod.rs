//! The machine's state, and the plain stepper that defines what each instruction does to it.

pub mod arithmetic;
mod fault;
pub mod float;
mod memory;
mod stepper;
pub mod vector;

pub use fault::{Fault, Stop};
pub use memory::{DEFAULT_MEMORY_SIZE, MAX_MEMORY_SIZE, Memory};

use crate::flux::isa::{Instruction, register};
use crate::runtime::State;
use crate::sys::float_mode::in_default_mode;
use crate::{Error, Result};
use vector::Vectors;

/// The integer and float registers. Engines address them by offset.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Registers {
    pub integer: [i32; register::COUNT],
    /// A NaN here may have any payload; [`float::canonical`] hides it from every observer.
    pub float: [f32; register::COUNT],
}

impl PartialEq for Registers {
    fn eq(&self, other: &Self) -> bool {
        self.integer == other.integer
            && in_default_mode(|| self.float.map(float::bits) == other.float.map(float::bits))
    }
}

/// Everything that a program can observe, but for its messages.
#[derive(Debug, PartialEq)]
pub struct Machine {
    pub registers: Registers,
    pub vectors: Vectors,
    pub pc: i64,
    pub cycles: u64,
    pub state: State,
    /// Where the bytes of the last `load` end. The stack may not grow below it.
    pub image_end: u32,
    pub memory: Memory,
}

impl Machine {
    pub fn new(memory_size: i64) -> Result<Self> {
        Ok(Self::with_memory(Memory::new(memory_size)?))
    }

    fn with_memory(memory: Memory) -> Self {
        let mut machine = Self {
            registers: Registers::default(),
            vectors: Vectors::default(),
            pc: 0,
            cycles: 0,
            state: State::Halted,
            image_end: 0,
            memory,
        };
        machine.reset();
        machine
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { memory: self.memory.try_clone()?, vectors: self.vectors.clone(), ..*self })
    }

    pub fn reset(&mut self) {
        self.registers = Registers::default();
        self.set_gp(register::SP, self.memory.size().cast_signed());
        self.vectors = Vectors::default();
        self.pc = 0;
        self.cycles = 0;
        self.state = State::Halted;
    }

    pub fn load(&mut self, code: &[u8]) -> Result<()> {
        let memory_size = self.memory.size();
        let too_large = || too_large(code.len(), memory_size);
        let image_end = u32::try_from(code.len()).map_err(|_| too_large())?;
        self.memory.write(0, code).map_err(|_| too_large())?;
        self.image_end = image_end;
        self.pc = 0;
        self.state = State::Running;
        Ok(())
    }

    /// The image as it stands now.
    pub fn image(&self) -> &[u8] {
        &self.memory.bytes()[..self.image_end as usize]
    }

    /// The instruction at `pc`, if there is one.
    #[inline(always)]
    pub fn next_instruction(&self) -> Option<Instruction> {
        Instruction::decode(self.memory.code_at(self.pc)?).ok()
    }

    #[inline]
    pub fn gp(&self, register: u8) -> i32 {
        self.registers.integer[usize::from(register) % register::COUNT]
    }

    #[inline]
    pub fn set_gp(&mut self, register: u8, value: i32) {
        self.registers.integer[usize::from(register) % register::COUNT] = value;
    }

    #[inline]
    pub fn fp(&self, register: u8) -> f32 {
        self.registers.float[usize::from(register) % register::COUNT]
    }

    #[inline]
    pub fn set_fp(&mut self, register: u8, value: f32) {
        self.registers.float[usize::from(register) % register::COUNT] = value;
    }
}

/// The message of the pure-PHP package. Code that outgrows the default memory also gets the cure,
/// since its author may never have had to choose a size.
fn too_large(size: usize, memory_size: u32) -> Error {
    let cause = "Bytecode exceeds memory size";
    if size <= DEFAULT_MEMORY_SIZE as usize {
        return Error::invalid_bytecode(cause);
    }
    Error::invalid_bytecode(format_args!(
        "{cause} ({size} bytes in {memory_size}); create the VM with a larger memory size, \
         which must hold the stack too"
    ))
}
