//! Float ops, in scalar AVX instructions.

use super::encoder::*;
use super::{EAX, Emitter};
use crate::flux::engine::jit::baseline::ir::*;
use crate::flux::isa::Opcode;

/// The XMM registers that no guest register lives in.
pub const SCRATCH: [Register; 3] = [13, 14, 15];

const fn scalar(opcode: u8) -> Vex {
    Vex(2, 1, opcode)
}

const fn packed(opcode: u8) -> Vex {
    Vex(0, 1, opcode)
}

const LOAD: Vex = scalar(0x10);
const STORE: Vex = scalar(0x11);
const COPY: Vex = packed(0x28);
const FROM_BITS: Vex = Vex(1, 1, 0x6E);
const TO_BITS: Vex = Vex(1, 1, 0x7E);
const FROM_INTEGER: Vex = scalar(0x2A);
const TO_INTEGER: Vex = scalar(0x2C);
const ORDER: Vex = packed(0x2E);
const SQUARE_ROOT: Vex = scalar(0x51);
const AND: Vex = packed(0x54);
const OR: Vex = packed(0x56);
const XOR: Vex = packed(0x57);
const ADD: Vex = scalar(0x58);
const MULTIPLY: Vex = scalar(0x59);
const SUBTRACT: Vex = scalar(0x5C);
const MIN: Vex = scalar(0x5D);
const DIVIDE: Vex = scalar(0x5E);
const MAX: Vex = scalar(0x5F);
/// An immediate says which comparison gives the mask.
const MASK: Vex = scalar(0xC2);
const EQUAL: i32 = 0;
const UNORDERED: i32 = 3;
/// An immediate says which way.
const ROUND: Vex = Vex(1, 3, 0x0A);
const DOWN: i32 = 9;
const UP: i32 = 10;
const TOWARDS_ZERO: i32 = 11;

const fn xmm(register: Register) -> Location {
    Location::Register(register)
}

