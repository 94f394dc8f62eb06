//! The registers at one point of a block.
//!
//! Copies, constants and sums with a constant emit no code. They are *pending*: the register is
//! noted to be some home plus an offset, and its own home is written only when that is needed. A
//! guest register is only ever pending on the home of a register that is based on that home
//! itself. The flags may be pending on any home.

use super::Lowering;
use super::numbering::{Number, Numbering};
use crate::flux::engine::flags::Recipe;
use crate::flux::engine::jit::baseline::interval::Interval;
use crate::flux::engine::jit::baseline::ir::*;
use crate::flux::isa::register::{COUNT, FL};

/// The guest's integer registers, and the three for the flags.
const TRACKED: usize = TEMPORARY as usize;
const GUEST: u32 = (1 << COUNT) - 1;

/// What a block may take for granted of each integer register.
pub type Facts = [Interval; COUNT];

#[derive(Clone)]
pub struct State {
    values: [Value; TRACKED],
    /// The registers whose value is not simply their home.
    pending: u32,
    /// Those of them whose home holds the value all the same.
    stored: u32,
    /// Those of them whose value does not matter.
    undefined: u32,
    /// Of the homes, not of the registers.
    pub ranges: [Interval; COUNT],
    /// For each home, the op in this block that guards it, and what was added to it since.
    pub guards: [Option<(u32, i32)>; COUNT],
    pub numbering: Numbering,
    /// The cycles that have run and are not yet taken from the fuel.
    pub unpaid: i32,
    /// The most by which the cycles can have overrun the fuel.
    pub overrun: i32,
}

fn members(mut set: u32) -> impl Iterator<Item = Home> {
    std::iter::from_fn(move || {
        let member = (set != 0).then(|| set.trailing_zeros() as Home);
        set &= set.wrapping_sub(1);
        member
    })
}

impl State {
    pub fn new(facts: &Facts, unpaid: i32, overrun: i32) -> Self {
        let mut state = Self {
            values: std::array::from_fn(|home| Value::of(home as Home)),
            pending: 0,
            stored: 0,
            undefined: 0,
            ranges: *facts,
            guards: [None; COUNT],
            numbering: Numbering::new(),
            unpaid,
            overrun,
        };
        for (register, fact) in (0..).zip(facts) {
            if let Some(value) = fact.as_point() {
                state.note(register, Value::constant(value));
                state.ranges[usize::from(register)] = Interval::FULL;
            }
        }
        state
    }

    pub fn range(&self, value: Value) -> Interval {
        let offset = Interval::point(value.offset);
        match value.home {
            Some(home) => {
                self.ranges.get(usize::from(home)).map_or(Interval::FULL, |it| it.plus(offset))
            }
            None => offset,
        }
    }

    pub fn facts(&self) -> Facts {
        let mut facts = self.ranges;
        for register in members(self.pending & GUEST) {
            facts[usize::from(register)] = self.range(self.value(register));
        }
        // The host enters a block with `FL` up to date, which compiled code seldom has.
        facts[usize::from(FL)] = Interval::FULL;
        facts
    }

    pub fn value(&self, register: Home) -> Value {
        self.values[usize::from(register)]
    }

    fn note(&mut self, register: Home, value: Value) {
        let bit = 1 << register;
        self.values[usize::from(register)] = value;
        self.pending =
            if value == Value::of(register) { self.pending & !bit } else { self.pending | bit };
        self.stored &= !bit;
        self.undefined &= !bit;
    }

    /// The home now holds a new value, which is the register's.
    fn written(&mut self, home: Home, range: Interval, number: Option<Number>) {
        if usize::from(home) < TRACKED {
            self.note(home, Value::of(home));
        }
        if let Some(slot) = self.ranges.get_mut(usize::from(home)) {
            (*slot, self.guards[usize::from(home)]) = (range, None);
            self.numbering.written(home, number);
        }
    }

    /// A value that a guest register may be given in place of this number, if there is one.
    pub fn holder(&self, number: Number) -> Option<Value> {
        let mut homes = members(GUEST).filter(|&home| self.value(home).home == Some(home));
        let constant = number.as_constant().map(Value::constant);
        constant.or_else(|| homes.find_map(|home| self.numbering.based_on(home, number)))
    }

    /// The other registers that are pending on a home.
    fn dependants(&self, home: Home) -> u32 {
        let is_dependant = |&other: &Home| other != home && self.value(other).home == Some(home);
        members(self.pending).filter(is_dependant).fold(0, |set, other| set | 1 << other)
    }

    /// Appends what an exit must put right, and gives the homes that it reads.
    pub fn describe(&self, pending: &mut Vec<Pending>) -> HomeSet {
        let mut reads = GUEST_HOMES & !HomeSet::from(self.pending);
        for register in members(self.pending & !self.undefined) {
            reads |= self.value(register).reads();
            pending.push((register, self.value(register)));
        }
        reads
    }
}

