//! One instruction at a time, as plainly as possible. The other engines must match this one, and
//! hand it whatever is awkward.

use super::arithmetic::{self as int, Flagged};
use super::{Fault, Machine, Stop, float, vector};
use crate::flux::isa::register::{FL, LR, SP};
use crate::flux::isa::{DecodeError, Instruction, Opcode};
use crate::runtime::State;

impl Machine {
    /// Runs the instruction at `pc`. The caller has checked the budget.
    pub fn step(&mut self) -> Result<(), Stop> {
        let address = self.pc;
        let Some(code) = self.memory.code_at(address) else {
            return Err(self.fault(Fault::Memory(address), address));
        };
        let instruction = match Instruction::decode(code) {
            Ok(instruction) if instruction.opcode.is_agent() => {
                return Err(Stop::Agent(instruction));
            }
            Ok(instruction) => instruction,
            Err(error) => return Err(self.undecodable(error)),
        };
        self.run_decoded(instruction)
    }

    /// Runs the instruction that is at `pc`, which is no agent instruction.
    #[inline(always)]
    pub fn run_decoded(&mut self, instruction: Instruction) -> Result<(), Stop> {
        let address = self.pc;
        self.pass(instruction);
        match self.execute(instruction, address) {
            Ok(()) if self.state == State::Halted => Err(Stop::Halted),
            Ok(()) if self.state == State::Yielded => Err(Stop::Yielded),
            Ok(()) => Ok(()),
            Err(fault) => {
                use Opcode::{Call, CallIndirect, CallLong, Ret};
                if matches!(instruction.opcode, Ret | Call | CallLong | CallIndirect) {
                    self.pc = address;
                }
                Err(self.fault(fault, address))
            }
        }
    }

    /// Charges for the instruction at `pc` and moves past it.
    #[inline]
    pub fn pass(&mut self, instruction: Instruction) {
        self.cycles += 1;
        self.pc = self.pc.saturating_add_unsigned(instruction.size() as u64);
    }

    #[cold]
    pub fn fault(&mut self, fault: Fault, address: i64) -> Stop {
        self.state = State::Panicked;
        Stop::Fault(fault, address)
    }

    #[cold]
    fn undecodable(&mut self, error: DecodeError) -> Stop {
        self.cycles += 1;
        let fault = match error {
            DecodeError::UnknownOpcode(byte) => Fault::UnknownOpcode(byte),
            DecodeError::Truncated(size) => self.memory.fault(self.pc, size),
            DecodeError::InvalidRegister(number) => Fault::InvalidRegister(number),
        };
        self.fault(fault, self.pc)
    }

