//! The float instructions, and those on vector registers alone.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::immediates::Ieee32;
use cranelift_codegen::ir::types::{F32, I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};

use super::path::{Condition, Flags, Int};
use super::{ACCESS, Emitter, field};
use crate::flux::engine::flags::Recipe;
use crate::flux::engine::jit::optimizer::helpers;
use crate::flux::engine::jit::optimizer::native::Frame;
use crate::flux::engine::simd::Simd;
use crate::flux::isa::{Instruction, Opcode, VECTOR_SIZE};

pub const REINTERPRET: MemFlagsData = MemFlagsData::new();

impl Emitter<'_> {
    /// Emits the instruction if it is one of these.
    pub(super) fn float_instruction(&mut self, instruction: Instruction) -> bool {
        use Opcode::*;
        let Instruction { opcode, bytes: [d, a, b], immediate } = instruction;
        let result = match opcode {
            FConst => self.ins().f32const(Ieee32::with_bits(immediate.cast_unsigned())),
            IToF => {
                let value = self.value(a);
                self.ins().fcvt_from_sint(F32, value)
            }
            FMov | FNeg | FAbs | FSqrt | FFloor | FCeil | FRound | FSin | FCos | FSinRad
            | FCosRad | FExp | FLog => {
                let value = self.float(a);
                self.unary(opcode, value)
            }
            FAdd | FSub | FMul | FDiv | FMod | FMin | FMax | FClamp | FLerp => {
                let (a, b) = (self.float(a), self.float(b));
                self.binary(opcode, d, a, b)
            }
            VDot => {
                let operands = [self.vector(a), self.vector(b)];
                self.call_helper(Simd::best().dot as _, &operands, Some(F32))[0]
            }
            _ => return self.without_float_result(instruction),
        };
        if opcode.writes_flags() {
            self.path.flags = Flags::Pending(Recipe::Float, result.into(), Int::Constant(0));
        }
        self.set_float(d, result);
        true
    }

    fn without_float_result(&mut self, instruction: Instruction) -> bool {
        let Instruction { opcode, bytes: [d, a, b], .. } = instruction;
        let code = match opcode {
            Opcode::FCmpEq => FloatCC::Equal,
            Opcode::FCmpNe => FloatCC::NotEqual,
            Opcode::FCmpLt => FloatCC::LessThan,
            Opcode::FCmpLe => FloatCC::LessThanOrEqual,
            Opcode::FCmpGt => FloatCC::GreaterThan,
            Opcode::FCmpGe => FloatCC::GreaterThanOrEqual,
            Opcode::FToI => {
                let value = self.float(a);
                let value = self.ins().fcvt_to_sint_sat(I32, value);
                self.set_int(d, value);
                return true;
            }
            Opcode::VAdd | Opcode::VMul => {
                let simd = Simd::best();
                let helper = if opcode == Opcode::VAdd { simd.add } else { simd.multiply };
                let operands = [d, a, b].map(|register| self.vector(register));
                self.call_helper(helper as _, &operands, None);
                return true;
            }
            _ => return false,
        };
        let condition = Condition::Floats(code, self.float(a), self.float(b));
        self.set_int(d, Int::Test(condition));
        true
    }

    fn unary(&mut self, opcode: Opcode, value: Value) -> Value {
        let helper = match opcode {
            Opcode::FNeg => return self.ins().fneg(value),
            Opcode::FAbs => return self.ins().fabs(value),
            Opcode::FSqrt => return self.ins().sqrt(value),
            Opcode::FFloor => return self.ins().floor(value),
            Opcode::FCeil => return self.ins().ceil(value),
            Opcode::FRound => {
                // With a whole half, the float just below 0.5 would round up in the addition.
                let half = self.ins().f32const(0.5f32.next_down());
                let half = self.ins().fcopysign(half, value);
                let nudged = self.ins().fadd(value, half);
                return self.ins().trunc(nudged);
            }
            Opcode::FSin => helpers::sin_degrees,
            Opcode::FCos => helpers::cos_degrees,
            Opcode::FSinRad => helpers::sin,
            Opcode::FCosRad => helpers::cos,
            Opcode::FExp => helpers::exp,
            Opcode::FLog => helpers::log,
            _ => return value,
        };
        self.call_helper(helper as _, &[value], Some(F32))[0]
    }

    fn binary(&mut self, opcode: Opcode, destination: u8, a: Value, b: Value) -> Value {
        match opcode {
            Opcode::FAdd => self.ins().fadd(a, b),
            Opcode::FSub => self.ins().fsub(a, b),
            Opcode::FMul => self.ins().fmul(a, b),
            Opcode::FDiv => self.ins().fdiv(a, b),
            Opcode::FMod => self.call_helper(helpers::remainder as _, &[a, b], Some(F32))[0],
            Opcode::FMin => self.ins().fmin(a, b),
            Opcode::FMax => self.ins().fmax(a, b),
            Opcode::FClamp => {
                let value = self.float(destination);
                let raised = self.ins().fmax(value, a);
                self.ins().fmin(raised, b)
            }
            _ => {
                let (fraction, span) = (self.float(destination), self.ins().fsub(b, a));
                let part = self.ins().fmul(span, fraction);
                self.ins().fadd(a, part)
            }
        }
    }

    /// The address of a vector register.
    pub(super) fn vector(&mut self, register: u8) -> Value {
        let frame = self.frame;
        let file = self.ins().load(I64, ACCESS, frame, field(offset_of!(Frame, vectors)));
        self.ins().iadd_imm_s(file, i64::from(register) * i64::from(field(VECTOR_SIZE)))
    }
}
