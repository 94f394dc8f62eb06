//! Loads, stores and the stack, and the guards that keep them in bounds and away from code.
//!
//! A block guesses that an address's register is not negative and that a store goes to the stretch
//! of memory that such stores usually go to. One guard of the register then covers all accesses
//! through it. A block that guessed wrong checks each access exactly in the next module.

use std::ops::Range;

use super::Lowering;
use crate::flux::engine::jit::baseline::interval::Interval;
use crate::flux::engine::jit::baseline::ir::*;
use crate::flux::engine::jit::baseline::program::Program;
use crate::flux::engine::jit::effects::{accessed_size, stored_size};
use crate::flux::isa::register::SP;
use crate::flux::isa::{Instruction, Opcode};

/// The bytes that a function may push without a guard, since its callers leave that much room.
const STACK_RESERVE: usize = 256;
/// A smaller offset is taken for that of a field, and a larger one for the address of an array.
const SMALLEST_ARRAY_ADDRESS: usize = 256;

/// Where the stack is, and what `SP` must be where control arrives from unknown code.
pub struct Stack {
    window: Range<usize>,
    /// After a return or an indirect jump.
    pub open: Interval,
    /// After a direct call.
    pub function: Interval,
}

impl Stack {
    pub fn of(program: &Program<'_>) -> Self {
        let Program { machine, translation, feedback, .. } = program;
        let size = machine.memory.size() as usize;
        let top = (machine.gp(SP).max(1) as usize).min(size);
        let gap = translation.footprint.gap_around(top - 1..top).unwrap_or(0..0);
        let window = gap.start.max(machine.image_end as usize)..gap.end.min(size);
        let mut stack = Self { window, open: Interval::FULL, function: Interval::FULL };
        if program.uses_stack && !feedback.has_unusual_stack() && stack.window.len() >= 16 {
            let reserve = STACK_RESERVE.min(stack.window.len() / 16);
            let (low, high) = ((stack.window.start + reserve) as i32, stack.window.end as i32);
            stack.open = Interval { low: low + 4, high };
            stack.function = Interval { low, high: high - 4 };
        }
        stack
    }
}

