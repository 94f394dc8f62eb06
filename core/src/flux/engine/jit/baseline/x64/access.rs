//! Loads and stores, and the exact checks of those that no guard covers.

use std::mem::offset_of;

use super::encoder::*;
use super::float::SCRATCH;
use super::{EAX, Emitter, MEMORY, field, slot};
use crate::flux::engine::jit::baseline::frame::Frame;
use crate::flux::engine::jit::baseline::ir::*;
use crate::flux::engine::jit::effects::{accessed_size, stored_size};
use crate::flux::isa::{CANONICAL_NAN, Instruction, Opcode, VECTOR_SIZE};

/// These store the lowest byte, and the lowest two, of an XMM register.
const EXTRACT_BYTE: Vex = Vex(1, 3, 0x14);
const EXTRACT_HALF: Vex = Vex(1, 3, 0x15);
const LOAD_BYTES: Vex = Vex(2, 1, 0x6F);
const OR_BYTES: Vex = Vex(1, 1, 0xEB);
const TEST_BYTES: Vex = Vex(1, 2, 0x17);

impl Emitter<'_> {
    /// May use `RAX`.
    pub fn unchecked(&mut self, address: Value, scale: u8) -> Location {
        match address.home {
            Some(home) => {
                let index = Some(self.in_register(Value::of(home)));
                Location::Memory { base: MEMORY, index, scale, offset: address.offset }
            }
            None => Location::at(MEMORY, address.offset),
        }
    }

    /// May use `RAX`. Wrapping is harmless to the check: it starts and ends outside memory.
    fn resolve(
        &mut self,
        opcode: Opcode,
        Place { address, scale, check }: Place,
        is_push: bool,
    ) -> Location {
        let Some(exit) = check else { return self.unchecked(address, scale) };
        let machine = self.program.machine;
        let last = machine.memory.size().cast_signed() - accessed_size(opcode) as i32;
        self.evaluate(RAX, address);
        if last < 0 {
            self.code.jump(self.exit(exit));
        }
        self.code.arithmetic_constant(Arithmetic::Compare, EAX, last);
        self.exit_if(Condition::ABOVE, exit);
        if is_push {
            self.code.arithmetic_constant(
                Arithmetic::Compare,
                EAX,
                machine.image_end.cast_signed(),
            );
            self.exit_if(Condition::BELOW, exit);
        }
        if let Some(size) = stored_size(opcode) {
            self.check_for_code(address, size, exit);
        }
        Location::sum(MEMORY, RAX, 0)
    }

    /// Exits if a store to the address, which is also in `EAX`, might change code.
    fn check_for_code(&mut self, address: Value, size: usize, exit: ExitId) {
        let footprint = &self.program.translation.footprint;
        self.code.arithmetic_constant(Arithmetic::Compare, EAX, footprint.end() as i32);
        let done = self.code.label();
        self.code.jump_if(Condition::ABOVE_OR_EQUAL, done);
        self.code.arithmetic_constant(Arithmetic::And, EAX, footprint.mask() as i32);
        self.add_pointer(RAX, field(offset_of!(Frame, code_map)));
        let width =
            [Width::Byte, Width::Half, Width::Word, Width::Pointer].get(size.ilog2() as usize);
        if let Some(&width) = width {
            let opcode = if width == Width::Byte { 0x80 } else { 0x83 };
            self.code.instruction(
                width,
                &[opcode],
                Arithmetic::Compare as u8,
                Location::at(RAX, 0),
            );
            self.code.immediate(0, 1);
        } else {
            self.code.call(self.routines.test_vector);
        }
        self.exit_if(Condition::NOT_EQUAL, exit);
        self.evaluate(RAX, address);
        self.code.bind(done);
    }

    /// Clears the zero flag if any byte of the vector at `RAX` is not 0.
    pub fn test_vector(&mut self) {
        let any = SCRATCH[0];
        self.code.vex(LOAD_BYTES, any, 0, Location::at(RAX, 0));
        for offset in (16..VECTOR_SIZE as i32).step_by(16) {
            self.code.vex(OR_BYTES, any, any, Location::at(RAX, offset));
        }
        self.code.vex(TEST_BYTES, any, 0, Location::Register(any));
    }

    pub fn load(&mut self, opcode: Opcode, to: Home, place: Place) {
        let from = self.resolve(opcode, place, false);
        if opcode == Opcode::FLoad {
            let result = self.float_destination(to);
            self.load_float(result, from);
            return self.store_float(self.home(to), result);
        }
        let result = self.destination(to);
        match opcode {
            Opcode::Load8 => self.code.instruction(Width::Word, &[0x0F, 0xB6], result, from),
            Opcode::Load16 => self.code.instruction(Width::Word, &[0x0F, 0xB7], result, from),
            _ => self.code.load(result, from),
        }
        self.finish(to, result);
    }

    pub fn store(&mut self, opcode: Opcode, from: Value, place: Place, is_push: bool) {
        let to = self.resolve(opcode, place, is_push);
        let Location::Memory { base, index, scale, offset } = to else { return };
        let width = match opcode {
            Opcode::Store8 => Width::Byte,
            Opcode::Store16 => Width::Half,
            _ => Width::Word,
        };
        match from.home.map(|home| self.home(home)) {
            None => self.code.store_constant(width, to, from.offset),
            Some(from) if opcode == Opcode::FStore => {
                let (from, done) = (self.in_float_register(from, SCRATCH[0]), self.code.label());
                self.store_float(to, from);
                self.skip_unless_nan(from, done);
                self.code.store_constant(width, to, CANONICAL_NAN.cast_signed());
                self.code.bind(done);
            }
            Some(from @ Location::Memory { .. }) if index == Some(RAX) => {
                self.copy(width, to, from)
            }
            Some(_) => {
                let from = self.in_register(from);
                self.code.store(width, to, from);
            }
        }
        if opcode == Opcode::Store64 {
            let upper = Location::Memory { base, index, scale, offset: offset + 4 };
            self.code.store_constant(width, upper, 0);
        }
    }

    /// From memory to memory, with no general register to spare.
    fn copy(&mut self, width: Width, to: Location, from: Location) {
        self.load_float(SCRATCH[0], from);
        if width == Width::Word {
            return self.store_float(to, SCRATCH[0]);
        }
        self.code.vex(
            if width == Width::Byte { EXTRACT_BYTE } else { EXTRACT_HALF },
            SCRATCH[0],
            0,
            to,
        );
        self.code.immediate(0, 1);
    }

    pub fn move_vector(&mut self, opcode: Opcode, register: u8, place: Place) {
        if place.check.is_some() {
            self.resolve(opcode, place, false);
        } else {
            self.evaluate(RAX, place.address);
        }
        self.code.store(Width::Word, slot(TEMPORARY), RAX);
        self.call_helper(Instruction { opcode, bytes: [register, 0, 0], immediate: 0 });
    }
}
