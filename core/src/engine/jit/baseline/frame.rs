//! What compiled code reads when it is entered and writes when it leaves, and the helper that it
//! calls for work that is too long to emit.

use super::ir::*;
use crate::engine::simd::Simd;
use crate::isa::register::FL;
use crate::isa::{Instruction, Opcode};
use crate::machine::vector::Vector;
use crate::machine::{arithmetic, float};

#[repr(C)]
pub struct Frame {
    /// Floats are held as their bits.
    pub homes: [i32; HOMES],
    pub fuel: i32,
    /// For each guest address that it covers, an offset into `code`. One more slot holds 0.
    pub table_length: u32,
    pub table: *const u32,
    pub code: *const u8,
    /// The map of the translation's footprint.
    pub code_map: *const u8,
    pub helper: unsafe extern "sysv64" fn(&mut Frame, u32),
    pub memory: *mut u8,
    pub vectors: *mut Vector,
    /// The host's stack pointer before the first native call, and at the exit.
    pub stack_base: usize,
    pub stack_top: usize,
}

impl Frame {
    pub fn flags(&self) -> i32 {
        let [value, operand, word, stored] =
            [FLAG_VALUE, FLAG_OPERAND, FLAG_RECIPE, FL].map(|home| self.homes[usize::from(home)]);
        let word = RecipeWord(word);
        word.recipe().flags(value, word.operand().unwrap_or(operand)).unwrap_or(stored)
    }
}

/// The argument of `execute`.
pub fn pack(Instruction { opcode, bytes: [d, a, b], .. }: Instruction) -> u32 {
    u32::from_le_bytes([opcode as u8, d, a, b])
}

/// Runs a packed instruction on the frame's homes. A `Nop` computes `FL`.
///
/// # Safety
///
/// For a vector instruction, the frame has vectors, and the address of one that is loaded or stored
/// is in `TEMPORARY` and has been checked.
pub unsafe extern "sysv64" fn execute(frame: &mut Frame, packed: u32) {
    macro_rules! opcodes {
        ($($name:ident = $opcode:ident),*) => { $(const $name: u8 = Opcode::$opcode as u8;)* };
    }
    opcodes!(CAST = Cast, SIZE_OF = SizeOf, MOD = FMod, SIN = FSin, COS = FCos, SIN_RAD = FSinRad);
    opcodes!(COS_RAD = FCosRad, EXP = FExp, LOG = FLog);
    opcodes!(LOAD = VLoad, STORE = VStore, ADD = VAdd, MULTIPLY = VMul, DOT = VDot);

    let [opcode, operands @ ..] = packed.to_le_bytes();
    let [d, a, b] = operands.map(|register| usize::from(register % 16));
    let floats = usize::from(FIRST_FLOAT);
    let [fa, fb] = [a, b].map(|it| f32::from_bits(frame.homes[floats + it].cast_unsigned()));
    let [vd, va, vb] = [d, a, b].map(|register| frame.vectors.wrapping_add(register));
    let place = frame.memory.wrapping_add(frame.homes[usize::from(TEMPORARY)] as usize).cast();
    // SAFETY: this function's own contract.
    let result = unsafe {
        match opcode {
            LOAD => return (Simd::best().copy)(vd, place),
            STORE => return (Simd::best().copy)(place, vd),
            ADD => return (Simd::best().add)(vd, va, vb),
            MULTIPLY => return (Simd::best().multiply)(vd, va, vb),
            DOT => (Simd::best().dot)(va, vb),
            MOD => float::remainder(fa, fb),
            SIN => float::sin_degrees(fa),
            COS => float::cos_degrees(fa),
            SIN_RAD => float::sin(fa),
            COS_RAD => float::cos(fa),
            EXP => float::exp(fa),
            LOG => float::log(fa),
            CAST => return frame.homes[d] = arithmetic::cast(frame.homes[a], frame.homes[b]),
            SIZE_OF => return frame.homes[d] = arithmetic::size_of_tag(frame.homes[a]),
            _ => return frame.homes[usize::from(FL)] = frame.flags(),
        }
    };
    frame.homes[floats + d] = result.to_bits().cast_signed();
}
