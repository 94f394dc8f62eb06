//! Integer ops and tests.

use super::encoder::*;
use super::{EAX, Emitter, slot};
use crate::flux::engine::jit::baseline::ir::*;
use crate::flux::machine::arithmetic::{BOOLEAN_TAG, VECTOR_TAG, size_of_tag};

/// The operations of opcode F7.
const TEST: u8 = 0;
const NOT: u8 = 2;
pub const NEGATE: u8 = 3;
const DIVIDE: u8 = 7;

impl Emitter<'_> {
    fn location(&self, value: Value) -> Option<Location> {
        value.home.map(|home| self.home(home))
    }

    /// The register that holds a value with no offset, which is `RAX` if it had to be loaded.
    pub fn in_register(&mut self, value: Value) -> Register {
        match self.location(value) {
            Some(Location::Register(register)) if value.offset == 0 => register,
            _ => {
                self.evaluate(RAX, value);
                RAX
            }
        }
    }

    /// Where to compute what `finish` will put in a home.
    pub fn destination(&self, home: Home) -> Register {
        match self.home(home) {
            Location::Register(register) => register,
            Location::Memory { .. } => RAX,
        }
    }

    pub fn finish(&mut self, home: Home, from: Register) {
        self.code.store(Width::Word, self.home(home), from);
    }

    /// Leaves the host's flags alone.
    pub fn evaluate(&mut self, to: Register, value: Value) {
        match self.location(value) {
            Some(from) => self.evaluate_from(to, from, value.offset),
            None => self.code.store_constant(Width::Word, Location::Register(to), value.offset),
        }
    }

    pub fn evaluate_from(&mut self, to: Register, from: Location, offset: i32) {
        match from {
            _ if offset == 0 => self.code.load(to, from),
            Location::Register(from) => self.code.load_address(to, Location::at(from, offset)),
            Location::Memory { .. } => {
                self.code.load(to, from);
                self.code.load_address(to, Location::at(to, offset));
            }
        }
    }

    pub fn move_integer(&mut self, to: Home, from: Value, zero_flag: Option<Home>) {
        if from.home == Some(to) {
            self.code.arithmetic_constant(Arithmetic::Add, self.home(to), from.offset);
            self.zero_flag = Some(to);
            return;
        }
        match (from.as_constant(), self.home(to)) {
            (Some(constant), to) => self.code.store_constant(Width::Word, to, constant),
            (None, Location::Register(to)) => self.evaluate(to, from),
            (None, Location::Memory { .. }) => {
                let from = self.in_register(from);
                self.finish(to, from);
            }
        }
        self.zero_flag = zero_flag.filter(|&home| home != to);
    }

    pub fn integer(&mut self, operator: Operator, to: Home, a: Value, b: Value) {
        use Operator::*;
        let commutes = matches!(operator, Add | Multiply | And | Or | Xor | Min | Max);
        let swaps = commutes && (a.home.is_none() || b.home == Some(to));
        let (a, b) = if swaps { (b, a) } else { (a, b) };
        // The result starts as a copy of `a`, which must not overwrite `b`.
        let result =
            if b.home == Some(to) && a.home != b.home { RAX } else { self.destination(to) };
        let result = match operator {
            Add => self.add(result, a, b),
            Subtract => self.simple(Arithmetic::Subtract, to, result, a, b),
            And => self.simple(Arithmetic::And, to, result, a, b),
            Or => self.simple(Arithmetic::Or, to, result, a, b),
            Xor => self.simple(Arithmetic::Xor, to, result, a, b),
            Multiply => self.multiply(result, a, b),
            RotateRight => {
                let a = self.location(a).unwrap_or(EAX);
                self.code.vex(Vex(3, 3, 0xF0), result, 0, a);
                self.code.immediate(b.offset, 1);
                result
            }
            ShiftLeft | Scale => self.shift(Shift::Left, self.destination(to), a, b),
            ShiftRight => self.shift(Shift::Right, self.destination(to), a, b),
            ShiftRightUnsigned => self.shift(Shift::RightUnsigned, self.destination(to), a, b),
            Min => self.select(Condition::GREATER, result, a, b),
            Max => self.select(Condition::LESS, result, a, b),
            Divide | Remainder => self.divide(operator == Remainder, a, b),
            Cast => self.cast(a, b),
            SizeOf => self.size_of(a),
            Absolute => {
                self.evaluate(RAX, a);
                self.code.instruction(Width::Word, &[0xF7], NEGATE, EAX);
                self.code.move_if(Condition::SIGN, RAX, self.location(a).unwrap_or(EAX));
                RAX
            }
        };
        self.finish(to, result);
    }

    pub fn apply(&mut self, operation: Arithmetic, to: Register, value: Value) {
        match self.location(value) {
            Some(from) => self.code.arithmetic(operation, to, from),
            None => self.code.arithmetic_constant(operation, Location::Register(to), value.offset),
        }
    }

    fn add(&mut self, result: Register, a: Value, b: Value) -> Register {
        let offset = a.offset.wrapping_add(b.offset);
        match (self.location(a), self.location(b)) {
            (Some(Location::Register(a)), Some(Location::Register(b)))
                if a != result || offset != 0 =>
            {
                self.code.load_address(result, Location::sum(a, b, offset));
            }
            _ => {
                self.evaluate(result, Value { offset, ..a });
                self.apply(Arithmetic::Add, result, Value { offset: 0, ..b });
            }
        }
        result
    }

    fn simple(
        &mut self,
        operation: Arithmetic,
        to: Home,
        result: Register,
        a: Value,
        b: Value,
    ) -> Register {
        match (operation, self.location(a), b.as_constant()) {
            (Arithmetic::And, Some(a), Some(0xFF)) => {
                self.code.instruction(Width::Byte, &[0x0F, 0xB6], result, a)
            }
            (Arithmetic::And, Some(a), Some(0xFFFF)) => {
                self.code.instruction(Width::Word, &[0x0F, 0xB7], result, a)
            }
            (Arithmetic::Xor, Some(a), Some(-1)) => {
                self.code.load(result, a);
                self.code.instruction(Width::Word, &[0xF7], NOT, Location::Register(result));
            }
            _ => {
                self.evaluate(result, a);
                self.apply(operation, result, b);
                self.zero_flag = Some(to);
            }
        }
        result
    }

    fn multiply(&mut self, result: Register, a: Value, b: Value) -> Register {
        match (self.location(a), self.location(b), b.offset) {
            (_, Some(b), _) => {
                self.evaluate(result, a);
                self.code.instruction(Width::Word, &[0x0F, 0xAF], result, b);
            }
            (_, None, factor) if factor.count_ones() == 1 => {
                let by = Value::constant(factor.trailing_zeros().cast_signed());
                return self.shift(Shift::Left, result, a, by);
            }
            (Some(Location::Register(a)), None, factor @ (3 | 5 | 9)) => {
                let scale = (factor - 1).trailing_zeros() as u8;
                self.code.load_address(
                    result,
                    Location::Memory { base: a, index: Some(a), scale, offset: 0 },
                );
            }
            (a, None, factor) => {
                self.code.multiply_constant(Width::Word, result, a.unwrap_or(EAX), factor)
            }
        }
        result
    }

    fn shift(&mut self, shift: Shift, result: Register, a: Value, by: Value) -> Register {
        if let Some(by) = by.as_constant() {
            self.evaluate(result, a);
            self.code.shift_constant(Width::Word, shift, result, by.cast_unsigned() & 31);
            return result;
        }
        let a = self.location_or_temporary(a);
        let by = self.in_register(by);
        let prefix = match shift {
            Shift::Left => 1,
            Shift::Right => 2,
            Shift::RightUnsigned => 3,
        };
        self.code.vex(Vex(prefix, 2, 0xF7), result, by, a);
        result
    }

    /// For an instruction that has no form with a constant.
    fn location_or_temporary(&mut self, value: Value) -> Location {
        self.location(value).unwrap_or_else(|| {
            self.code.store_constant(Width::Word, slot(TEMPORARY), value.offset);
            slot(TEMPORARY)
        })
    }

    /// Gives `b` if `a` compares to it as the condition says, and `a` otherwise.
    fn select(&mut self, condition: Condition, result: Register, a: Value, b: Value) -> Register {
        let (result, a, b) = match self.location(b) {
            Some(b) => (result, a, b),
            None => (RAX, b, self.location(a).unwrap_or(EAX)),
        };
        self.evaluate(result, a);
        self.code.arithmetic(Arithmetic::Compare, result, b);
        self.code.move_if(condition, result, b);
        result
    }

    fn compare_tag(&mut self, tag: Value, with: i32) {
        let tag = self.location_or_temporary(tag);
        self.code.instruction(Width::Byte, &[0x80], Arithmetic::Compare as u8, tag);
        self.code.immediate(with, 1);
    }

    fn cast(&mut self, value: Value, tag: Value) -> Register {
        let done = self.code.label();
        self.evaluate(RAX, value);
        self.compare_tag(tag, BOOLEAN_TAG);
        self.code.jump_if(Condition::NOT_EQUAL, done);
        self.code.test(RAX, EAX);
        self.code.jump_if(Condition::EQUAL, done);
        self.evaluate(RAX, Value::constant(1));
        self.code.bind(done);
        RAX
    }

    fn size_of(&mut self, tag: Value) -> Register {
        let done = self.code.label();
        for known in [BOOLEAN_TAG, VECTOR_TAG] {
            self.evaluate(RAX, Value::constant(size_of_tag(known)));
            self.compare_tag(tag, known);
            self.code.jump_if(Condition::EQUAL, done);
        }
        self.evaluate(RAX, Value::constant(size_of_tag(0)));
        self.code.bind(done);
        RAX
    }

    fn divide(&mut self, wants_remainder: bool, a: Value, b: Value) -> Register {
        let Some(divisor) = self.location(b) else {
            let a = self.location(a).unwrap_or(EAX);
            self.divide_by_constant(a, b.offset.unsigned_abs());
            if wants_remainder {
                let factor = b.offset.wrapping_abs().wrapping_neg();
                self.code.multiply_constant(Width::Word, RAX, EAX, factor);
                self.code.arithmetic(Arithmetic::Add, RAX, a);
            } else if b.offset < 0 {
                self.code.instruction(Width::Word, &[0xF7], NEGATE, EAX);
            }
            return RAX;
        };
        let saved = slot(TEMPORARY);
        self.code.store(Width::Word, saved, RDX);
        self.evaluate(RAX, a);
        self.code.bytes(&[0x99]);
        let divisor = if divisor == Location::Register(RDX) { saved } else { divisor };
        self.code.instruction(Width::Word, &[0xF7], DIVIDE, divisor);
        if wants_remainder {
            self.code.load(RAX, Location::Register(RDX));
        }
        self.code.load(RDX, saved);
        RAX
    }

    /// Leaves the quotient in `EAX`. The divisor is at least 2.
    fn divide_by_constant(&mut self, a: Location, divisor: u32) {
        let shift = divisor.ilog2();
        if divisor.is_power_of_two() {
            self.evaluate_from(RAX, a, (divisor - 1).cast_signed());
            self.code.arithmetic_constant(Arithmetic::Compare, a, 0);
            self.code.move_if(Condition::LESS.negated(), RAX, a);
            return self.code.shift_constant(Width::Word, Shift::Right, RAX, shift);
        }
        // Granlund and Montgomery's factor has 32 bits, so it counts as 2^32 less than it is.
        let factor = ((1u64 << (32 + shift)) / u64::from(divisor) + 1) as i32;
        self.code.instruction(Width::Pointer, &[0x63], RAX, a);
        self.code.multiply_constant(Width::Pointer, RAX, EAX, factor);
        self.code.shift_constant(Width::Pointer, Shift::Right, RAX, 32);
        self.code.arithmetic(Arithmetic::Add, RAX, a);
        self.code.shift_constant(Width::Word, Shift::Right, RAX, shift);
        // Adds 1 if the dividend is negative, which rounds towards zero.
        self.code.arithmetic_constant(Arithmetic::Compare, a, i32::MIN);
        self.code.arithmetic_constant(Arithmetic::SubtractWithBorrow, EAX, -1);
    }

    /// Sets the host's flags, and gives the condition under which the test holds.
    pub fn test(&mut self, test: Test, zero_flag: Option<Home>) -> Condition {
        let Test { relation, is_negated, a, b } = test;
        let is_swapped = a.home.is_none();
        let (a, b) = if is_swapped { (b, a) } else { (a, b) };
        let first = self.location(a).unwrap_or(EAX);
        let condition = match (relation, b.as_constant()) {
            (Relation::Equal, Some(0)) if zero_flag == a.home => Condition::EQUAL,
            (Relation::Equal | Relation::Less, constant) => {
                match (first, constant) {
                    (Location::Register(a), Some(0)) => self.code.test(a, first),
                    (_, Some(b)) => self.code.arithmetic_constant(Arithmetic::Compare, first, b),
                    (_, None) => {
                        let a = self.in_register(a);
                        self.apply(Arithmetic::Compare, a, b);
                    }
                }
                match (relation, is_swapped) {
                    (Relation::Equal, _) => Condition::EQUAL,
                    (_, false) => Condition::LESS,
                    (_, true) => Condition::GREATER,
                }
            }
            (Relation::ShareNoBits, Some(mask)) => {
                let is_byte = u8::try_from(mask).is_ok();
                let (width, opcode) =
                    if is_byte { (Width::Byte, 0xF6) } else { (Width::Word, 0xF7) };
                self.code.instruction(width, &[opcode], TEST, first);
                self.code.immediate(mask, if is_byte { 1 } else { 4 });
                Condition::EQUAL
            }
            (Relation::ShareNoBits, None) => {
                let b = self.in_register(b);
                self.code.test(b, first);
                Condition::EQUAL
            }
            (Relation::IsAwkwardDivisor, _) => {
                self.evaluate(RAX, a.plus(1));
                self.code.arithmetic_constant(Arithmetic::Compare, EAX, 1);
                Condition::BELOW_OR_EQUAL
            }
            _ => self.test_floats(relation, first, self.location(b).unwrap_or(first)),
        };
        if is_negated { condition.negated() } else { condition }
    }

    pub fn compare(&mut self, to: Home, test: Test, zero_flag: Option<Home>) {
        let (condition, result) = (self.test(test, zero_flag), self.destination(to));
        self.code.set_if(condition);
        self.code.instruction(Width::Word, &[0x0F, 0xB6], result, EAX);
        self.finish(to, result);
    }
}