    /// `pc` is already past the instruction. A fault leaves everything else as it was.
    #[inline(always)]
    pub fn execute(&mut self, instruction: Instruction, address: i64) -> Result<(), Fault> {
        use Opcode::*;
        let Instruction { opcode, bytes: [d, a, b], immediate } = instruction;
        let (rd, ra, rb) = (self.gp(d), self.gp(a), self.gp(b));
        let (fd, fa, fb) = (self.fp(d), self.fp(a), self.fp(b));
        let place = i64::from(ra) + i64::from(immediate);
        let target = address + i64::from(immediate);
        match opcode {
            Halt => self.state = State::Halted,
            Nop => {}
            Ret => self.pc = self.pop()?.into(),
            Jump | JumpLong => self.pc = target,
            JumpIf | JumpIfLong if rd != 0 => self.pc = target,
            JumpIfNot | JumpIfNotLong if rd == 0 => self.pc = target,
            JumpIf | JumpIfLong | JumpIfNot | JumpIfNotLong => {}
            Call | CallLong => self.call(immediate)?,
            CallIndirect => self.call(rd)?,
            Yield => self.state = State::Yielded,
            Panic => return Err(Fault::Panic),
            Unreachable => return Err(Fault::Unreachable),

            Push => self.push(ra)?,
            Pop => self.pop().map(|value| self.set_gp(d, value))?,
            Dup | IMov => self.set_gp(d, ra),
            Swap => {
                self.set_gp(d, ra);
                self.set_gp(a, rd);
            }
            StackAlloc => {
                let top = self.lowered_stack(immediate)?;
                self.set_gp(SP, top);
                self.set_gp(d, top);
            }

            IConst => self.set_gp(d, immediate),
            IAdd => self.set_flagged(d, int::add(ra, rb)),
            ISub => self.set_flagged(d, int::subtract(ra, rb)),
            IMul => self.set_flagged(d, int::multiply(ra, rb)),
            IDiv => self.set_flagged(d, int::divide(ra, rb).ok_or(Fault::DivisionByZero)?),
            IMod => self.set_flagged(d, int::remainder(ra, rb).ok_or(Fault::DivisionByZero)?),
            INeg => self.set_flagged(d, int::negate(ra)),
            IAbs => self.set_flagged(d, int::absolute(ra)),
            IInc => self.set_flagged(d, int::add(rd, immediate)),
            IDec => self.set_flagged(d, int::subtract(rd, immediate)),
            IMin => self.set_flagged(d, int::plain(ra.min(rb))),
            IMax => self.set_flagged(d, int::plain(ra.max(rb))),
            IAnd | BAnd => self.set_flagged(d, int::plain(ra & rb)),
            IOr | BOr => self.set_flagged(d, int::plain(ra | rb)),
            IXor | BXor => self.set_flagged(d, int::plain(ra ^ rb)),
            IShl | BShl => self.set_flagged(d, int::plain(int::shift_left(ra, rb))),
            IShr | BShr => self.set_flagged(d, int::plain(int::shift_right(ra, rb))),
            IShrU => self.set_flagged(d, int::plain(int::shift_right_unsigned(ra, rb))),
            INot | BNot => self.set_flagged(d, int::plain(!ra)),
            ICmpEq => self.set_gp(d, (ra == rb).into()),
            ICmpNe => self.set_gp(d, (ra != rb).into()),
            ICmpLt => self.set_gp(d, (ra < rb).into()),
            ICmpLe => self.set_gp(d, (ra <= rb).into()),
            ICmpGt => self.set_gp(d, (ra > rb).into()),
            ICmpGe => self.set_gp(d, (ra >= rb).into()),
            BToI | IToB => self.set_gp(d, (ra != 0).into()),
            Cast => self.set_gp(d, int::cast(ra, rb)),
            SizeOf => self.set_gp(d, int::size_of_tag(ra)),
            TypeOf => self.set_gp(d, 0),

            FConst => self.set_fp(d, f32::from_bits(immediate.cast_unsigned())),
            FMov => self.set_fp(d, fa),
            FAdd => self.set_flagged_float(d, fa + fb),
            FSub => self.set_flagged_float(d, fa - fb),
            FMul => self.set_flagged_float(d, fa * fb),
            FDiv => self.set_flagged_float(d, fa / fb),
            FMod => self.set_flagged_float(d, float::remainder(fa, fb)),
            FNeg => self.set_fp(d, -fa),
            FAbs => self.set_fp(d, fa.abs()),
            FSqrt => self.set_fp(d, fa.sqrt()),
            FFloor => self.set_fp(d, fa.floor()),
            FCeil => self.set_fp(d, fa.ceil()),
            FRound => self.set_fp(d, fa.round()),
            FMin => self.set_fp(d, float::min(fa, fb)),
            FMax => self.set_fp(d, float::max(fa, fb)),
            FSin => self.set_fp(d, float::sin_degrees(fa)),
            FCos => self.set_fp(d, float::cos_degrees(fa)),
            FSinRad => self.set_fp(d, float::sin(fa)),
            FCosRad => self.set_fp(d, float::cos(fa)),
            FExp => self.set_fp(d, float::exp(fa)),
            FLog => self.set_fp(d, float::log(fa)),
            FClamp => self.set_fp(d, float::clamp(fd, fa, fb)),
            FLerp => self.set_fp(d, float::lerp(fd, fa, fb)),
            FCmpEq => self.set_gp(d, (fa == fb).into()),
            FCmpNe => self.set_gp(d, (fa != fb).into()),
            FCmpLt => self.set_gp(d, (fa < fb).into()),
            FCmpLe => self.set_gp(d, (fa <= fb).into()),
            FCmpGt => self.set_gp(d, (fa > fb).into()),
            FCmpGe => self.set_gp(d, (fa >= fb).into()),
            IToF => self.set_fp(d, ra as f32),
            FToI => self.set_gp(d, float::to_integer(fa)),

            Load8 => self.set_gp(d, u8::from_le_bytes(self.memory.read_array(place)?).into()),
            Load16 => self.set_gp(d, u16::from_le_bytes(self.memory.read_array(place)?).into()),
            Load32 => self.set_gp(d, i32::from_le_bytes(self.memory.read_array(place)?)),
            Load64 => {
                let [low @ .., _, _, _, _] = self.memory.read_array::<8>(place)?;
                self.set_gp(d, i32::from_le_bytes(low));
            }
            Store8 => self.memory.write(place, &rd.to_le_bytes()[..1])?,
            Store16 => self.memory.write(place, &rd.to_le_bytes()[..2])?,
            Store32 => self.memory.write(place, &rd.to_le_bytes())?,
            Store64 => self.memory.write(place, &u64::from(rd.cast_unsigned()).to_le_bytes())?,
            LoadAddr => self.set_gp(d, ra.wrapping_add(immediate)),
            FLoad => self.set_fp(d, f32::from_le_bytes(self.memory.read_array(place)?)),
            FStore => self.memory.write(place, &float::bits(fd).to_le_bytes())?,

            VLoad | VStore | VAdd | VMul | VDot => self.execute_vector(instruction, place)?,

            ASend | ARecv | AAsk | ATell | ADelegate | ADelegateLong | ABroadcast | ASubscribe
            | AWait | ATrust | AVerify | APublish => {
                unreachable!("`step` stops before an agent instruction")
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn execute_vector(&mut self, instruction: Instruction, place: i64) -> Result<(), Fault> {
        let [d, a, b] = instruction.bytes;
        // Even for a read, since the fast engines work only on registers that exist.
        self.vectors.allocated();
        let (va, vb) = (self.vectors.get(a), self.vectors.get(b));
        match instruction.opcode {
            Opcode::VLoad => self.vectors.set(d, &self.memory.read_array(place)?),
            Opcode::VStore => self.memory.write(place, self.vectors.get(d))?,
            Opcode::VAdd => self.vectors.set(d, &vector::add(va, vb)),
            Opcode::VMul => self.vectors.set(d, &vector::multiply(va, vb)),
            _ => self.set_fp(d, vector::dot(va, vb)),
        }
        Ok(())
    }

    /// The flags go first, so that a result written to `FL` is what remains.
    fn set_flagged(&mut self, register: u8, result: Flagged) {
        self.set_gp(FL, result.flags);
        self.set_gp(register, result.value);
    }

    fn set_flagged_float(&mut self, register: u8, result: f32) {
        self.set_gp(FL, float::flags(result));
        self.set_fp(register, result);
    }

    fn lowered_stack(&self, size: i32) -> Result<i32, Fault> {
        let top = self.gp(SP).checked_sub(size);
        top.filter(|&top| top >= self.image_end.cast_signed()).ok_or(Fault::StackOverflow)
    }

    fn push(&mut self, value: i32) -> Result<(), Fault> {
        let top = self.lowered_stack(4)?;
        self.memory.write(top.into(), &value.to_le_bytes())?;
        self.set_gp(SP, top);
        Ok(())
    }

    fn pop(&mut self) -> Result<i32, Fault> {
        let top = self.gp(SP);
        if i64::from(top) + 4 > self.memory.size().into() {
            return Err(Fault::StackUnderflow);
        }
        let value = i32::from_le_bytes(self.memory.read_array(top.into())?);
        self.set_gp(SP, top + 4);
        Ok(value)
    }

    #[expect(clippy::cast_possible_truncation, reason = "`pc` is within memory or at its end")]
    fn call(&mut self, target: i32) -> Result<(), Fault> {
        self.enter(target.into(), self.pc as i32)
    }

    /// Goes to a routine that will return to `return_address`.
    pub fn enter(&mut self, routine: i64, return_address: i32) -> Result<(), Fault> {
        self.push(return_address)?;
        self.set_gp(LR, return_address);
        self.pc = routine;
        Ok(())
    }
}