impl Lowering<'_> {
    pub fn access(&mut self, instruction: Instruction) {
        use Opcode::*;
        let Instruction { opcode, bytes: [d, a, _], immediate } = instruction;
        match opcode {
            Push => {
                let value = self.operand(a);
                self.push_word(value);
            }
            Pop => {
                self.load(Load32, d, self.read(SP));
                if d != SP {
                    self.assign(SP, self.read(SP).plus(4));
                }
            }
            StackAlloc => {
                // Without an offset the guard is exact, wherever `SP` is.
                let top = if self.is_cautious { self.operand(SP) } else { self.read(SP) };
                let low = self.program.machine.image_end.cast_signed() + immediate;
                self.require(top, Interval { low, high: i32::MAX }, self.wrong_guess());
                self.assign(SP, top.plus(-immediate));
                self.assign(d, self.read(SP));
            }
            FLoad => self.load(opcode, FIRST_FLOAT + d, self.read(a).plus(immediate)),
            VLoad | VStore => {
                let place = self.place(opcode, self.read(a).plus(immediate), None);
                self.push(Op::Vector { opcode, register: d, place });
            }
            Store8 | Store16 | Store32 | Store64 | FStore => {
                let from =
                    if opcode == FStore { Value::of(FIRST_FLOAT + d) } else { self.operand(d) };
                self.store_to(opcode, from, self.read(a).plus(immediate), false);
            }
            _ => self.load(opcode, d, self.read(a).plus(immediate)),
        }
    }

    pub fn push_word(&mut self, from: Value) {
        let top = self.read(SP).plus(-4);
        self.store_to(Opcode::Store32, from, top, true);
        self.assign(SP, top);
    }

    fn store_to(&mut self, opcode: Opcode, from: Value, address: Value, is_push: bool) {
        let place = self.place(opcode, address, is_push.then(|| self.stack.window.clone()));
        self.push(Op::Store { opcode, from, place, is_push });
        if opcode == Opcode::Store32 {
            let (range, numbering) = (self.state.range(from), &mut self.state.numbering);
            numbering.remember(numbering.of(address), numbering.of(from), range);
        }
    }

    fn load(&mut self, opcode: Opcode, to: Home, address: Value) {
        let at = self.state.numbering.of(address);
        let word = self.state.numbering.word_at(at).filter(|_| opcode == Opcode::Load32);
        if let Some(value) = word.and_then(|word| self.state.holder(word.contents)) {
            return self.assign(to, value);
        }
        let is_allowed = self.make_sure_of(opcode, address, None);
        // The exit of a check must describe the registers as they are after this.
        self.release(to);
        let place =
            Place { address, scale: 0, check: (!is_allowed).then(|| self.exit(Reason::Stepper)) };
        let range = match opcode {
            Opcode::Load8 => Interval::up_to(0xFF),
            Opcode::Load16 => Interval::up_to(0xFFFF),
            _ => word.map_or(Interval::FULL, |word| word.range),
        };
        self.define(to, range, Op::Load { opcode, to, place });
        let numbering = &mut self.state.numbering;
        match word {
            Some(word) => numbering.written(to, Some(word.contents)),
            None if opcode == Opcode::Load32 => {
                numbering.remember(at, numbering.of(Value::of(to)), range)
            }
            None => {}
        }
    }

    pub fn place(&mut self, opcode: Opcode, address: Value, window: Option<Range<usize>>) -> Place {
        let is_allowed = self.make_sure_of(opcode, address, window);
        if let Some(size) = stored_size(opcode) {
            self.state.numbering.stored(self.state.numbering.of(address), size);
        }
        Place { address, scale: 0, check: (!is_allowed).then(|| self.exit(Reason::Stepper)) }
    }

    /// Says whether the access needs no check of its own, perhaps thanks to a guard.
    fn make_sure_of(
        &mut self,
        opcode: Opcode,
        address: Value,
        window: Option<Range<usize>>,
    ) -> bool {
        let (size, range) = (accessed_size(opcode), self.state.range(address));
        let window = window.unwrap_or_else(|| self.window(opcode, address));
        let last = window.end as i64 - size as i64;
        let Some(allowed) = Interval::clamped(window.start as i64, last) else { return false };
        let Some(home) = address.home else { return allowed.contains(range) };
        let ((low, high), offset) = (allowed.bounds(), i64::from(address.offset));
        let known = self.state.ranges[usize::from(home)];
        match Interval::clamped((low - offset).max(0), high - offset) {
            Some(wanted) if wanted.contains(known) => true,
            // An index that is bounded and may be negative is likely to be negative at times.
            _ if self.is_cautious || allowed.contains(range) => false,
            Some(wanted) if wanted.intersection(known).is_some() => {
                self.require(Value::of(home), wanted, self.wrong_guess());
                true
            }
            _ => false,
        }
    }

    /// The memory that an access is expected to stay within. For a store, it holds no code.
    fn window(&self, opcode: Opcode, address: Value) -> Range<usize> {
        let memory_size = self.program.machine.memory.size() as usize;
        let Some(size) = stored_size(opcode) else { return 0..memory_size };
        let footprint = &self.program.translation.footprint;
        let range = self.state.range(address);
        let hint = match (usize::try_from(range.low), usize::try_from(address.offset)) {
            (Ok(low), _) if range.high as usize + size <= memory_size => {
                Some(low..range.high as usize + size)
            }
            (_, Ok(offset @ SMALLEST_ARRAY_ADDRESS..)) if address.home != Some(SP) => {
                Some(offset..offset + size)
            }
            _ => None,
        };
        let hint = hint.filter(|hint| hint.start < footprint.end());
        let gap = hint.and_then(|hint| footprint.gap_around(hint));
        gap.map_or(footprint.end()..memory_size, |gap| gap.start..gap.end.min(memory_size))
    }

    fn wrong_guess(&self) -> Reason {
        Reason::WrongGuess(self.block_address)
    }

    /// Exits unless a value is within `wanted`. The exit may come early, and it may also be taken
    /// for a value that is within `wanted` only by wrapping.
    pub fn require(&mut self, value: Value, wanted: Interval, reason: Reason) {
        if wanted.contains(self.state.range(value)) {
            return;
        }
        let ((low, high), offset) = (wanted.bounds(), i64::from(value.offset));
        let narrowed = value.home.and_then(|home| {
            let known = self.state.ranges[usize::from(home)];
            Some((
                home,
                known,
                Interval::clamped(low - offset, high - offset)?.intersection(known)?,
            ))
        });
        let Some((home, known, wanted)) = narrowed else {
            let exit = self.exit(reason);
            return self.push(Op::Exit(exit));
        };
        if self.is_cautious || self.tighten_guard(home, known, wanted).is_none() {
            let (exit, index) = (self.exit(reason), self.output.ops.len() as u32);
            self.push(Op::Guard { home, known, wanted, exit });
            self.state.guards[usize::from(home)] = Some((index, 0));
        }
        self.state.ranges[usize::from(home)] = wanted;
    }

    /// Lets an earlier guard of the block do the work of a new one.
    fn tighten_guard(&mut self, home: Home, known: Interval, wanted: Interval) -> Option<()> {
        let (index, added) = self.state.guards[usize::from(home)]?;
        let Op::Guard { wanted: earlier, .. } = &mut self.output.ops[index as usize] else {
            return None;
        };
        // A bound that is known already may owe that to a branch after the earlier guard.
        let low = if wanted.low > known.low {
            i64::from(wanted.low) - i64::from(added)
        } else {
            i64::MIN
        };
        let high = if wanted.high < known.high {
            i64::from(wanted.high) - i64::from(added)
        } else {
            i64::MAX
        };
        let tightened = Interval::clamped(low, high)?.intersection(*earlier)?;
        // The bounds carry over only if no value within them has wrapped since.
        tightened.low.checked_add(added).and(tightened.high.checked_add(added))?;
        *earlier = tightened;
        Some(())
    }
}
