//! The code that every module shares: entering, leaving, calls, and jumps through the table.
//!
//! A guest call is a native call, so that the CPU predicts its return. The guest's own stack still
//! decides where a return goes: the code after the call compares, and on a mismatch looks the
//! address up. Below the first native frame lies a return address that always looks it up.

use std::mem::offset_of;

use super::encoder::*;
use super::{EAX, Emitter, FRAME, FRAME_BIAS, FUEL, MEMORY, field, slot};
use crate::flux::engine::jit::baseline::frame::{self, Frame};
use crate::flux::engine::jit::baseline::ir::*;
use crate::flux::engine::jit::baseline::lower::CLOSED;
use crate::flux::engine::jit::effects::is_vector;
use crate::flux::isa::Instruction;

pub const RETURN: u8 = 0xC3;
const PUSH: u8 = 0x50;
const POP: u8 = 0x58;
/// The operations of opcode FF.
const CALL: u8 = 2;
const JUMP: u8 = 4;
const CALLEE_SAVED: [Register; 6] = [RBX, RBP, 12, 13, 14, 15];

#[derive(Clone, Copy)]
pub struct Routines {
    /// An `extern "sysv64" fn(frame, code) -> ExitId`.
    pub enter: Label,
    /// Returns from that with the exit in `EAX`.
    leave: Label,
    /// Goes to the guest address in `EAX`.
    dispatch: Label,
    /// These call the frame's helpers with `EAX`.
    helper: Label,
    vector_helper: Label,
    pub test_vector: Label,
    pub any_flags: Label,
}

impl Routines {
    pub fn new(code: &mut Encoder) -> Self {
        let [enter, leave, dispatch, helper, vector_helper, test_vector, any_flags] =
            std::array::from_fn(|_| code.label());
        Self { enter, leave, dispatch, helper, vector_helper, test_vector, any_flags }
    }
}

