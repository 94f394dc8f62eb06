//! Integer instructions, comparisons and the flags.

use super::Lowering;
use super::numbering::Shifted;
use crate::flux::engine::flags::Recipe;
use crate::flux::engine::jit::baseline::interval::Interval;
use crate::flux::engine::jit::baseline::ir::*;
use crate::flux::isa::register::FL;
use crate::flux::isa::{Instruction, Opcode};

const ZERO: Value = Value::constant(0);

impl Lowering<'_> {
    pub fn integer(&mut self, instruction: Instruction) {
        use Opcode::*;
        let Instruction { opcode, bytes: [d, a, b], immediate } = instruction;
        match opcode {
            Nop => {}
            IConst => self.assign(d, Value::constant(immediate)),
            TypeOf => self.assign(d, ZERO),
            IMov | Dup => self.assign(d, self.read(a)),
            LoadAddr => self.assign(d, self.read(a).plus(immediate)),
            Swap => {
                let range = self.state.range(self.read(a));
                self.push(Op::Move { to: TEMPORARY, from: self.read(a) });
                self.assign(a, self.read(d));
                self.define(d, range, Op::Move { to: d, from: Value::of(TEMPORARY) });
            }
            IInc => self.add_constant(d, self.read(d), Recipe::Sum, immediate),
            IDec => self.add_constant(d, self.read(d), Recipe::Difference, immediate),
            _ if self.compare(instruction) || self.fold(instruction) => {}
            IAdd => self.add(d, self.read(a), self.read(b)),
            ISub => self.subtract(d, a, b),
            IMul => self.multiply(d, a, b),
            IDiv => self.divide(Operator::Divide, d, a, b),
            IMod => self.divide(Operator::Remainder, d, a, b),
            INeg | IAbs => {
                let a = self.operand(a);
                match opcode {
                    INeg => self.compute(Recipe::Negation, Operator::Subtract, d, ZERO, a),
                    _ => self.compute(Recipe::Negation, Operator::Absolute, d, a, ZERO),
                }
            }
            INot | BNot => {
                let a = self.operand(a);
                self.compute(Recipe::Plain, Operator::Xor, d, a, Value::constant(-1));
            }
            IMin => self.plain(Operator::Min, d, a, b),
            IMax => self.plain(Operator::Max, d, a, b),
            IAnd | BAnd => self.plain(Operator::And, d, a, b),
            IOr | BOr => self.plain(Operator::Or, d, a, b),
            IXor | BXor => self.plain(Operator::Xor, d, a, b),
            IShl | BShl => self.plain(Operator::ShiftLeft, d, a, b),
            IShr | BShr => self.plain(Operator::ShiftRight, d, a, b),
            IShrU => self.plain(Operator::ShiftRightUnsigned, d, a, b),
            Cast | SizeOf => {
                let (a, b) = self.operands(a, if opcode == Cast { b } else { a });
                self.emit_integer(
                    if opcode == Cast { Operator::Cast } else { Operator::SizeOf },
                    d,
                    a,
                    b,
                );
            }
            _ => unreachable!("{opcode:?} is lowered elsewhere or left to the stepper"),
        }
    }

    /// Says whether the operands are constants, and the instruction has been computed from them.
    fn fold(&mut self, instruction: Instruction) -> bool {
        use Opcode::{BNot, IAbs, INeg, INot, SizeOf};
        let Instruction { opcode, bytes: [d, a, b], .. } = instruction;
        let b = if matches!(opcode, INeg | IAbs | INot | BNot | SizeOf) { a } else { b };
        let (Some(a), Some(b)) = (self.read(a).as_constant(), self.read(b).as_constant()) else {
            return false;
        };
        self.evaluator.registers.integer[1..3].copy_from_slice(&[a, b]);
        if self.evaluator.execute(Instruction { bytes: [0, 1, 2], ..instruction }, 0).is_err() {
            self.stop(Reason::Stepper);
            return true;
        }
        if opcode.writes_flags() {
            self.set_flags(Recipe::Exact, Value::constant(self.evaluator.gp(FL)), ZERO);
        }
        self.assign(d, Value::constant(self.evaluator.gp(0)));
        true
    }

    fn add_constant(&mut self, d: u8, a: Value, recipe: Recipe, constant: i32) {
        let result = a.plus(if recipe == Recipe::Sum { constant } else { constant.wrapping_neg() });
        self.set_flags(recipe, result, Value::constant(constant));
        self.assign(d, result);
    }

    fn add(&mut self, d: u8, a: Value, b: Value) {
        match (a.as_constant(), b.as_constant()) {
            (_, Some(constant)) => self.add_constant(d, a, Recipe::Sum, constant),
            (Some(constant), _) => self.add_constant(d, b, Recipe::Sum, constant),
            _ => {
                self.set_recipe(Recipe::Sum, if b.home == Some(d) { a } else { b });
                self.emit_integer(Operator::Add, d, a, b);
                self.set_flag_value(Value::of(d));
            }
        }
    }

    fn subtract(&mut self, d: u8, a: u8, b: u8) {
        if let Some(constant) = self.read(b).as_constant() {
            return self.add_constant(d, self.read(a), Recipe::Difference, constant);
        }
        let (a, b) = self.operands(a, b);
        self.set_recipe(Recipe::Difference, b);
        self.emit_integer(Operator::Subtract, d, a, b);
        self.set_flag_value(Value::of(d));
    }

    fn multiply(&mut self, d: u8, a: u8, b: u8) {
        let (a, b) = self.operands(a, b);
        let (a, b) = if a.home.is_none() { (b, a) } else { (a, b) };
        self.set_flags(Recipe::Product, a, b);
        self.emit_integer(Operator::Multiply, d, a, b);
    }

    fn divide(&mut self, operator: Operator, d: u8, a: u8, b: u8) {
        let (a, b) = self.operands(a, b);
        let divides = operator == Operator::Divide;
        let (operator, b) = match b.as_constant() {
            Some(0) => return self.stop(Reason::Stepper),
            Some(-1) if divides => {
                return self.compute(Recipe::Negation, Operator::Subtract, d, ZERO, a);
            }
            Some(-1 | 1) => (Operator::And, Value::constant(if divides { -1 } else { 0 })),
            Some(by @ 2..) if by.count_ones() == 1 && self.state.range(a).low >= 0 => match divides
            {
                true => (Operator::ShiftRight, Value::constant(by.trailing_zeros().cast_signed())),
                false => (Operator::And, Value::constant(by - 1)),
            },
            Some(_) => (operator, b),
            None => {
                if self.state.range(b).intersection(Interval { low: -1, high: 0 }).is_some() {
                    let relation = Relation::IsAwkwardDivisor;
                    let test = Test { relation, is_negated: false, a: b, b: ZERO };
                    let exit = self.exit(Reason::Stepper);
                    self.push(Op::ExitIf { test, exit });
                }
                (operator, b)
            }
        };
        self.compute(Recipe::Plain, operator, d, a, b);
    }

    fn plain(&mut self, operator: Operator, d: u8, a: u8, b: u8) {
        if operator == Operator::Xor && self.read(a) == self.read(b) {
            self.set_flags(Recipe::Plain, ZERO, ZERO);
            return self.assign(d, ZERO);
        }
        let (a, b) = self.operands(a, b);
        self.compute(Recipe::Plain, operator, d, a, b);
    }

    /// For flags that follow from the result alone.
    fn compute(&mut self, recipe: Recipe, operator: Operator, d: u8, a: Value, b: Value) {
        self.set_recipe(recipe, ZERO);
        self.emit_integer(operator, d, a, b);
        self.set_flag_value(Value::of(d));
    }

    fn emit_integer(&mut self, operator: Operator, to: Home, a: Value, b: Value) {
        let range = result_range(operator, self.state.range(a), self.state.range(b));
        let source = self.state.numbering.of(a);
        let shifted = b.as_constant().map(|by| Shifted { source, operator, by: by & 31 });
        let scales = operator == Operator::ShiftLeft
            && matches!(b.as_constant(), Some(1..=3))
            && range.low >= 0;
        let operator = if scales { Operator::Scale } else { operator };
        self.define(to, range, Op::Integer { operator, to, a, b });
        self.state.numbering.shifts[usize::from(to)] = shifted;
    }

    /// Lowers a shift, and the instruction that joins its result to the opposite shift of the same
    /// value, as a rotation. Says whether the two are such a pair.
    pub fn rotate(&mut self, shift: Instruction, join: Instruction) -> bool {
        use Operator::{ShiftLeft, ShiftRightUnsigned};
        let ([shifted, a, b], [d, x, y]) = (shift.bytes, join.bytes);
        let (operator, opposite) = match shift.opcode {
            Opcode::IShl | Opcode::BShl => (ShiftLeft, ShiftRightUnsigned),
            Opcode::IShrU => (ShiftRightUnsigned, ShiftLeft),
            _ => return false,
        };
        let Some(by @ 1..32) = self.read(b).as_constant() else { return false };
        if (x == shifted) == (y == shifted) || join.bytes.contains(&FL) {
            return false;
        }
        let a = self.operand(a);
        let wanted =
            Shifted { source: self.state.numbering.of(a), operator: opposite, by: 32 - by };
        let Value { home: Some(other), offset: 0 } = self.read(if x == shifted { y } else { x })
        else {
            return false;
        };
        if a.home.is_none() || self.state.numbering.shifts[usize::from(other)] != Some(wanted) {
            return false;
        }
        self.set_recipe(Recipe::Plain, ZERO);
        let right = Value::constant(if operator == ShiftLeft { 32 - by } else { by });
        let mut steps =
            [(operator, shifted, Value::constant(by)), (Operator::RotateRight, d, right)];
        // The first of the two must not overwrite what the second reads.
        if a.home == Some(shifted) {
            steps.reverse();
        }
        for (operator, to, by) in steps {
            if operator == Operator::RotateRight || to != d {
                self.emit_integer(operator, to, a, by);
            }
        }
        self.set_flag_value(Value::of(d));
        self.count(2);
        true
    }

    /// Says whether the instruction is a comparison, which has then been lowered.
    fn compare(&mut self, instruction: Instruction) -> bool {
        let Some(test) = self.test(instruction) else { return false };
        let to = instruction.bytes[0];
        match self.decide(test) {
            Some(result) => self.assign(to, Value::constant(result.into())),
            None => self.define(to, Interval::up_to(1), Op::Compare { to, test }),
        }
        true
    }

    /// When a comparison gives 1, or when a conditional jump finds its register to be other than 0.
    pub fn test(&mut self, instruction: Instruction) -> Option<Test> {
        use Opcode::*;
        use Relation::*;
        let [d, a, b] = instruction.bytes;
        let (relation, is_negated, a, b) = match instruction.opcode.near() {
            opcode @ (JumpIf | JumpIfNot | BToI | IToB) => {
                let a = self.operand(if matches!(opcode, BToI | IToB) { a } else { d });
                return Some(Test { relation: Equal, is_negated: true, a, b: ZERO });
            }
            ICmpEq => (Equal, false, a, b),
            ICmpNe => (Equal, true, a, b),
            ICmpLt => (Less, false, a, b),
            ICmpGe => (Less, true, a, b),
            ICmpGt => (Less, false, b, a),
            ICmpLe => (Less, true, b, a),
            FCmpEq => (FloatEqual, false, a, b),
            FCmpNe => (FloatEqual, true, a, b),
            FCmpLt => (FloatLess, false, a, b),
            FCmpLe => (FloatLessOrEqual, false, a, b),
            FCmpGt => (FloatLess, false, b, a),
            FCmpGe => (FloatLessOrEqual, false, b, a),
            _ => return None,
        };
        let (a, b) = match relation {
            Equal | Less => self.operands(a, b),
            _ => (Value::of(FIRST_FLOAT + a), Value::of(FIRST_FLOAT + b)),
        };
        Some(Test { relation, is_negated, a, b })
    }

    /// The result of a test, if it can only have one.
    pub fn decide(&self, test: Test) -> Option<bool> {
        let (a, b) = (self.state.range(test.a), self.state.range(test.b));
        let holds = match test.relation {
            Relation::Equal if a.intersection(b).is_none() => false,
            Relation::Equal if a == b && a.as_point().is_some() => true,
            Relation::Less if a.high < b.low => true,
            Relation::Less if a.low >= b.high => false,
            _ => return None,
        };
        Some(holds != test.is_negated)
    }

    /// Narrows the operands of a test that `decide` leaves open, on the way on which it holds.
    pub fn assume(&mut self, test: Test) {
        let (a, b) = (self.state.range(test.a), self.state.range(test.b));
        let ranges = match (test.relation, test.is_negated) {
            (Relation::Equal, false) => [b, a],
            (Relation::Less, false) => {
                [Interval { high: b.high - 1, ..a }, Interval { low: a.low + 1, ..b }]
            }
            (Relation::Less, true) => {
                [Interval { low: b.low, ..a }, Interval { high: a.high, ..b }]
            }
            _ => return,
        };
        for (home, range) in [test.a.home, test.b.home].into_iter().zip(ranges) {
            if let Some(known) = home.map(|home| &mut self.state.ranges[usize::from(home)]) {
                *known = known.intersection(range).unwrap_or(*known);
            }
        }
    }

    /// Brings `FL` up to date, for an instruction that reads it.
    pub fn compute_flags(&mut self) {
        let word = self.state.value(FLAG_RECIPE).as_constant().map(RecipeWord);
        match word.map(|word| (word.recipe(), word.operand())) {
            Some((Recipe::Stored, _)) => return,
            Some((recipe, operand)) if recipe != Recipe::Product => {
                self.release(FL);
                if self.state.value(FLAG_OPERAND).offset != 0 {
                    self.materialize(FLAG_OPERAND);
                }
                // The bits of a float reach an integer register through the frame.
                if recipe == Recipe::Float {
                    self.materialize(FLAG_VALUE);
                }
                let value = self.state.value(FLAG_VALUE);
                let operand = operand.map_or(self.state.value(FLAG_OPERAND), Value::constant);
                self.define(FL, Interval::FULL, Op::Flags { recipe, value, operand });
            }
            _ => {
                [FL, FLAG_VALUE, FLAG_OPERAND, FLAG_RECIPE]
                    .into_iter()
                    .for_each(|it| self.materialize(it));
                self.define(FL, Interval::FULL, Op::AnyFlags);
            }
        }
        self.flags_stored();
    }
}

