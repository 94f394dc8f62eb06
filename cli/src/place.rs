//! Places in a program, as messages show them.

use std::fmt::{self, Display};

/// Where an instruction is. It displays as an indented line, and under that the source's.
#[derive(Debug)]
pub struct Place {
    pub file: String,
    pub line: Option<u32>,
    pub pc: i64,
    pub text: Option<String>,
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, line, pc, text } = self;
        let pc = address(*pc);
        let Some(line) = line else { return write!(f, "  at {file}, pc {pc}") };
        write!(f, "  at {file}:{line}, pc {pc}")?;
        text.iter().try_for_each(|text| write!(f, "\n  {line} | {}", text.trim()))
    }
}

/// An address in hexadecimal, with as many digits as in a listing.
pub fn address(pc: i64) -> String {
    format!("{}0x{:04X}", if pc < 0 { "-" } else { "" }, pc.unsigned_abs())
}
