//! What the baseline compiler makes of guest instructions before it writes machine code.

use std::ops::Range;

use super::interval::Interval;
use crate::flux::engine::flags::Recipe;
use crate::flux::isa::{Instruction, Opcode};

/// Where a register lives throughout a module: in a host register, or in a slot of the frame. The
/// guest's integer registers have their own numbers.
pub type Home = u8;

/// Three homes hold what is needed to compute the flags, as in `LazyFlags`.
pub const FLAG_VALUE: Home = 16;
pub const FLAG_OPERAND: Home = 17;
/// A [`RecipeWord`].
pub const FLAG_RECIPE: Home = 18;
/// Carries a value within one instruction, such as the target of an indirect jump.
pub const TEMPORARY: Home = 19;
pub const FIRST_FLOAT: Home = 20;
pub const HOMES: usize = 36;

/// One bit for each home.
pub type HomeSet = u64;

pub const FLOAT_HOMES: HomeSet = 0xFFFF << FIRST_FLOAT;
/// All that the guest can observe.
pub const GUEST_HOMES: HomeSet = FLOAT_HOMES | ((1 << TEMPORARY) - 1);

/// A native call takes this much fuel until it returns. The fuel therefore also limits the depth
/// of the host's stack, and a short function can return without a check of the fuel.
pub const CALL_DEPOSIT: i32 = 64;

pub type Label = u32;
pub type ExitId = u32;

/// The contents of a home plus an offset, wrapping; with no home, a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value {
    pub home: Option<Home>,
    pub offset: i32,
}

impl Value {
    pub const fn constant(value: i32) -> Self {
        Self { home: None, offset: value }
    }

    pub const fn of(home: Home) -> Self {
        Self { home: Some(home), offset: 0 }
    }

    pub fn as_constant(self) -> Option<i32> {
        self.home.is_none().then_some(self.offset)
    }

    pub fn plus(self, offset: i32) -> Self {
        Self { offset: self.offset.wrapping_add(offset), ..self }
    }

    pub fn reads(self) -> HomeSet {
        self.home.map_or(0, |home| 1 << home)
    }
}

/// A recipe for the flags, together with its operand if that is a small constant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct RecipeWord(pub i32);

impl RecipeWord {
    pub const STORED: Self = Self(Recipe::Stored as i32);
    pub const HAS_OPERAND: i32 = 8;
    pub const OPERAND_SHIFT: u32 = 4;

    pub fn new(recipe: Recipe, operand: Option<i32>) -> Self {
        match operand
            .filter(|operand| operand << Self::OPERAND_SHIFT >> Self::OPERAND_SHIFT == *operand)
        {
            Some(operand) => {
                Self(operand << Self::OPERAND_SHIFT | Self::HAS_OPERAND | recipe as i32)
            }
            None => Self(recipe as i32),
        }
    }

    pub fn recipe(self) -> Recipe {
        Recipe::from_bits(self.0.cast_unsigned().into())
    }

    pub fn operand(self) -> Option<i32> {
        (self.0 & Self::HAS_OPERAND != 0).then_some(self.0 >> Self::OPERAND_SHIFT)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// The only one whose operands may have both a home and an offset.
    Add,
    Subtract,
    Multiply,
    And,
    Or,
    Xor,
    ShiftLeft,
    /// A shift left by 1 to 3 that neither starts nor ends negative, so an address can do it.
    Scale,
    ShiftRight,
    ShiftRightUnsigned,
    /// By a constant.
    RotateRight,
    Min,
    Max,
    /// The divisor is neither 0 nor −1.
    Divide,
    Remainder,
    Cast,
    /// Ignores its second operand, as does the next.
    SizeOf,
    Absolute,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Equal,
    Less,
    ShareNoBits,
    /// The first operand is 0 or −1, by which the host cannot always divide.
    IsAwkwardDivisor,
    FloatEqual,
    FloatLess,
    FloatLessOrEqual,
}

/// A condition on two operands, of which at most one is a constant.
#[derive(Clone, Copy, Debug)]
pub struct Test {
    pub relation: Relation,
    pub is_negated: bool,
    pub a: Value,
    pub b: Value,
}

impl Test {
    pub fn negated_if(self, negates: bool) -> Self {
        Self { is_negated: self.is_negated != negates, ..self }
    }

    pub fn reads(self) -> HomeSet {
        self.a.reads() | self.b.reads()
    }
}

/// The address of a load or a store.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub address: Value,
    /// The home is shifted left by this much first. Only an unchecked load or store has that.
    pub scale: u8,
    /// None if the access is known to be allowed, and the home not to be negative.
    pub check: Option<ExitId>,
}