impl Lowering<'_> {
    /// The value of a guest register. `FL` must have been brought up to date.
    pub fn read(&self, register: u8) -> Value {
        match self.program.constants[usize::from(register)] {
            Some(constant) => Value::constant(constant),
            None => self.state.value(register),
        }
    }

    /// As `read`, but a value with a home has no offset.
    pub fn operand(&mut self, register: u8) -> Value {
        let value = self.read(register);
        if value.home.is_some() && value.offset != 0 {
            self.materialize(register);
        }
        self.read(register)
    }

    pub fn operands(&mut self, a: u8, b: u8) -> (Value, Value) {
        self.operand(a);
        // Adding to the home of `b` gives an offset to `a`, if that is pending on it.
        let b = self.operand(b);
        (self.operand(a), b)
    }

    /// Gives a guest register a value without writing its home.
    pub fn assign(&mut self, register: u8, value: Value) {
        if self.program.constants[usize::from(register)].is_some() {
            return;
        }
        if value.home != Some(register) {
            members(self.state.dependants(register) & GUEST).for_each(|it| self.materialize(it));
        }
        self.state.note(register, value);
    }

    /// Emits an op that writes a home. Its operands stay valid.
    pub fn define(&mut self, home: Home, range: Interval, op: Op) {
        self.release(home);
        self.output.ops.push(op);
        self.state.written(home, range, None);
    }

    /// Makes all other registers independent of a home.
    pub fn release(&mut self, home: Home) {
        members(self.state.dependants(home)).for_each(|other| self.materialize(other));
    }

    /// Makes the register's value simply its home.
    pub fn materialize(&mut self, register: Home) {
        if self.state.pending & 1 << register == 0 {
            return;
        }
        let value = self.state.value(register);
        let range = self.state.range(value);
        let number = (usize::from(register) < COUNT).then(|| self.state.numbering.of(value));
        if value.home != Some(register) {
            self.store(register);
            return self.state.written(register, range, number);
        }
        self.output.ops.push(Op::Move { to: register, from: value });
        for other in members(self.state.dependants(register)) {
            let offset = &mut self.state.values[usize::from(other)].offset;
            *offset = offset.wrapping_sub(value.offset);
        }
        let guard = self.state.guards[usize::from(register)].filter(|_| range != Interval::FULL);
        let guard = guard.and_then(|(op, added)| Some((op, added.checked_add(value.offset)?)));
        self.state.written(register, range, number);
        self.state.guards[usize::from(register)] = guard;
    }

    /// Writes the home of a register that is not pending on that home, and leaves it pending.
    fn store(&mut self, register: Home) {
        let bit = 1 << register;
        if self.state.stored & bit == 0 {
            self.release(register);
            self.output.ops.push(match self.state.undefined & bit {
                0 => Op::Move { to: register, from: self.state.value(register) },
                _ => Op::Forget(register),
            });
            self.state.stored |= bit;
        }
    }

    /// Brings every home up to date, as the start of a block expects. Registers stay pending where
    /// they can, so that a move is dropped again if the other block has no use for it.
    pub fn store_all(&mut self) {
        for register in members(self.state.pending) {
            match self.state.value(register) {
                value if value.home == Some(register) => self.materialize(register),
                _ => self.store(register),
            }
        }
    }

    /// Notes how to compute the flags. They follow their homes if those are written afterwards.
    pub fn set_flags(&mut self, recipe: Recipe, value: Value, operand: Value) {
        self.set_recipe(recipe, operand);
        self.set_flag_value(value);
    }

    /// The first half of `set_flags`, for a value that is yet to be computed.
    pub fn set_recipe(&mut self, recipe: Recipe, operand: Value) {
        let word = RecipeWord::new(recipe, operand.as_constant());
        self.state.note(FLAG_RECIPE, Value::constant(word.0));
        self.undefine(FLAG_VALUE);
        match word.operand() {
            Some(_) => self.undefine(FLAG_OPERAND),
            None => self.state.note(FLAG_OPERAND, operand),
        }
    }

    pub fn set_flag_value(&mut self, value: Value) {
        self.state.note(FLAG_VALUE, value);
    }

    /// The flags are what `FL` holds.
    pub fn flags_stored(&mut self) {
        self.state.note(FLAG_RECIPE, Value::constant(RecipeWord::STORED.0));
        self.undefine(FLAG_VALUE);
        self.undefine(FLAG_OPERAND);
    }

    fn undefine(&mut self, register: Home) {
        self.state.note(register, Value::constant(0));
        self.state.undefined |= 1 << register;
    }
}