impl Emitter<'_> {
    pub fn write_routines(&mut self) {
        self.write_exit(CLOSED);
        self.write_leave();
        self.write_enter();
        self.write_helper(self.routines.helper, offset_of!(Frame, helper));
        self.code.bind(self.routines.any_flags);
        self.write_any_flags();
        if self.program.uses_vectors {
            self.write_helper(self.routines.vector_helper, offset_of!(Frame, vector_helper));
            self.code.bind(self.routines.test_vector);
            self.test_vector();
            self.code.bytes(&[RETURN]);
        }
    }

    pub fn write_exit(&mut self, exit: ExitId) {
        self.code.bind(self.exit(exit));
        self.code.store_constant(Width::Word, EAX, exit.cast_signed());
        self.code.jump(self.routines.leave);
    }

    fn write_leave(&mut self) {
        self.code.bind(self.routines.leave);
        self.move_homes(true, true);
        self.code.store(Width::Word, field(offset_of!(Frame, fuel)), FUEL);
        self.code.store(Width::Pointer, field(offset_of!(Frame, stack_top)), RSP);
        self.load_pointer(RCX, field(offset_of!(Frame, stack_base)));
        // Skipping the lowest return address would make the CPU mispredict the host's next returns.
        // So this returns to it, with no memory as a sign to leave.
        self.code.instruction(Width::Pointer, &[0x8D], RSP, Location::at(RCX, -8));
        self.code.store_constant(Width::Word, Location::Register(MEMORY), 0);
        self.code.bytes(&[RETURN]);
    }

    fn write_enter(&mut self) {
        let [start, below_first_frame, resume, done] = std::array::from_fn(|_| self.code.label());
        self.code.bind(self.routines.enter);
        CALLEE_SAVED.iter().for_each(|&it| self.code.with_register_in_opcode(PUSH, it));
        self.code.instruction(Width::Pointer, &[0x8D], FRAME, Location::at(RDI, FRAME_BIAS));
        self.load_pointer(RAX, Location::Register(RSI));
        self.load_pointer(MEMORY, field(offset_of!(Frame, memory)));
        self.code.load(FUEL, field(offset_of!(Frame, fuel)));
        self.code.store(Width::Pointer, field(offset_of!(Frame, stack_base)), RSP);
        self.move_homes(false, true);
        self.code.call(start);

        self.code.bind(below_first_frame);
        self.code.instruction(Width::Pointer, &[0x85], MEMORY, Location::Register(MEMORY));
        self.code.jump_if(Condition::EQUAL, done);
        // This return gave back a deposit that no call had taken.
        self.take_fuel(CALL_DEPOSIT);
        self.code.call(resume);
        self.code.jump(below_first_frame);
        self.code.bind(done);
        CALLEE_SAVED.iter().rev().for_each(|&it| self.code.with_register_in_opcode(POP, it));
        self.code.bytes(&[RETURN]);
        self.code.bind(start);
        self.code.instruction(Width::Word, &[0xFF], JUMP, EAX);
        self.code.bind(resume);
        self.code.store(Width::Word, slot(TEMPORARY), RAX);
        self.exit_if(Condition::LESS, CLOSED);
        self.dispatch();

        self.code.bind(self.routines.dispatch);
        self.code.store(Width::Word, slot(TEMPORARY), RAX);
        self.dispatch();
    }

    fn write_helper(&mut self, label: Label, pointer: usize) {
        let saved_stack = field(offset_of!(Frame, stack_top));
        self.code.bind(label);
        self.move_homes(true, false);
        self.code.store(Width::Pointer, saved_stack, RSP);
        self.code.instruction(
            Width::Pointer,
            &[0x83],
            Arithmetic::And as u8,
            Location::Register(RSP),
        );
        self.code.immediate(-16, 1);
        self.code.instruction(Width::Pointer, &[0x8D], RDI, field(0));
        self.code.load(RSI, EAX);
        self.code.instruction(Width::Word, &[0xFF], CALL, field(pointer));
        self.load_pointer(RSP, saved_stack);
        self.move_homes(false, false);
        self.code.bytes(&[RETURN]);
    }

    pub fn call_helper(&mut self, instruction: Instruction) {
        let Routines { helper, vector_helper, .. } = self.routines;
        self.code.store_constant(Width::Word, EAX, frame::pack(instruction).cast_signed());
        self.code.call(if is_vector(instruction.opcode) { vector_helper } else { helper });
    }

    /// Stores the host registers to their slots of the frame, or loads them from there.
    fn move_homes(&mut self, stores: bool, includes_callee_saved: bool) {
        for (home, location) in (0..).zip(self.homes) {
            let Location::Register(register) = location else { continue };
            match (home >= FIRST_FLOAT, stores) {
                (true, true) => self.store_float(slot(home), register),
                (true, false) => self.load_float(register, slot(home)),
                _ if !includes_callee_saved && CALLEE_SAVED.contains(&register) => {}
                (false, true) => self.code.store(Width::Word, slot(home), register),
                (false, false) => self.code.load(register, slot(home)),
            }
        }
    }

    fn load_pointer(&mut self, to: Register, from: Location) {
        self.code.instruction(Width::Pointer, &[0x8B], to, from);
    }

    pub fn add_pointer(&mut self, to: Register, from: Location) {
        self.code.instruction(Width::Pointer, &[0x03], to, from);
    }

    pub fn call(&mut self, target: Target, next: u32) {
        match target {
            Target::Direct(label) => self.code.call(label),
            Target::Indirect(target) => {
                self.find(target);
                self.code.instruction(Width::Word, &[0xFF], CALL, EAX);
            }
        }
        self.code.arithmetic_constant(Arithmetic::Compare, EAX, next.cast_signed());
        self.code.jump_if(Condition::NOT_EQUAL, self.routines.dispatch);
    }

    /// Goes to the guest address that is in both `EAX` and `TEMPORARY`.
    fn dispatch(&mut self) {
        self.look_up();
        self.code.instruction(Width::Word, &[0xFF], JUMP, EAX);
    }

    pub fn jump_indirectly(&mut self, target: Indirect) {
        self.find(target);
        self.code.instruction(Width::Word, &[0xFF], JUMP, EAX);
    }

    /// Puts the target's host address in `RAX`.
    fn find(&mut self, target: Indirect) {
        let Some(Location::Register(index)) = target.index.map(|home| self.home(home)) else {
            self.code.load(RAX, self.home(TEMPORARY));
            return self.look_up();
        };
        self.load_pointer(RAX, field(offset_of!(Frame, table)));
        self.code
            .load(RAX, Location::Memory { base: RAX, index: Some(index), scale: 2, offset: 0 });
        self.add_pointer(RAX, field(offset_of!(Frame, code)));
    }

    /// Turns the guest address in `EAX` into a host address. The table ends with an empty slot.
    fn look_up(&mut self) {
        let length = field(offset_of!(Frame, table_length));
        self.evaluate_from(RAX, EAX, self.table_start.cast_signed().wrapping_neg());
        self.code.arithmetic(Arithmetic::Compare, RAX, length);
        self.code.move_if(Condition::ABOVE_OR_EQUAL, RAX, length);
        self.code.shift_constant(Width::Pointer, Shift::Left, RAX, 2);
        self.add_pointer(RAX, field(offset_of!(Frame, table)));
        self.code.load(RAX, Location::at(RAX, 0));
        self.add_pointer(RAX, field(offset_of!(Frame, code)));
    }
}
