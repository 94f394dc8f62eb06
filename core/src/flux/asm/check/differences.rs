//! Uses of what the pure-PHP package did otherwise. Each kind is noted once, at its first use.

use super::Finding;
use crate::flux::isa::{File, Instruction, Opcode, Operand, REGISTER_AGENT, register};

/// Whether an instruction uses it, and what to say.
type Difference = (fn(Instruction) -> bool, &'static str);

const DIFFERENCES: [Difference; 15] = [
    (
        |it| matches!(it.opcode, Opcode::Load32 | Opcode::Pop),
        "`Load32` and `Pop` give signed values; in the pure-PHP package they were unsigned",
    ),
    (
        |it| matches!(it.opcode, Opcode::IShl | Opcode::BShl),
        "a left shift keeps 32 bits; in the pure-PHP package integers had 64",
    ),
    (
        |it| {
            let is_float = |it: &Operand| matches!(it, Operand::Register(File::Float, _));
            it.opcode.definition().operands.iter().any(is_float)
        },
        "floats are binary32; in the pure-PHP package they were binary64",
    ),
    (
        |it| names(it, register::SP),
        "R11 is the stack pointer, `SP`; in the pure-PHP package it was an ordinary register",
    ),
    (
        |it| names(it, register::FP),
        "R12 is the frame pointer, `FP`; in the pure-PHP package it was an ordinary register",
    ),
    (
        |it| names(it, register::FL),
        "R13 is the flags, `FL`, which arithmetic overwrites; in the pure-PHP package it was an \
         ordinary register, the C flag was never set and V was wrong",
    ),
    (
        |it| it.opcode == Opcode::FSqrt,
        "`FSqrt` gives NaN below 0; in the pure-PHP package it gave 0",
    ),
    (
        |it| it.opcode == Opcode::FLog,
        "`FLog` follows IEEE 754; the pure-PHP package took anything below 0.0001 as 0.0001",
    ),
    (
        |it| it.opcode == Opcode::FDiv,
        "`FDiv` by 0 gives an infinity or NaN; the pure-PHP package threw `DivisionByZeroError`",
    ),
    (
        |it| matches!(it.opcode, Opcode::FMin | Opcode::FMax),
        "`FMin` and `FMax` give NaN if either operand is, and put -0 below +0; in the pure-PHP \
         package the operands' order decided",
    ),
    (
        |it| it.opcode == Opcode::FToI,
        "`FToI` saturates at 32 bits; in the pure-PHP package it was unbounded",
    ),
    (
        |it| it.opcode == Opcode::FClamp,
        "`FClamp` keeps Fd between Fa and Fb; in the pure-PHP package it gave max(Fa, 0)",
    ),
    (
        |it| it.opcode == Opcode::FLerp,
        "`FLerp` goes the fraction Fd of the way from Fa to Fb; in the pure-PHP package it gave \
         the midpoint",
    ),
    (
        |it| it.opcode.is_agent() && !it.opcode.is_extension(),
        "agent instructions pass real messages, and may wait; in the pure-PHP package they only \
         logged, `AAsk` gave 42 and `AVerify` 128",
    ),
    (
        |it| it.opcode == Opcode::CallIndirect && it.bytes[0] == register::LR,
        "`CallIndirect LR` goes where `LR` pointed; in the pure-PHP package it went to the next \
         instruction",
    ),
];

/// Whether the instruction reads or writes that integer register by name.
fn names(instruction: Instruction, number: u8) -> bool {
    let operands = instruction.opcode.definition().operands;
    operands.iter().zip(instruction.bytes).any(|(operand, byte)| match operand {
        Operand::Register(File::Integer, _) => byte == number,
        Operand::Agent | Operand::Sender => byte == REGISTER_AGENT + number,
        _ => false,
    })
}

/// For each kind, the address of its first use and the number of uses.
#[derive(Default)]
pub(super) struct Differences([Option<(usize, usize)>; DIFFERENCES.len()]);

impl Differences {
    pub(super) fn inspect(&mut self, instruction: Instruction, address: usize) {
        for (uses, (applies, _)) in self.0.iter_mut().zip(DIFFERENCES) {
            if applies(instruction) {
                uses.get_or_insert((address, 0)).1 += 1;
            }
        }
    }

    pub(super) fn into_notes(self) -> impl Iterator<Item = Finding> {
        self.0.into_iter().zip(DIFFERENCES).filter_map(|(uses, (_, text))| {
            let (address, count) = uses?;
            let message = match count {
                1 => text.to_owned(),
                _ => format!("{text} (the first of {count} uses)"),
            };
            Some(Finding { address, message, is_note: true })
        })
    }
}
