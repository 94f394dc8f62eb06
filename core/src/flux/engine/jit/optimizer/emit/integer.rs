//! The integer instructions.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Emitter;
use super::path::{Condition, Flags, Int};
use crate::flux::engine::flags::Recipe;
use crate::flux::engine::jit::optimizer::constants::Constants;
use crate::flux::isa::{Instruction, Opcode};
use crate::flux::machine::arithmetic::{BOOLEAN_TAG, VECTOR_TAG, size_of_tag};

impl Emitter<'_> {
    /// Computes the instruction now, if all that it reads is known.
    pub(super) fn fold(&mut self, instruction: Instruction) -> bool {
        let known = self.path.integers.map(|int| match int {
            Some(Int::Constant(value)) => Some(value),
            _ => None,
        });
        let Some(results) = self.evaluator.evaluate(instruction, Constants(known)) else {
            return false;
        };
        results.for_each(|(register, value)| self.path.set_int(register, Int::Constant(value)));
        true
    }

    /// Emits the instruction if it is one of these.
    pub(super) fn integer_instruction(&mut self, instruction: Instruction) -> bool {
        use Opcode::*;
        let Instruction { opcode, bytes: [d, a, b], immediate } = instruction;
        let result = match opcode {
            IConst | TypeOf => Int::Constant(immediate),
            Dup | IMov => self.int(a),
            Swap => {
                let (first, second) = (self.int(d), self.int(a));
                self.set_int(a, first);
                second
            }
            LoadAddr => self.place(instruction),
            IInc | IDec => {
                let value = self.int(d);
                self.add(value, Int::Constant(immediate), opcode == IDec)
            }
            IAdd | ISub => {
                // The flags keep the second term alive, so it had better be one that stays.
                let (a, b) = if opcode == IAdd && d == b { (b, a) } else { (a, b) };
                let (a, b) = (self.int(a), self.int(b));
                self.add(a, b, opcode == ISub)
            }
            IMul => {
                let (a, b) = (self.int(a), self.int(b));
                self.path.flags = Flags::Pending(Recipe::Product, a, b);
                self.multiply(a, b).into()
            }
            IDiv | IMod => self.divide(a, b, opcode == IMod),
            INeg | IAbs => {
                let a = self.value(a);
                let result = if opcode == INeg { self.ins().ineg(a) } else { self.ins().iabs(a) };
                self.path.flags = Flags::Pending(Recipe::Negation, result.into(), Int::Constant(0));
                result.into()
            }
            INot | BNot => {
                let a = self.value(a);
                let result = self.ins().bnot(a);
                self.flagged(result)
            }
            IMin | IMax | IAnd | BAnd | IOr | BOr | IXor | BXor | IShl | BShl | IShr | BShr
            | IShrU => {
                let (a, b) = (self.value(a), self.value(b));
                let result = match opcode {
                    IMin => self.ins().smin(a, b),
                    IMax => self.ins().smax(a, b),
                    IAnd | BAnd => self.ins().band(a, b),
                    IOr | BOr => self.ins().bor(a, b),
                    IXor | BXor => self.ins().bxor(a, b),
                    IShl | BShl => self.ins().ishl(a, b),
                    IShr | BShr => self.ins().sshr(a, b),
                    _ => self.ins().ushr(a, b),
                };
                self.flagged(result)
            }
            ICmpEq => self.compare(IntCC::Equal, a, b),
            ICmpNe => self.compare(IntCC::NotEqual, a, b),
            ICmpLt => self.compare(IntCC::SignedLessThan, a, b),
            ICmpLe => self.compare(IntCC::SignedLessThanOrEqual, a, b),
            ICmpGt => self.compare(IntCC::SignedGreaterThan, a, b),
            ICmpGe => self.compare(IntCC::SignedGreaterThanOrEqual, a, b),
            BToI | IToB => self.truth(a),
            Cast => {
                let (value, truth) = (self.value(a), self.truth(a));
                let (truth, is_boolean) = (self.compute(truth), self.has_tag(b, BOOLEAN_TAG));
                self.ins().select(is_boolean, truth, value).into()
            }
            SizeOf => {
                let mut size = self.constant(size_of_tag(0));
                for tag in [BOOLEAN_TAG, VECTOR_TAG] {
                    let (has_tag, own) = (self.has_tag(a, tag), self.constant(size_of_tag(tag)));
                    size = self.ins().select(has_tag, own, size);
                }
                size.into()
            }
            _ => return false,
        };
        self.set_int(d, result);
        true
    }

    fn add(&mut self, a: Int, b: Int, subtracts: bool) -> Int {
        // A subtraction, because Cranelift would fold an addition into later addresses and so keep
        // the old value in a register too.
        let subtrahend = match b {
            _ if subtracts => Some(b),
            Int::Constant(term) => Some(Int::Constant(term.wrapping_neg())),
            _ => None,
        };
        let (left, right) = (self.compute(a), self.compute(subtrahend.unwrap_or(b)));
        let result = match subtrahend {
            Some(_) => self.ins().isub(left, right).into(),
            None => self.ins().iadd(left, right).into(),
        };
        let recipe = if subtracts { Recipe::Difference } else { Recipe::Sum };
        self.path.flags = Flags::Pending(recipe, result, b);
        result
    }

    fn multiply(&mut self, a: Int, b: Int) -> Value {
        let (a, b) = if matches!(a, Int::Constant(_)) { (b, a) } else { (a, b) };
        let a = self.compute(a);
        match b {
            Int::Constant(factor) if factor.count_ones() == 1 => {
                self.ins().ishl_imm_u(a, i64::from(factor.trailing_zeros()))
            }
            Int::Constant(factor @ (3 | 5 | 9)) => {
                let most = self.ins().ishl_imm_u(a, i64::from(factor.ilog2()));
                self.ins().iadd(a, most)
            }
            _ => {
                let b = self.compute(b);
                self.ins().imul(a, b)
            }
        }
    }

    /// The CPU would trap on MIN / −1 as it does on a zero divisor, so the stepper gets both.
    fn divide(&mut self, a: u8, b: u8, gives_remainder: bool) -> Int {
        let (a, b) = (self.value(a), self.int(b));
        if let Int::Constant(divisor @ (..-1 | 1..)) = b {
            let quotient = self.divide_by_constant(a, divisor);
            let whole = self.multiply(quotient.into(), b);
            let result = if gives_remainder { self.ins().isub(a, whole) } else { quotient };
            return self.flagged(result);
        }
        let b = self.compute(b);
        self.require(b);
        if gives_remainder {
            let remainder = self.ins().srem(a, b);
            return self.flagged(remainder);
        }
        let (min, unlike_minus_one) = (self.constant(i32::MIN), self.ins().bnot(b));
        let unlike_min = self.ins().bxor(a, min);
        let fits = self.ins().bor(unlike_min, unlike_minus_one);
        self.require(fits);
        let quotient = self.ins().sdiv(a, b);
        self.flagged(quotient)
    }

    /// Granlund and Montgomery's method: multiply by the reciprocal, rounded up and scaled so that
    /// its error cannot reach the integer part, and add 1 to what a negative dividend floors to.
    fn divide_by_constant(&mut self, dividend: Value, divisor: i32) -> Value {
        let magnitude = u64::from(divisor.unsigned_abs());
        let scale = 31 + magnitude.next_power_of_two().ilog2();
        let wide = self.ins().sextend(I64, dividend);
        let scaled = self.ins().imul_imm_u(wide, ((1 << scale) / magnitude + 1).cast_signed());
        let floored = self.ins().sshr_imm_u(scaled, i64::from(scale));
        let (floored, sign) =
            (self.ins().ireduce(I32, floored), self.ins().sshr_imm_u(dividend, 31));
        if divisor > 0 { self.ins().isub(floored, sign) } else { self.ins().isub(sign, floored) }
    }

    fn flagged(&mut self, result: Value) -> Int {
        self.path.flags = Flags::Pending(Recipe::Plain, result.into(), Int::Constant(0));
        result.into()
    }

    fn compare(&mut self, code: IntCC, a: u8, b: u8) -> Int {
        Int::Test(Condition::Integers(code, self.value(a), self.value(b)))
    }

    fn truth(&mut self, register: u8) -> Int {
        Int::Test(Condition::Integers(
            IntCC::NotEqual,
            self.value(register),
            self.ins().iconst(I32, 0),
        ))
    }

    fn has_tag(&mut self, register: u8, tag: i32) -> Value {
        let value = self.value(register);
        let low = self.ins().band_imm_u(value, 255);
        self.equals(low, tag)
    }

    pub(super) fn equals(&mut self, value: Value, constant: i32) -> Value {
        let constant = self.constant(constant);
        self.ins().icmp(IntCC::Equal, value, constant)
    }
}
