//! Reading and writing a VM's registers and memory.

use super::Vm;
use crate::flux::isa::VECTOR_SIZE;
use crate::flux::isa::register::{self, FL, FP, SP};
use crate::flux::machine::float;
use crate::sys::allocation;
use crate::sys::float_mode::in_default_mode;
use crate::{Error, Result, State};

/// Hosts spend 8 to 16 bytes on each item of a list, so a whole large memory would exhaust them.
const MAX_LISTED_BYTES: i128 = 1 << 24;

/// Checks a value for an integer register or a message: −2³¹ to 2³²−1, of which the low 32 bits
/// are kept.
#[inline]
pub fn word(value: i64) -> Result<i32> {
    i32::try_from(value)
        .or_else(|_| u32::try_from(value).map(u32::cast_signed))
        .map_err(|_| Error::invalid_immediate(value))
}

#[inline]
fn register_number(number: i64) -> Result<u8> {
    let valid = u8::try_from(number).ok().filter(|&number| usize::from(number) < register::COUNT);
    valid.ok_or_else(|| Error::invalid_register(number))
}

/// The registers, as the hosts' `regs()` lists them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Regs {
    /// `R0` to `R15`.
    pub gp: [i32; register::COUNT],
    /// `F0` to `F15`.
    pub fp: [f32; register::COUNT],
    /// The address of the next instruction.
    pub pc: i64,
    /// `R11`.
    pub sp: i32,
    /// `R12`, the frame pointer.
    pub fp_reg: i32,
    /// `R13`.
    pub flags: i32,
    /// The VM's state.
    pub state: State,
}

/// What the hosts' `stats()` lists. Its `instructions` is `cycles_used` again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stats {
    /// The instructions run since the VM was made or reset.
    pub cycles_used: i64,
    /// The VM's state.
    pub state: State,
    /// The address of the next instruction.
    pub pc: i64,
    /// `R11`.
    pub sp: i32,
    /// The bytes of memory.
    pub memory_size: u32,
}

impl Vm {
    /// What the VM was doing when it last stopped.
    #[inline]
    pub fn state(&self) -> Result<State> {
        Ok(self.lock()?.machine.state)
    }

    /// An integer register.
    #[inline]
    pub fn gp(&self, register: i64) -> Result<i32> {
        Ok(self.lock()?.machine.gp(register_number(register)?))
    }

    /// Sets an integer register to a [`word`].
    #[inline]
    pub fn set_gp(&self, register: i64, value: i64) -> Result<()> {
        self.lock_to_change()?.machine.set_gp(register_number(register)?, word(value)?);
        Ok(())
    }

    /// A float register.
    pub fn fp(&self, register: i64) -> Result<f32> {
        let value = self.lock()?.machine.fp(register_number(register)?);
        Ok(in_default_mode(|| float::canonical(value)))
    }

    /// Sets a float register to the nearest binary32, which may be an infinity.
    pub fn set_fp(&self, register: i64, value: f64) -> Result<()> {
        let value = in_default_mode(|| float::narrow(value));
        self.lock()?.machine.set_fp(register_number(register)?, value);
        Ok(())
    }

    /// A vector register.
    pub fn vector(&self, register: i64) -> Result<[u8; VECTOR_SIZE]> {
        Ok(*self.lock()?.machine.vectors.get(register_number(register)?))
    }

    /// Sets a vector register to exactly 256 bytes.
    pub fn set_vector(&self, register: i64, bytes: &[u8]) -> Result<()> {
        let register = register_number(register)?;
        let vector = bytes.try_into().map_err(|_| {
            let length = bytes.len();
            Error::invalid_argument(format_args!("a vector is {VECTOR_SIZE} bytes, not {length}"))
        })?;
        self.lock()?.machine.vectors.set(register, vector);
        Ok(())
    }

    /// The address of the next instruction.
    pub fn pc(&self) -> Result<i64> {
        Ok(self.lock()?.machine.pc)
    }

    /// Moves `pc`, and cancels a wait. An address outside memory faults when it is run.
    pub fn set_pc(&self, pc: i64) -> Result<()> {
        let mut guest = self.lock_to_change()?;
        guest.machine.pc = pc;
        guest.port.cancel_wait();
        Ok(())
    }

    /// The stack pointer, `R11`.
    pub fn sp(&self) -> Result<i32> {
        self.gp(SP.into())
    }

    /// The flags, `R13`.
    pub fn flags(&self) -> Result<i32> {
        self.gp(FL.into())
    }

    /// All integer and float registers.
    pub fn regs(&self) -> Result<Regs> {
        let machine = &self.lock()?.machine;
        Ok(Regs {
            gp: machine.registers.integer,
            fp: in_default_mode(|| machine.registers.float.map(float::canonical)),
            pc: machine.pc,
            sp: machine.gp(SP),
            fp_reg: machine.gp(FP),
            flags: machine.gp(FL),
            state: machine.state,
        })
    }

    /// The count of cycles, and where the VM stands.
    pub fn stats(&self) -> Result<Stats> {
        let machine = &self.lock()?.machine;
        Ok(Stats {
            cycles_used: i64::try_from(machine.cycles).unwrap_or(i64::MAX),
            state: machine.state,
            pc: machine.pc,
            sp: machine.gp(SP),
            memory_size: machine.memory.size(),
        })
    }

    /// A copy of some memory, all of which must exist.
    pub fn read_memory(&self, address: i64, length: i64) -> Result<Vec<u8>> {
        let length = usize::try_from(length).map_err(|_| {
            Error::invalid_argument(format_args!("a length cannot be negative, as {length} is"))
        })?;
        let guest = self.lock()?;
        allocation::concat(&[guest.machine.memory.read(address, length)?])
    }

    /// Writes all of the bytes, or none if they do not fit.
    pub fn write_memory(&self, address: i64, bytes: &[u8]) -> Result<()> {
        Ok(self.lock_to_change()?.machine.memory.write(address, bytes)?)
    }

    /// The forgiving read behind the hosts' `mem()`: it stops at the end of memory, and addresses
    /// below 0 read as 0. It gives at most 2²⁴ bytes.
    pub fn mem(&self, start: i64, length: i64) -> Result<Vec<u8>> {
        let memory = &self.lock()?.machine.memory;
        let end = (i128::from(start) + i128::from(length)).min(memory.size().into());
        let count = end - i128::from(start);
        if count > MAX_LISTED_BYTES {
            return Err(Error::invalid_argument(format_args!(
                "mem lists at most {MAX_LISTED_BYTES} bytes, not {count}; readMemory gives more"
            )));
        }
        let byte_at = |address| memory.code_at(address).map_or(0, |bytes| bytes[0]);
        let mut bytes = allocation::with_capacity(count.try_into().unwrap_or(0))?;
        bytes.extend((start..i64::try_from(end).unwrap_or(i64::MIN)).map(byte_at));
        Ok(bytes)
    }
}
