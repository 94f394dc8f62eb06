//! Loads, stores and the stack. Every access to guest memory is checked here.
//!
//! One unsigned comparison shows that an access lies in a *window*. A load's window is all of
//! memory. A store's is the stretch between pieces of code in which the profile saw it, so the same
//! comparison also keeps it off the code. A store that was seen on both sides of some code looks
//! its bytes up in the footprint's map instead.

use std::ops::Range;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, I8, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};

use super::float::REINTERPRET;
use super::path::Int;
use super::{ACCESS, Emitter, field};
use crate::flux::engine::jit::effects::stored_size;
use crate::flux::engine::simd::Simd;
use crate::flux::isa::register::SP;
use crate::flux::isa::{CANONICAL_NAN, Instruction, Opcode, VECTOR_SIZE};

/// More would be searched for longer, and keep their values in registers for longer.
const MAX_VERIFIED: usize = 6;

/// An access that this path has checked already.
#[derive(Clone)]
pub struct Verified {
    address: Int,
    size: usize,
    window: Range<usize>,
    place: Place,
    /// What the path pushed there, if no store can have changed it since.
    content: Option<Int>,
}

/// A host address.
#[derive(Clone, Copy)]
struct Place(Value, i32);

impl Emitter<'_> {
    /// Emits the instruction if it is one of these.
    pub(super) fn memory_instruction(&mut self, instruction: Instruction) -> bool {
        use Opcode::*;
        let Instruction { opcode, bytes: [d, a, _], immediate } = instruction;
        match opcode {
            Push => {
                let value = self.int(a);
                self.push(value);
            }
            Pop => {
                let (value, top) = (self.peek(), self.int(SP));
                let raised = self.plus(top, 4);
                self.set_int(SP, raised);
                self.set_int(d, value);
            }
            StackAlloc => {
                let top = self.int(SP);
                let floor = self.source.machine.image_end.cast_signed() + immediate;
                let (value, floor) = (self.compute(top), self.constant(floor));
                let has_room = self.ins().icmp(IntCC::SignedGreaterThanOrEqual, value, floor);
                self.require(has_room);
                let lowered = self.plus(top, -immediate);
                self.set_int(SP, lowered);
                self.set_int(d, lowered);
            }
            Load8 | Load16 | Load32 | Load64 | FLoad | VLoad => self.load(instruction),
            _ => return stored_size(opcode).map(|size| self.store(instruction, size)).is_some(),
        }
        true
    }

    /// The guest address of a memory operand. One that wraps starts and ends outside memory.
    pub(super) fn place(&mut self, instruction: Instruction) -> Int {
        let base = self.int(instruction.bytes[1]);
        self.plus(base, instruction.immediate)
    }

    fn load(&mut self, instruction: Instruction) {
        let Instruction { opcode, bytes: [d, ..], .. } = instruction;
        let size = match opcode {
            Opcode::Load8 => 1,
            Opcode::Load16 => 2,
            Opcode::Load64 => 8,
            Opcode::VLoad => VECTOR_SIZE,
            _ => 4,
        };
        let address = self.place(instruction);
        let Place(base, offset) = self.within(address, size, self.all_memory());
        let value = match opcode {
            Opcode::Load8 => self.ins().uload8(I32, ACCESS, base, offset),
            Opcode::Load16 => self.ins().uload16(I32, ACCESS, base, offset),
            Opcode::FLoad => {
                let value = self.ins().load(F32, ACCESS, base, offset);
                return self.set_float(d, value);
            }
            Opcode::VLoad => {
                let operands = [self.vector(d), self.ins().iadd_imm_s(base, i64::from(offset))];
                self.call_helper(Simd::best().copy as _, &operands, None);
                return;
            }
            _ => self.ins().load(I32, ACCESS, base, offset),
        };
        self.set_int(d, value);
    }

    fn store(&mut self, instruction: Instruction, size: usize) {
        let Instruction { opcode, bytes: [source, ..], .. } = instruction;
        let address = self.place(instruction);
        let Place(base, offset) = self.writable(address, size, 0);
        let value = match opcode {
            Opcode::VStore => {
                let operands =
                    [self.ins().iadd_imm_s(base, i64::from(offset)), self.vector(source)];
                self.call_helper(Simd::best().copy as _, &operands, None);
                return;
            }
            Opcode::FStore => {
                let value = self.float(source);
                let is_nan = self.ins().fcmp(FloatCC::Unordered, value, value);
                let bits = self.ins().bitcast(I32, REINTERPRET, value);
                let canonical = self.constant(CANONICAL_NAN.cast_signed());
                self.ins().select(is_nan, canonical, bits)
            }
            Opcode::Store64 => {
                let value = self.value(source);
                self.ins().uextend(I64, value)
            }
            _ => self.value(source),
        };
        match size {
            1 => self.ins().istore8(ACCESS, value, base, offset),
            2 => self.ins().istore16(ACCESS, value, base, offset),
            _ => self.ins().store(ACCESS, value, base, offset),
        };
    }

    pub(super) fn push(&mut self, pushed: Int) {
        let top = self.int(SP);
        let lowered = self.plus(top, -4);
        let Place(base, offset) = self.writable(lowered, 4, self.stack_floor());
        let value = self.compute(pushed);
        self.ins().store(ACCESS, value, base, offset);
        self.set_int(SP, lowered);
        let mut same = self.path.verified.iter_mut().filter(|known| known.address == lowered);
        if let Some(known) = same.next() {
            known.content = Some(pushed);
        }
    }

    /// The word at the top of the stack.
    pub(super) fn peek(&mut self) -> Int {
        let top = self.int(SP);
        let mut same = self.path.verified.iter().filter(|known| known.address == top);
        if let Some(content) = same.find_map(|known| known.content) {
            return content;
        }
        // With a push's window, one check serves a push that follows.
        let window = self.window(top, 4, self.stack_floor()).unwrap_or(self.all_memory());
        let Place(base, offset) = self.within(top, 4, window);
        self.ins().load(I32, ACCESS, base, offset).into()
    }

    fn all_memory(&self) -> Range<usize> {
        0..self.source.machine.memory.bytes().len()
    }

    fn stack_floor(&self) -> usize {
        self.source.machine.image_end as usize
    }

    /// The stretch above `floor` with no code in which the current instruction is expected to land.
    fn window(&self, address: Int, size: usize, floor: usize) -> Option<Range<usize>> {
        let (footprint, end) = (&self.source.translation.footprint, self.all_memory().end);
        let expected = match address {
            Int::Constant(known) => usize::try_from(known).ok().map(|start| start..start + size),
            _ => self.source.profile.at(self.address).and_then(|seen| seen.accessed.clone()),
        };
        let expected = expected.unwrap_or(end..end);
        let gap = footprint.gap_around(expected.clone()).filter(|_| expected.start >= floor)?;
        Some(gap.start.max(floor)..gap.end.min(end))
    }

    fn writable(&mut self, address: Int, size: usize, floor: usize) -> Place {
        let place = match self.window(address, size, floor) {
            Some(window) => self.within(address, size, window),
            None => {
                let place = self.within(address, size, floor..self.all_memory().end);
                self.require_unmarked(address, size);
                place
            }
        };
        for known in &mut self.path.verified {
            let distance = match (known.address, address) {
                (Int::Sum(a, from), Int::Sum(b, to)) if a == b => to.wrapping_sub(from),
                (Int::Constant(from), Int::Constant(to)) => to.wrapping_sub(from),
                _ => 0,
            };
            if -field(size) < distance && distance < 4 {
                known.content = None;
            }
        }
        place
    }

    fn require_unmarked(&mut self, address: Int, size: usize) {
        let footprint = &self.source.translation.footprint;
        let address = self.compute(address);
        let index = self.ins().uextend(I64, address);
        // Beyond the map's reach, only the bytes that alias no code may be stored to here.
        let index = if footprint.end() <= footprint.mask() + 1 {
            let end = self.ins().iconst(I64, i64::from(field(footprint.end())));
            self.ins().umin(index, end)
        } else {
            self.ins().band_imm_u(index, i64::from(field(footprint.mask())))
        };
        let map = self.pointer(footprint.map().as_ptr());
        let marks = self.ins().iadd(map, index);
        let width = u16::try_from(size).ok().and_then(Type::int_with_byte_size).unwrap_or(I64);
        let mut any = self.ins().load(width, ACCESS, marks, 0);
        for offset in (8..size).step_by(8) {
            let more = self.ins().load(width, ACCESS, marks, field(offset));
            any = self.ins().bor(any, more);
        }
        let is_unmarked = self.ins().icmp_imm_s(IntCC::Equal, any, 0);
        self.require(is_unmarked);
    }

    /// Leaves the instruction to the stepper unless all of the access is in the window.
    fn within(&mut self, address: Int, size: usize, window: Range<usize>) -> Place {
        let covers = |known: &&Verified| {
            (known.address == address && known.size >= size)
                && (window.start <= known.window.start && known.window.end <= window.end)
        };
        if let Some(known) = self.path.verified.iter().find(covers) {
            return known.place;
        }
        let start = field(window.start);
        let slack = window.len().checked_sub(size).map(field);
        let place = match (self.plus(address, -start), slack) {
            (Int::Constant(index), Some(slack)) if (0..=slack).contains(&index) => {
                Place(self.memory, start + index)
            }
            (index @ Int::Sum(..), Some(slack)) => {
                let (index, slack) = (self.compute(index), self.constant(slack));
                let fits = self.ins().icmp(IntCC::UnsignedLessThanOrEqual, index, slack);
                self.require(fits);
                let (memory, index) = (self.memory, self.ins().uextend(I64, index));
                Place(self.ins().iadd(memory, index), start)
            }
            _ => {
                let never = self.ins().iconst(I8, 0);
                self.require(never);
                Place(self.memory, 0)
            }
        };
        if self.path.verified.len() == MAX_VERIFIED {
            self.path.verified.remove(0);
        }
        self.path.verified.push(Verified { address, size, window, place, content: None });
        place
    }
}