/// The guest address in `TEMPORARY`, as a place to go to.
#[derive(Clone, Copy, Debug)]
pub struct Indirect {
    /// A home that holds it too, if the jump table is known to have a slot of that number.
    pub index: Option<Home>,
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    Direct(Label),
    Indirect(Indirect),
}

#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// What is left of an op whose result nothing reads.
    Nothing,
    Label(Label),
    Move {
        to: Home,
        from: Value,
    },
    /// The home's contents no longer matter.
    Forget(Home),
    Integer {
        operator: Operator,
        to: Home,
        a: Value,
        b: Value,
    },
    Compare {
        to: Home,
        test: Test,
    },
    /// Computes `FL` by a recipe other than that of a product.
    Flags {
        recipe: Recipe,
        value: Value,
        operand: Value,
    },
    /// Computes `FL` by whatever recipe the homes of the flags hold.
    AnyFlags,
    /// A float instruction or a conversion.
    Float {
        opcode: Opcode,
        to: Home,
        a: Home,
        b: Home,
    },
    /// Calls a helper of the frame for a float or vector instruction.
    Helper {
        instruction: Instruction,
        reads: HomeSet,
        to: Home,
    },
    /// The opcode is that of a load or a store, here and in the next two.
    Load {
        opcode: Opcode,
        to: Home,
        place: Place,
    },
    /// A checked push must also stay out of the image.
    Store {
        opcode: Opcode,
        from: Value,
        place: Place,
        is_push: bool,
    },
    Vector {
        opcode: Opcode,
        register: u8,
        place: Place,
    },
    /// Exits unless the home, which is within `known`, is within `wanted`.
    Guard {
        home: Home,
        known: Interval,
        wanted: Interval,
        exit: ExitId,
    },
    ExitIf {
        test: Test,
        exit: ExitId,
    },
    Exit(ExitId),
    /// Takes cycles from the fuel; with an exit, takes that if the fuel is then negative.
    Pay {
        cycles: i32,
        exit: Option<ExitId>,
    },
    /// `sets` is the register of a comparison, and the result that the target expects in it.
    Branch {
        test: Test,
        target: Label,
        sets: Option<(Home, bool)>,
    },
    Jump(Label),
    /// `Pay`, then `Jump`.
    PayAndJump {
        cycles: i32,
        exit: ExitId,
        target: Label,
    },
    /// A native call. The next op runs only if the guest returns to `next`.
    Call {
        target: Target,
        next: u32,
    },
    JumpIndirect(Indirect),
    /// A native return, with the guest address that is in memory at this place or else in
    /// `TEMPORARY`.
    Return(Option<Value>),
}

/// Why compiled code stopped before an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The fuel ran out at the start of a block.
    Fuel,
    /// The fuel ran out within a block.
    FuelInBlock,
    /// The instruction is one for the stepper, or is about to fault.
    Stepper,
    /// The instruction is not in the module.
    Outside,
    /// An indirect jump found no way in at its target.
    Closed,
    /// The block at this address guessed wrong where an access would go or what a loop would keep.
    WrongGuess(u32),
    /// `SP` is not where calls and returns expect it.
    UnusualStack,
}

/// How to rebuild the machine's exact state where compiled code stops.
pub struct Exit {
    pub pc: i32,
    /// The cycles that have run and are not yet taken from the fuel.
    pub unpaid: i32,
    pub reason: Reason,
    /// Indices of the registers whose homes are out of date there.
    pub pending: Range<u32>,
}

/// A register, and the value that it really has.
pub type Pending = (Home, Value);

/// A block at which the host can enter compiled code.
pub struct Entry {
    /// A label until the code is written, and then an offset into it.
    pub position: u32,
    pub unpaid: i32,
    /// Indices of what the block takes for granted.
    pub assumptions: Range<u32>,
}

pub type Assumption = (u8, Interval);

/// A whole program's ops, and the tables that its module keeps.
#[derive(Default)]
pub struct Lowered {
    pub ops: Vec<Op>,
    pub labels: u32,
    /// The homes that each exit reads.
    pub exit_reads: Vec<HomeSet>,
    /// The guest addresses that indirect jumps can go to, in ascending order.
    pub open: Vec<(u32, Label)>,
    pub tables: Tables,
}

impl Lowered {
    /// The ops and the rows of the tables.
    pub fn size(&self) -> usize {
        let Tables { exits, pending, entries, assumptions, .. } = &self.tables;
        self.ops.len() + exits.len() + pending.len() + entries.len() + assumptions.len()
    }
}

#[derive(Default)]
pub struct Tables {
    pub exits: Vec<Exit>,
    pub pending: Vec<Pending>,
    /// One for each block.
    pub entries: Vec<Entry>,
    pub assumptions: Vec<Assumption>,
    /// The most cycles that can run beyond the fuel.
    pub margin: i32,
}
