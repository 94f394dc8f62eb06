//! From ops to x86-64 machine code.
//!
//! The most used guest registers live in host registers throughout a module, so calls and jumps
//! need no convention beyond that. `RAX` and three XMM registers are free within one op.

mod access;
mod encoder;
mod flags;
mod float;
mod integer;
mod routines;

use super::frame::Frame;
use super::interval::Interval;
use super::ir::*;
use super::program::Program;
use encoder::*;
use routines::Routines;

pub use encoder::Linked;

/// Points `FRAME_BIAS` bytes into the frame, so that one byte of offset reaches all of it.
const FRAME: Register = RBP;
const FRAME_BIAS: i32 = 96;
const MEMORY: Register = RBX;
const FUEL: Register = 15;
/// Those that need no prefix come first, and those that a helper preserves come last.
const INTEGER_REGISTERS: [Register; 11] = [RCX, RSI, RDI, RDX, 8, 9, 10, 11, 12, 14, 13];
const FLOAT_REGISTERS: std::ops::Range<Register> = 0..13;
const EAX: Location = Location::Register(RAX);

/// Whether this CPU has the instructions that the compiler writes.
pub fn is_supported() -> bool {
    is_x86_feature_detected!("avx") && is_x86_feature_detected!("bmi2")
}

struct Emitter<'a> {
    program: &'a Program<'a>,
    code: Encoder,
    homes: [Location; HOMES],
    routines: Routines,
    /// The guest address of the first slot of the jump table.
    table_start: u32,
    /// Exits have the labels from this one on.
    first_exit: Label,
    /// The home that the host's zero flag tells of.
    zero_flag: Option<Home>,
}

/// Gives the code, and the label of the routine that enters it. Its offset 0 is where an indirect
/// jump goes that finds no way in.
pub fn emit(program: &Program<'_>, lowered: &Lowered, table_start: u32) -> (Linked, Label) {
    let exits = lowered.tables.exits.len() as ExitId;
    let mut code = Encoder::new(lowered.labels + exits);
    let routines = Routines::new(&mut code);
    let homes = allocate(program);
    let mut emitter = Emitter {
        program,
        code,
        homes,
        routines,
        table_start,
        first_exit: lowered.labels,
        zero_flag: None,
    };
    emitter.write_routines();
    let mut previous = Op::Nothing;
    for &op in lowered.ops.iter().filter(|op| !matches!(op, Op::Nothing | Op::Forget(_))) {
        if matches!((previous, op), (Op::Return(_), Op::Label(label)) if super::lower::is_entrance(label))
        {
            emitter.code.align();
        }
        emitter.op(op);
        previous = op;
    }
    (1..exits).for_each(|exit| emitter.write_exit(exit));
    (emitter.code.finish(), routines.enter)
}

/// The offset of a field of the frame, as an operand.
const fn field(offset: usize) -> Location {
    Location::at(FRAME, offset as i32 - FRAME_BIAS)
}

const fn slot(home: Home) -> Location {
    field(std::mem::offset_of!(Frame, homes) + 4 * home as usize)
}

fn allocate(Program { weights, uses_vectors, .. }: &Program<'_>) -> [Location; HOMES] {
    let mut homes = std::array::from_fn(|home| slot(home as Home));
    let mut used = Vec::from_iter((0..HOMES).filter(|&home| weights[home] > 0));
    used.sort_by_key(|&home| std::cmp::Reverse(weights[home]));
    let mut integers = INTEGER_REGISTERS;
    if *uses_vectors {
        integers.reverse();
    }
    let (mut integers, mut floats) = (integers.into_iter(), FLOAT_REGISTERS);
    for home in used {
        let register = if home < FIRST_FLOAT.into() { integers.next() } else { floats.next() };
        homes[home] = register.map_or(homes[home], Location::Register);
    }
    homes
}

