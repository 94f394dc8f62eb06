//! Computing `FL` from its recipe, for an instruction that reads it.

use super::encoder::*;
use super::integer::NEGATE;
use super::routines::RETURN;
use super::{EAX, Emitter, slot};
use crate::flux::engine::flags::Recipe;
use crate::flux::engine::jit::baseline::ir::*;
use crate::flux::isa::register::FL;

const LOAD_FLAGS_TO_AH: u8 = 0x9F;
const CLEAR_CARRY: u8 = 0xF8;
/// The operation of opcode F7 that multiplies `EAX` without a sign.
const MULTIPLY_UNSIGNED: u8 = 4;

impl Emitter<'_> {
    /// Does the guest's operation again. The operands of a product must be in the frame.
    pub fn flags(&mut self, recipe: Recipe, value: Value, operand: Value) {
        use Arithmetic::{Add, Or, Subtract};
        self.evaluate(RAX, value);
        match recipe {
            Recipe::Stored => return,
            Recipe::Exact => {}
            Recipe::Plain => self.redo(&[Or], operand),
            Recipe::Sum => self.redo(&[Subtract, Add], operand),
            Recipe::Difference => self.redo(&[Add, Subtract], operand),
            Recipe::Negation => {
                (0..2).for_each(|_| self.code.instruction(Width::Word, &[0xF7], NEGATE, EAX));
                self.code.bytes(&[CLEAR_CARRY]);
                self.redo(&[], operand);
            }
            Recipe::Product => self.product_flags(),
            Recipe::Float => {
                // Doubling drops the sign.
                self.code.arithmetic(Add, RAX, EAX);
                self.code.set_if(Condition::EQUAL);
                self.code.instruction(Width::Word, &[0x0F, 0xB6], RAX, EAX);
            }
        }
        self.finish(FL, RAX);
    }

    fn redo(&mut self, steps: &[Arithmetic], operand: Value) {
        steps.iter().for_each(|&step| self.apply(step, RAX, operand));
        self.code.bytes(&[LOAD_FLAGS_TO_AH]);
        self.code.set_if(Condition::OVERFLOW);
        self.gather_flags();
    }

    fn product_flags(&mut self) {
        let (operand, saved) = (slot(FLAG_OPERAND), slot(TEMPORARY));
        self.code.store(Width::Word, saved, RDX);
        self.code.instruction(Width::Word, &[0xF7], MULTIPLY_UNSIGNED, operand);
        self.code.arithmetic(Arithmetic::SubtractWithBorrow, RDX, Location::Register(RDX));
        self.code.arithmetic_constant(Arithmetic::And, Location::Register(RDX), 1 << 8);
        self.code.load(RAX, slot(FLAG_VALUE));
        self.code.instruction(Width::Word, &[0x0F, 0xAF], RAX, operand);
        self.code.instruction(
            Width::Byte,
            &[0x0F, 0x90 | Condition::OVERFLOW.0],
            0,
            Location::Register(RDX),
        );
        self.code.test(RAX, EAX);
        self.code.bytes(&[LOAD_FLAGS_TO_AH]);
        self.code.arithmetic_constant(Arithmetic::And, EAX, 0xC000);
        self.code.arithmetic(Arithmetic::Or, RAX, Location::Register(RDX));
        self.code.load(RDX, saved);
        self.gather_flags();
    }

    /// Sign, zero, carry and overflow are bits 15, 14, 8 and 0 of `EAX`. The factor moves them to
    /// bits 29, 28, 30 and 31, which is the guest's order.
    fn gather_flags(&mut self) {
        const FACTOR: u32 = 1 << 14 | 1 << 22 | 1 << 31;
        self.code.arithmetic_constant(Arithmetic::And, EAX, 0xC101);
        self.code.multiply_constant(Width::Word, RAX, EAX, FACTOR.cast_signed());
        self.code.shift_constant(Width::Word, Shift::RightUnsigned, RAX, 28);
    }

    /// The routine for a recipe that is known only at run time. It overwrites `FLAG_OPERAND`.
    pub fn write_any_flags(&mut self) {
        let has_operand = self.code.label();
        self.code.load(RAX, slot(FLAG_RECIPE));
        self.code.instruction(Width::Byte, &[0xF6], 0, EAX);
        self.code.immediate(RecipeWord::HAS_OPERAND, 1);
        self.code.jump_if(Condition::EQUAL, has_operand);
        self.code.shift_constant(Width::Word, Shift::Right, RAX, RecipeWord::OPERAND_SHIFT);
        self.code.store(Width::Word, slot(FLAG_OPERAND), RAX);
        self.code.bind(has_operand);
        self.code.load(RAX, slot(FLAG_RECIPE));
        self.code.arithmetic_constant(Arithmetic::And, EAX, RecipeWord::HAS_OPERAND - 1);
        for number in 0..RecipeWord::HAS_OPERAND {
            let other = self.code.label();
            self.code.arithmetic_constant(Arithmetic::Compare, EAX, number);
            self.code.jump_if(Condition::NOT_EQUAL, other);
            self.flags(RecipeWord(number).recipe(), Value::of(FLAG_VALUE), Value::of(FLAG_OPERAND));
            self.code.bytes(&[RETURN]);
            self.code.bind(other);
        }
    }
}
