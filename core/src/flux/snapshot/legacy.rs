//! A VM that version 1, the pure-PHP package, serialized.

use super::machine::MAX_CYCLES;
use crate::codec::invalid;
use crate::flux::isa::register::{COUNT, FL, FP, SP};
use crate::flux::machine::{MAX_MEMORY_SIZE, Machine, float};
use crate::sys::float_mode::in_default_mode;
use crate::{Result, State};

/// Its properties, as wide as it kept them.
#[doc(hidden)]
#[derive(Debug)]
pub struct LegacyState<'a> {
    pub gp: [i64; COUNT],
    pub fp: [f64; COUNT],
    pub vr: [&'a [u8]; COUNT],
    pub pc: i64,
    pub sp: i64,
    pub fp_reg: i64,
    pub flags: i64,
    pub state: State,
    pub memory: &'a [u8],
    pub cycles_used: i64,
}

impl LegacyState<'_> {
    /// It knew of no image, so the stack may grow over all of memory.
    #[expect(clippy::cast_possible_truncation, reason = "integers wrap")]
    pub(crate) fn build(&self) -> Result<Machine> {
        let size = self.memory.len();
        let fits = |size: &u32| (1..=MAX_MEMORY_SIZE).contains(size);
        let size = u32::try_from(size)
            .ok()
            .filter(fits)
            .ok_or_else(|| invalid(format_args!("the memory's size cannot be {size}")))?;
        let mut machine = Machine::new(size.into())?;
        machine.memory.write(0, self.memory)?;
        machine.registers.integer = self.gp.map(|value| value as i32);
        machine.registers.float = in_default_mode(|| self.fp.map(float::narrow));
        for (register, value) in [(SP, self.sp), (FP, self.fp_reg), (FL, self.flags)] {
            machine.set_gp(register, value as i32);
        }
        for (number, bytes) in (0..).zip(self.vr) {
            let vector = bytes.try_into().map_err(|_| {
                invalid(format_args!("V{number} cannot have {} bytes", bytes.len()))
            })?;
            if bytes.iter().any(|&byte| byte != 0) {
                machine.vectors.set(number, vector);
            }
        }
        let cycles = u64::try_from(self.cycles_used).ok().filter(|&cycles| cycles <= MAX_CYCLES);
        machine.cycles = cycles.ok_or_else(|| {
            invalid(format_args!("the count of cycles cannot be {}", self.cycles_used))
        })?;
        (machine.pc, machine.state) = (self.pc, self.state);
        Ok(machine)
    }
}
