//! Instructions as the text that the assembler reads.

use std::fmt::{self, Display, Write};

use crate::flux::isa::{
    ANY_AGENT, Access, File, Instruction, Opcode, Operand, REGISTER_AGENT, register,
};
use crate::sys::float_mode::in_default_mode;

/// The text of a listing, such as `Load32 R1, [SP + 8]`.
impl Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Named(*self, None).fmt(f)
    }
}

/// An instruction, and what to write for its target in place of the number.
pub(super) struct Named<'a>(pub(super) Instruction, pub(super) Option<&'a str>);

impl Display for Named<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(instruction, target) = *self;
        // The tools of v3.0 spell out ignored operands, but know none of the added instructions.
        let shown = instruction.operands().filter(|&(operand, value)| {
            operand != Operand::Ignored || value != 0 || !instruction.opcode.is_extension()
        });
        write_statement(
            f,
            instruction.opcode,
            shown.map(|(operand, value)| (operand, Written(operand, value, target))),
        )
    }
}

impl Opcode {
    /// How source writes the instruction, such as `Load32 Rd, [Ra + offset]`. The register that
    /// is written is `d`, and those that are only read are `a` and `b`, as in the summaries.
    pub fn syntax(self) -> String {
        let (mut written, mut read) = ("de".chars(), "ab".chars());
        let names = self.definition().operands.iter().filter_map(|&operand| {
            let name = match operand {
                Operand::Register(file, access) => {
                    let role = if access == Access::Read { read.next() } else { written.next() };
                    return Some((operand, format!("{}{}", letter(file), role?)));
                }
                Operand::Ignored | Operand::Length => return None,
                Operand::Byte if self == Self::ATrust => "level",
                Operand::Byte => "channel",
                Operand::Agent | Operand::Sender => "agent",
                Operand::I16 => "i16",
                Operand::U16 => "size",
                Operand::Offset => "offset",
                Operand::Relative | Operand::LongRelative => "target",
                Operand::Absolute | Operand::LongAbsolute => "address",
                Operand::I32 => "i32",
                Operand::F32 => "f32",
            };
            Some((operand, name.to_owned()))
        });
        let mut syntax = String::new();
        write_statement(&mut syntax, self, names).expect("a string takes any text");
        syntax
    }
}

fn write_statement(
    out: &mut impl Write,
    opcode: Opcode,
    operands: impl Iterator<Item = (Operand, impl Display)>,
) -> fmt::Result {
    out.write_str(opcode.definition().mnemonic)?;
    let mut operands = operands.filter(|(operand, _)| *operand != Operand::Length).peekable();
    let mut separator = " ";
    while let Some((_, text)) = operands.next() {
        out.write_str(std::mem::replace(&mut separator, ", "))?;
        match operands.next_if(|(next, _)| *next == Operand::Offset) {
            Some((_, offset)) => write!(out, "[{text} + {offset}]")?,
            None => write!(out, "{text}")?,
        }
    }
    Ok(())
}

pub(super) fn letter(file: File) -> char {
    match file {
        File::Integer => 'R',
        File::Float => 'F',
        File::Vector => 'V',
    }
}

/// An operand with its value, and the name of its instruction's target.
struct Written<'a>(Operand, i32, Option<&'a str>);

impl Display for Written<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(operand, value, target) = *self;
        let register = |number: i32| register::NAMES.get(usize::try_from(number).ok()?).copied();
        let name = match operand {
            Operand::Register(File::Integer, _) | Operand::Ignored => register(value),
            Operand::Register(file, _) => return write!(f, "{}{value}", letter(file)),
            Operand::Agent | Operand::Sender if value == ANY_AGENT.into() => Some("any"),
            Operand::Agent | Operand::Sender => register(value - i32::from(REGISTER_AGENT)),
            Operand::Relative
            | Operand::Absolute
            | Operand::LongRelative
            | Operand::LongAbsolute => target,
            Operand::F32 => return f.write_str(&in_default_mode(|| float_text(value))),
            _ => None,
        };
        match name {
            Some(name) => f.write_str(name),
            None => value.fmt(f),
        }
    }
}

fn float_text(bits: i32) -> String {
    match f32::from_bits(bits.cast_unsigned()) {
        float if float.is_nan() => "nan".into(),
        float => format!("{float:?}"),
    }
}