impl Emitter<'_> {
    pub fn load_float(&mut self, to: Register, from: Location) {
        match from {
            Location::Register(from) if from == to => {}
            Location::Register(_) => self.code.vex(COPY, to, 0, from),
            Location::Memory { .. } => self.code.vex(LOAD, to, 0, from),
        }
    }

    pub fn store_float(&mut self, to: Location, from: Register) {
        match to {
            Location::Register(to) => self.load_float(to, xmm(from)),
            Location::Memory { .. } => self.code.vex(STORE, from, 0, to),
        }
    }

    /// The register that holds a float, which is `scratch` if it had to be loaded.
    pub fn in_float_register(&mut self, from: Location, scratch: Register) -> Register {
        match from {
            Location::Register(register) => register,
            Location::Memory { .. } => {
                self.load_float(scratch, from);
                scratch
            }
        }
    }

    pub fn float_destination(&self, home: Home) -> Register {
        match self.home(home) {
            Location::Register(register) => register,
            Location::Memory { .. } => SCRATCH[0],
        }
    }

    fn float_constant(&mut self, to: Register, bits: i32) {
        if bits == 0 {
            return self.code.vex(XOR, to, to, xmm(to));
        }
        self.code.store_constant(Width::Word, EAX, bits);
        self.code.vex(FROM_BITS, to, 0, EAX);
    }

    /// The only home of an integer that a float is moved to is a slot of the frame.
    pub fn move_float(&mut self, to: Home, from: Value) {
        match (from.home, self.home(to)) {
            (None, Location::Register(to)) => self.float_constant(to, from.offset),
            (None, to) => self.code.store_constant(Width::Word, to, from.offset),
            (Some(from), Location::Register(to)) => self.load_float(to, self.home(from)),
            (Some(from), to) => {
                let from = self.in_float_register(self.home(from), SCRATCH[0]);
                self.store_float(to, from);
            }
        }
    }

    pub fn float(&mut self, opcode: Opcode, to: Home, a: Home, b: Home) {
        use Opcode::*;
        let ([first, second, third], result) = (SCRATCH, self.float_destination(to));
        let (a, b, old) = (self.home(a), self.home(b), self.home(to));
        if opcode == IToF {
            // The conversion would otherwise wait for the register that it merges with.
            self.float_constant(result, 0);
            self.code.vex(FROM_INTEGER, result, result, a);
            return self.store_float(old, result);
        }
        let a = self.in_float_register(a, second);
        match opcode {
            FToI => return self.truncate(to, a),
            FAdd => self.code.vex(ADD, result, a, b),
            FSub => self.code.vex(SUBTRACT, result, a, b),
            FMul => self.code.vex(MULTIPLY, result, a, b),
            FDiv => self.code.vex(DIVIDE, result, a, b),
            FSqrt => self.code.vex(SQUARE_ROOT, result, a, xmm(a)),
            FFloor => self.round(result, a, DOWN),
            FCeil => self.round(result, a, UP),
            FNeg | FAbs => {
                self.float_constant(third, if opcode == FNeg { i32::MIN } else { i32::MAX });
                self.code.vex(if opcode == FNeg { XOR } else { AND }, result, third, xmm(a));
            }
            FRound => {
                // Adding a half would round up the float that is just below a half.
                self.float_constant(third, i32::MIN);
                self.code.vex(AND, third, third, xmm(a));
                self.float_constant(first, 0.5f32.next_down().to_bits().cast_signed());
                self.code.vex(OR, third, third, xmm(first));
                self.code.vex(ADD, third, third, xmm(a));
                self.round(result, third, TOWARDS_ZERO);
            }
            FMin => self.min(result, a, b),
            FMax => self.max(result, a, b),
            FClamp => {
                self.max(second, a, old);
                self.min(result, second, b);
            }
            FLerp => {
                self.load_float(third, b);
                self.code.vex(SUBTRACT, third, third, xmm(a));
                self.code.vex(MULTIPLY, third, third, old);
                self.code.vex(ADD, result, a, xmm(third));
            }
            _ => unreachable!("{opcode:?} is no float op"),
        }
        self.store_float(old, result);
    }

    fn round(&mut self, result: Register, a: Register, direction: i32) {
        self.code.vex(ROUND, result, a, xmm(a));
        self.code.immediate(direction, 1);
    }

    /// The host gives its second operand for a NaN and for two zeros, so this asks both ways.
    fn min(&mut self, result: Register, a: Register, b: Location) {
        let [first, _, third] = SCRATCH;
        let b = self.in_float_register(b, third);
        self.code.vex(MIN, first, a, xmm(b));
        self.code.vex(MIN, third, b, xmm(a));
        self.code.vex(OR, result, first, xmm(third));
    }

    fn max(&mut self, result: Register, a: Register, b: Location) {
        let [first, _, third] = SCRATCH;
        self.load_float(third, b);
        self.code.vex(MAX, third, third, xmm(a));
        self.code.vex(MAX, first, a, b);
        self.code.vex(AND, first, first, xmm(third));
        self.code.vex(MASK, third, a, b);
        self.code.immediate(UNORDERED, 1);
        self.code.vex(OR, result, first, xmm(third));
    }

    /// The host gives MIN for all that does not fit, and MIN − 1 alone overflows.
    fn truncate(&mut self, to: Home, a: Register) {
        let done = self.code.label();
        self.code.vex(TO_INTEGER, RAX, 0, xmm(a));
        self.code.arithmetic_constant(Arithmetic::Compare, EAX, 1);
        self.code.jump_if(Condition::OVERFLOW.negated(), done);
        self.float_constant(SCRATCH[0], 0);
        self.code.vex(ORDER, SCRATCH[0], 0, xmm(a));
        self.code.jump_if(Condition::ABOVE, done);
        self.code.store_constant(Width::Word, EAX, 0);
        self.code.jump_if(Condition::UNORDERED, done);
        self.code.store_constant(Width::Word, EAX, i32::MAX);
        self.code.bind(done);
        self.finish(to, RAX);
    }

    pub fn test_floats(&mut self, relation: Relation, a: Location, b: Location) -> Condition {
        let b = self.in_float_register(b, SCRATCH[0]);
        if relation == Relation::FloatEqual {
            self.code.vex(MASK, SCRATCH[0], b, a);
            self.code.immediate(EQUAL, 1);
            self.code.vex(TO_BITS, SCRATCH[0], 0, EAX);
            self.code.test(RAX, EAX);
            return Condition::NOT_EQUAL;
        }
        // With the operands this way round, a NaN fails both conditions.
        self.code.vex(ORDER, b, 0, a);
        if relation == Relation::FloatLess { Condition::ABOVE } else { Condition::ABOVE_OR_EQUAL }
    }

    /// Skips to the label unless the register holds a NaN.
    pub fn skip_unless_nan(&mut self, register: Register, label: Label) {
        self.code.vex(ORDER, register, 0, xmm(register));
        self.code.jump_if(Condition::UNORDERED.negated(), label);
    }
}
