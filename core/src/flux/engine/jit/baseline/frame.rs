//! What compiled code reads when it is entered and writes when it leaves, and the helpers that it
//! calls for work that is too long to emit.

use super::ir::*;
use crate::flux::engine::simd::Simd;
use crate::flux::isa::register::{COUNT, FL};
use crate::flux::isa::{Instruction, Opcode};
use crate::flux::machine::float;
use crate::flux::machine::vector::Vector;

const FLOATS: usize = FIRST_FLOAT as usize;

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
    pub helper: extern "sysv64" fn(&mut Frame, u32),
    pub vector_helper: unsafe extern "sysv64" fn(&mut Frame, u32),
    pub simd: &'static Simd,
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

/// The argument of a helper.
pub fn pack(Instruction { opcode, bytes: [d, a, b], .. }: Instruction) -> u32 {
    u32::from_le_bytes([opcode as u8, d, a, b])
}

#[inline]
fn unpack(packed: u32) -> (u8, [usize; 3]) {
    let [opcode, operands @ ..] = packed.to_le_bytes();
    (opcode, operands.map(|register| usize::from(register) % COUNT))
}

/// Constants for matching on an opcode's byte.
macro_rules! opcodes {
    ($($name:ident = $opcode:ident),*) => { $(const $name: u8 = Opcode::$opcode as u8;)* };
}

/// Runs a packed float instruction that needs the maths library.
pub extern "sysv64" fn execute(frame: &mut Frame, packed: u32) {
    opcodes!(MOD = FMod, EXP = FExp);
    opcodes!(SIN = FSin, COS = FCos, SIN_RAD = FSinRad, COS_RAD = FCosRad);
    let (opcode, [d, a, b]) = unpack(packed);
    let [fa, fb] = [a, b].map(|it| f32::from_bits(frame.homes[FLOATS + it].cast_unsigned()));
    let result = match opcode {
        MOD => float::remainder(fa, fb),
        SIN => float::sin_degrees(fa),
        COS => float::cos_degrees(fa),
        SIN_RAD => float::sin(fa),
        COS_RAD => float::cos(fa),
        EXP => float::exp(fa),
        _ => float::log(fa),
    };
    frame.homes[FLOATS + d] = result.to_bits().cast_signed();
}

/// Runs a packed vector instruction. The only home that it writes is that of a dot product.
///
/// # Safety
///
/// The frame has vectors. The address of one that is loaded or stored is in `TEMPORARY`, and has
/// been checked.
pub unsafe extern "sysv64" fn execute_vector(frame: &mut Frame, packed: u32) {
    opcodes!(LOAD = VLoad, STORE = VStore, ADD = VAdd, MULTIPLY = VMul);
    let (opcode, registers) = unpack(packed);
    let [d, a, b] = registers.map(|register| frame.vectors.wrapping_add(register));
    let place = frame.memory.wrapping_add(frame.homes[usize::from(TEMPORARY)] as usize).cast();
    // SAFETY: this function's own contract.
    unsafe {
        match opcode {
            LOAD => (frame.simd.copy)(d, place),
            STORE => (frame.simd.copy)(place, d),
            ADD => (frame.simd.add)(d, a, b),
            MULTIPLY => (frame.simd.multiply)(d, a, b),
            _ => {
                frame.homes[FLOATS + registers[0]] = (frame.simd.dot)(a, b).to_bits().cast_signed()
            }
        }
    }
}