fn result_range(operator: Operator, a: Interval, b: Interval) -> Interval {
    let shift = b.as_point().map(|by| by & 31);
    match (operator, shift) {
        (Operator::Add, _) => a.plus(b),
        (Operator::Subtract, _) => a.minus(b),
        (Operator::Multiply, _) => a.times(b),
        (Operator::And, _) => a.and(b),
        (Operator::Or | Operator::Xor, _) => a.or(b),
        (Operator::Min, _) => Interval { low: a.low.min(b.low), high: a.high.min(b.high) },
        (Operator::Max, _) => Interval { low: a.low.max(b.low), high: a.high.max(b.high) },
        (Operator::ShiftLeft, Some(by)) => a.times(Interval::point(1 << by)),
        (Operator::ShiftRightUnsigned, Some(by @ 1..)) if a.low < 0 => {
            Interval::up_to(i32::MAX >> (by - 1))
        }
        (Operator::ShiftRight | Operator::ShiftRightUnsigned, Some(by)) => {
            Interval { low: a.low >> by, high: a.high >> by }
        }
        (Operator::Divide, _) if b.low > 0 && a.low >= 0 => Interval::up_to(a.high / b.low),
        (Operator::Remainder, _) if b.low >= 0 && b.high > 0 => {
            Interval { low: if a.low < 0 { 1 - b.high } else { 0 }, high: b.high - 1 }
        }
        _ => Interval::FULL,
    }
}
