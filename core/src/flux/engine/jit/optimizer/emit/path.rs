//! What the compiler knows along one path: where each register's value is, and how to get the flags.

use std::mem::offset_of;
use std::rc::Rc;

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::access::Verified;
use super::{ACCESS, Emitter, field, integer_offset};
use crate::flux::engine::flags::{LazyFlags, RECIPE_BITS, Recipe};
use crate::flux::engine::jit::optimizer::helpers;
use crate::flux::engine::jit::optimizer::native::Frame;
use crate::flux::isa::register::{COUNT, FL};
use crate::flux::machine::arithmetic::{CARRY, OVERFLOW, SIGN, ZERO};

const FLAGS_VALUE: i32 = field(offset_of!(Frame, flags) + offset_of!(LazyFlags, value));
const FLAGS_REST: i32 = field(offset_of!(Frame, flags) + offset_of!(LazyFlags, operand_and_recipe));

/// An integer, not computed until something needs it in a machine register.
#[derive(Clone, Copy, PartialEq)]
pub enum Int {
    Constant(i32),
    /// A value plus a constant, wrapping.
    Sum(Value, i32),
    /// 1 or 0.
    Test(Condition),
}

impl From<Value> for Int {
    fn from(value: Value) -> Self {
        Self::Sum(value, 0)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Condition {
    Integers(IntCC, Value, Value),
    Floats(FloatCC, Value, Value),
}

impl Condition {
    pub fn negated(self) -> Self {
        match self {
            Self::Integers(code, a, b) => Self::Integers(code.complement(), a, b),
            Self::Floats(code, a, b) => Self::Floats(code.complement(), a, b),
        }
    }
}

#[derive(Clone, Default)]
pub enum Flags {
    /// The frame has them; or, at a head that overwrites them, nobody will ask.
    #[default]
    InFrame,
    /// The value of `FL` itself.
    Exactly(Int),
    /// With a float for the value where the recipe is that.
    Pending(Recipe, Int, Int),
    /// The first if the condition holds.
    Either(Condition, Rc<[Flags; 2]>),
}

#[derive(Clone, Default)]
pub struct Path {
    /// None for a register that is still as its variable has it.
    pub integers: [Option<Int>; COUNT],
    pub floats: [Option<Value>; COUNT],
    /// None while the variable has it.
    pub fuel: Option<Value>,
    pub flags: Flags,
    pub unpaid: i64,
    /// The most cycles that can have run since the fuel was tested.
    pub untested: u32,
    /// How many more times this path may go round its loop before it joins the head.
    pub laps: u8,
    pub verified: Vec<Verified>,
}

impl Path {
    pub fn set_int(&mut self, register: u8, int: Int) {
        match register {
            FL => self.flags = Flags::Exactly(int),
            _ => self.integers[usize::from(register)] = Some(int),
        }
    }
}

impl Emitter<'_> {
    pub(super) fn constant(&mut self, value: i32) -> Value {
        self.ins().iconst(I32, i64::from(value.cast_unsigned()))
    }

    pub(super) fn holds(&mut self, condition: Condition) -> Value {
        match condition {
            Condition::Integers(code, a, b) => self.ins().icmp(code, a, b),
            Condition::Floats(code, a, b) => self.ins().fcmp(code, a, b),
        }
    }

    pub(super) fn compute(&mut self, int: Int) -> Value {
        match int {
            Int::Constant(value) => self.constant(value),
            Int::Sum(value, 0) => value,
            Int::Sum(value, offset) => {
                let offset = self.constant(offset);
                self.ins().iadd(value, offset)
            }
            Int::Test(condition) => {
                let holds = self.holds(condition);
                self.ins().uextend(I32, holds)
            }
        }
    }

    pub(super) fn plus(&mut self, int: Int, by: i32) -> Int {
        match int {
            Int::Constant(value) => Int::Constant(value.wrapping_add(by)),
            Int::Sum(value, offset) => Int::Sum(value, offset.wrapping_add(by)),
            Int::Test(_) => Int::Sum(self.compute(int), by),
        }
    }

    pub(super) fn int(&mut self, register: u8) -> Int {
        if register == FL {
            return self.flags_register();
        }
        let register = usize::from(register);
        let variable = self.integers[register];
        *self.path.integers[register].get_or_insert_with(|| self.builder.use_var(variable).into())
    }

    pub(super) fn value(&mut self, register: u8) -> Value {
        let int = self.int(register);
        self.compute(int)
    }

    pub(super) fn set_int(&mut self, register: u8, int: impl Into<Int>) {
        self.path.set_int(register, int.into());
    }

    pub(super) fn float(&mut self, register: u8) -> Value {
        let register = usize::from(register);
        let variable = self.floats[register];
        *self.path.floats[register].get_or_insert_with(|| self.builder.use_var(variable))
    }

    pub(super) fn set_float(&mut self, register: u8, value: Value) {
        self.path.floats[usize::from(register)] = Some(value);
    }

    pub(super) fn fuel(&mut self) -> Value {
        *self.path.fuel.get_or_insert_with(|| self.builder.use_var(self.fuel))
    }

    /// Writes the fuel, so that this many cycles remain unpaid.
    pub(super) fn pay_down_to(&mut self, unpaid: i64) {
        let due = std::mem::replace(&mut self.path.unpaid, unpaid) - unpaid;
        if due != 0 {
            let (fuel, due) = (self.fuel(), self.ins().iconst(I64, due));
            self.path.fuel = Some(self.ins().isub(fuel, due));
        }
    }

    /// Puts the flags where the caller, and code beyond a join, expect them.
    pub(super) fn store_flags(&mut self) {
        let frame = self.frame;
        let flags = std::mem::take(&mut self.path.flags);
        if !matches!(flags, Flags::InFrame) {
            let (value, rest) = self.lazy_flags(&flags);
            self.ins().store(ACCESS, value, frame, FLAGS_VALUE);
            self.ins().store(ACCESS, rest, frame, FLAGS_REST);
        }
    }

    /// The two fields of a `LazyFlags`.
    fn lazy_flags(&mut self, flags: &Flags) -> (Value, Value) {
        let frame = self.frame;
        match *flags {
            Flags::InFrame => (
                self.ins().load(I32, ACCESS, frame, FLAGS_VALUE),
                self.ins().load(I64, ACCESS, frame, FLAGS_REST),
            ),
            Flags::Exactly(int) => {
                self.lazy_flags(&Flags::Pending(Recipe::Exact, int, Int::Constant(0)))
            }
            Flags::Pending(recipe, value, operand) => {
                let mut value = self.compute(value);
                if recipe == Recipe::Float {
                    value = self.ins().bitcast(I32, super::float::REINTERPRET, value);
                }
                let rest = if let Int::Constant(operand) = operand {
                    let rest = LazyFlags::new(recipe, 0, operand).operand_and_recipe;
                    self.ins().iconst(I64, rest.cast_signed())
                } else {
                    let operand = self.compute(operand);
                    let operand = self.ins().uextend(I64, operand);
                    let shifted = self.ins().ishl_imm_u(operand, i64::from(RECIPE_BITS));
                    self.ins().iadd_imm_s(shifted, recipe as i64)
                };
                (value, rest)
            }
            Flags::Either(condition, ref both) => {
                let (first, second) = (self.lazy_flags(&both[0]), self.lazy_flags(&both[1]));
                let holds = self.holds(condition);
                (
                    self.ins().select(holds, first.0, second.0),
                    self.ins().select(holds, first.1, second.1),
                )
            }
        }
    }

    /// `FL` as an operand.
    fn flags_register(&mut self) -> Int {
        let flags = match self.path.flags.clone() {
            Flags::Exactly(int) => int,
            Flags::Pending(recipe, value, operand) => {
                let (value, operand) = (self.compute(value), self.compute(operand));
                self.compute_flags(recipe, value, operand).into()
            }
            unknown => {
                let (frame, (value, rest)) = (self.frame, self.lazy_flags(&unknown));
                let stored = self.ins().load(I32, ACCESS, frame, integer_offset(FL));
                self.call_helper(helpers::flags as _, &[value, rest, stored], Some(I32))[0].into()
            }
        };
        self.path.flags = Flags::Exactly(flags);
        flags
    }

    fn compute_flags(&mut self, recipe: Recipe, value: Value, operand: Value) -> Value {
        let (result, carry, overflow) = match recipe {
            Recipe::Stored | Recipe::Exact => return value,
            Recipe::Float => {
                let zero = self.ins().f32const(0.0);
                let is_zero = self.ins().fcmp(FloatCC::Equal, value, zero);
                return self.flag_if(is_zero, ZERO);
            }
            Recipe::Plain => return self.zero_and_sign(value, operand),
            Recipe::Negation => {
                let overflows = self.equals(value, i32::MIN);
                let overflow = self.flag_if(overflows, OVERFLOW);
                return self.zero_and_sign(value, overflow);
            }
            Recipe::Sum => {
                let a = self.ins().isub(value, operand);
                (
                    value,
                    self.ins().uadd_overflow(a, operand).1,
                    self.ins().sadd_overflow(a, operand).1,
                )
            }
            Recipe::Difference => {
                let a = self.ins().iadd(value, operand);
                (
                    value,
                    self.ins().usub_overflow(a, operand).1,
                    self.ins().ssub_overflow(a, operand).1,
                )
            }
            Recipe::Product => {
                let (product, overflow) = self.ins().smul_overflow(value, operand);
                (product, self.ins().umul_overflow(value, operand).1, overflow)
            }
        };
        let (carry, overflow) = (self.flag_if(carry, CARRY), self.flag_if(overflow, OVERFLOW));
        let others = self.ins().bor(carry, overflow);
        self.zero_and_sign(result, others)
    }

    fn zero_and_sign(&mut self, result: Value, others: Value) -> Value {
        [(IntCC::Equal, ZERO), (IntCC::SignedLessThan, SIGN)].into_iter().fold(
            others,
            |all, (code, flag)| {
                let holds = self.ins().icmp_imm_s(code, result, 0);
                let flag = self.flag_if(holds, flag);
                self.ins().bor(all, flag)
            },
        )
    }

    fn flag_if(&mut self, holds: Value, flag: i32) -> Value {
        let bit = self.ins().uextend(I32, holds);
        self.ins().ishl_imm_u(bit, i64::from(flag.trailing_zeros()))
    }
}
