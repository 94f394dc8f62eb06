//! Float instructions, conversions, and vector arithmetic.

use super::Lowering;
use crate::flux::engine::flags::Recipe;
use crate::flux::engine::jit::baseline::interval::Interval;
use crate::flux::engine::jit::baseline::ir::*;
use crate::flux::isa::{Instruction, Opcode};

impl Lowering<'_> {
    pub fn float(&mut self, instruction: Instruction) {
        use Opcode::*;
        let Instruction { opcode, bytes, immediate } = instruction;
        let [d, a, b] = bytes.map(|register| FIRST_FLOAT + register % 16);
        if opcode.writes_flags() {
            self.set_recipe(Recipe::Float, Value::constant(0));
        }
        match opcode {
            FConst => self.float_constant(d, immediate),
            FMov => self.define(d, Interval::FULL, Op::Move { to: d, from: Value::of(a) }),
            IToF => match self.operand(bytes[1]) {
                Value { home: Some(a), .. } => self.emit_float(opcode, d, a, a),
                Value { offset, .. } => {
                    self.float_constant(d, (offset as f32).to_bits().cast_signed())
                }
            },
            FToI => self.emit_float(opcode, bytes[0], a, a),
            FNeg | FAbs | FSqrt | FFloor | FCeil | FRound => self.emit_float(opcode, d, a, a),
            FAdd | FSub | FMul | FDiv | FMin | FMax | FClamp | FLerp => {
                self.emit_float(opcode, d, a, b)
            }
            FMod => self.call_helper(instruction, &[a, b], d),
            VAdd | VMul => self.call_helper(instruction, &[], TEMPORARY),
            VDot => self.call_helper(instruction, &[], d),
            _ => self.call_helper(instruction, &[a], d),
        }
        if opcode.writes_flags() {
            self.set_flag_value(Value::of(d));
        }
    }

    /// Has a helper run an instruction that reads these homes and writes `to`.
    fn call_helper(&mut self, instruction: Instruction, reads: &[Home], to: Home) {
        let reads = reads.iter().fold(0, |set, home| set | 1 << home);
        self.define(to, Interval::FULL, Op::Helper { instruction, reads, to });
    }

    fn float_constant(&mut self, to: Home, bits: i32) {
        self.define(to, Interval::FULL, Op::Move { to, from: Value::constant(bits) });
    }

    fn emit_float(&mut self, opcode: Opcode, to: Home, a: Home, b: Home) {
        self.define(to, Interval::FULL, Op::Float { opcode, to, a, b });
    }
}