impl Emitter<'_> {
    fn home(&self, home: Home) -> Location {
        self.homes[usize::from(home)]
    }

    fn exit(&self, exit: ExitId) -> Label {
        self.first_exit + exit
    }

    fn exit_if(&mut self, condition: Condition, exit: ExitId) {
        self.code.jump_if(condition, self.exit(exit));
    }

    fn op(&mut self, op: Op) {
        let zero_flag = self.zero_flag.take();
        match op {
            Op::Nothing | Op::Forget(_) => {}
            Op::Label(label) => self.code.bind(label),
            Op::Move { to, from } if to.max(from.home.unwrap_or(0)) >= FIRST_FLOAT => {
                self.move_float(to, from)
            }
            Op::Move { to, from } => self.move_integer(to, from, zero_flag),
            Op::Integer { operator, to, a, b } => self.integer(operator, to, a, b),
            Op::Compare { to, test } => self.compare(to, test, zero_flag),
            Op::Flags { recipe, value, operand } => self.flags(recipe, value, operand),
            Op::AnyFlags => self.code.call(self.routines.any_flags),
            Op::Float { opcode, to, a, b } => self.float(opcode, to, a, b),
            Op::Helper { instruction, .. } => self.call_helper(instruction),
            Op::Load { opcode, to, place } => self.load(opcode, to, place),
            Op::Store { opcode, from, place, is_push } => self.store(opcode, from, place, is_push),
            Op::Vector { opcode, register, place } => self.move_vector(opcode, register, place),
            Op::Guard { home, known, wanted, exit } => self.guard(home, known, wanted, exit),
            Op::ExitIf { test, exit } => {
                let condition = self.test(test, zero_flag);
                self.exit_if(condition, exit);
            }
            Op::Exit(exit) => self.code.jump(self.exit(exit)),
            Op::Pay { cycles, exit: None } => {
                self.code.load_address(FUEL, Location::at(FUEL, -cycles));
                self.zero_flag = zero_flag;
            }
            Op::Pay { cycles, exit: Some(exit) } => {
                self.take_fuel(cycles);
                self.exit_if(Condition::LESS, exit);
            }
            Op::PayAndJump { cycles, exit, target } => {
                self.take_fuel(cycles);
                self.code.jump_if(Condition::LESS.negated(), target);
                self.code.jump(self.exit(exit));
            }
            Op::Branch { test, target, sets } => self.branch(test, target, sets, zero_flag),
            Op::Jump(target) => self.code.jump(target),
            Op::Call { target, next } => self.call(target, next),
            Op::JumpIndirect(target) => self.jump_indirectly(target),
            Op::Return(address) => {
                let from = match address {
                    Some(address) => self.unchecked(address, 0),
                    None => self.home(TEMPORARY),
                };
                self.code.load(RAX, from);
                self.code.bytes(&[routines::RETURN]);
            }
        }
    }

    fn take_fuel(&mut self, cycles: i32) {
        self.code.arithmetic_constant(Arithmetic::Subtract, Location::Register(FUEL), cycles);
    }

    fn branch(
        &mut self,
        test: Test,
        target: Label,
        sets: Option<(Home, bool)>,
        zero_flag: Option<Home>,
    ) {
        // A move between the comparison and the jump keeps the CPU from fusing them.
        let is_early = sets.is_some_and(|(home, _)| test.reads() & 1 << home == 0);
        let set = |this: &mut Self, now: bool| {
            if let Some((home, value)) = sets.filter(|_| now) {
                this.code.store_constant(Width::Word, this.home(home), value.into());
            }
        };
        set(self, is_early);
        let condition = self.test(test, zero_flag);
        set(self, !is_early);
        self.code.jump_if(condition, target);
    }

    fn guard(&mut self, home: Home, known: Interval, wanted: Interval, exit: ExitId) {
        let location = self.home(home);
        let (compared, bound, failure) = match (wanted.low > known.low, wanted.high < known.high) {
            (false, _) => (location, wanted.high, Condition::GREATER),
            (true, false) => (location, wanted.low, Condition::LESS),
            (true, true) if wanted.low == 0 => (location, wanted.high, Condition::ABOVE),
            (true, true) => {
                self.evaluate(RAX, Value::of(home).plus(wanted.low.wrapping_neg()));
                (EAX, wanted.high.wrapping_sub(wanted.low), Condition::ABOVE)
            }
        };
        self.code.arithmetic_constant(Arithmetic::Compare, compared, bound);
        self.exit_if(failure, exit);
    }
}
