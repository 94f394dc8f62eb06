//! What an instruction touches, as far as the compilers need to know.

use crate::flux::isa::register::{FL, LR, SP, TP};
use crate::flux::isa::{Access, File, Instruction, Opcode, Operand, VECTOR_SIZE};

/// A set of one file's registers.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct RegisterSet(pub u16);

impl RegisterSet {
    pub fn insert(&mut self, register: u8) {
        self.0 |= 1 << register;
    }

    pub fn contains(self, register: u8) -> bool {
        self.0 & (1 << register) != 0
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn iter(mut self) -> impl Iterator<Item = u8> {
        std::iter::from_fn(move || {
            let lowest = (self.0 != 0).then(|| self.0.trailing_zeros().to_le_bytes()[0]);
            self.0 &= self.0.wrapping_sub(1);
            lowest
        })
    }
}

/// The registers of one file that some code uses, not counting flags that it computes.
#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub read: RegisterSet,
    pub written: RegisterSet,
}

impl Usage {
    pub fn of(instruction: Instruction, file: File) -> Self {
        use Opcode::{ARecv, AWait, Call, CallIndirect, Pop, Push, Ret, StackAlloc};
        let mut usage = Self::default();
        for (operand, register) in
            instruction.opcode.definition().operands.iter().zip(instruction.bytes)
        {
            match *operand {
                Operand::Register(own, access) if own == file => usage.note(register, access),
                _ => {}
            }
        }
        let implied: &[_] = match instruction.opcode.near() {
            _ if file != File::Integer => &[],
            Push | Pop | Ret | StackAlloc => &[(SP, Access::Modify)],
            Call | CallIndirect => &[(SP, Access::Modify), (LR, Access::Write)],
            ARecv | AWait => &[(TP, Access::Write)],
            _ => &[],
        };
        implied.iter().for_each(|&(register, access)| usage.note(register, access));
        usage
    }

    fn note(&mut self, register: u8, access: Access) {
        if access != Access::Write {
            self.read.insert(register);
        }
        if access != Access::Read {
            self.written.insert(register);
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self { read: self.read.union(other.read), written: self.written.union(other.written) }
    }

    pub fn touched(self) -> RegisterSet {
        self.read.union(self.written)
    }
}

/// The bytes that a store writes at its memory operand.
pub fn stored_size(opcode: Opcode) -> Option<usize> {
    Some(match opcode {
        Opcode::Store8 => 1,
        Opcode::Store16 => 2,
        Opcode::Store32 | Opcode::FStore => 4,
        Opcode::Store64 => 8,
        Opcode::VStore => VECTOR_SIZE,
        _ => return None,
    })
}

/// The bytes that a load or a store checks at its memory operand.
#[cfg(target_arch = "x86_64")]
pub fn accessed_size(opcode: Opcode) -> usize {
    stored_size(opcode).unwrap_or(match opcode {
        Opcode::Load8 => 1,
        Opcode::Load16 => 2,
        Opcode::Load64 => 8,
        Opcode::VLoad => VECTOR_SIZE,
        _ => 4,
    })
}

/// Whether it only computes registers from registers, cannot fault, and needs no helper.
pub fn is_pure(instruction: Instruction) -> bool {
    use Opcode::*;
    let needs_more = matches!(
        instruction.opcode,
        IDiv | IMod | FMod | FSin | FCos | FSinRad | FCosRad | FExp | FLog
    );
    let computes = matches!(instruction.opcode as u8, 0x01 | 0x12..=0x63 | 0x78 | 0x90..=0xA5);
    computes && !needs_more && !Usage::of(instruction, File::Integer).touched().contains(FL)
}

#[cfg(target_arch = "x86_64")]
pub fn is_vector(opcode: Opcode) -> bool {
    use Opcode::{VAdd, VDot, VLoad, VMul, VStore};
    matches!(opcode, VLoad | VStore | VAdd | VMul | VDot)
}

pub fn is_comparison(opcode: Opcode) -> bool {
    matches!(opcode as u8, 0x32..=0x37 | 0x54..=0x59)
}

/// Whether nothing can see the flags from before this instruction once it has been reached.
pub fn kills_flags(instruction: Instruction) -> bool {
    instruction.opcode.writes_flags() && is_pure(instruction)
}
