//! Checking a file of any kind.

use std::io::Read;

use super::Format;
use super::contents::Contents;
use super::input::Input;
use crate::flux::asm;
use crate::{Result, Warning};

/// What is suspect in a program, in order of place. The file is read as by
/// [`Program::read`](crate::Program::read), and gives the same errors.
///
/// To the program's own warnings it adds code that cannot be reached, data that can, jumps into an
/// instruction or out of the image, and wrong register letters. After 100 warnings, a last one says
/// that there are more. Each kind of difference from the pure-PHP package gives one
/// [note](Warning::is_note).
///
/// ```
/// let found = flux_vm_core::check("a.asm", &b"Halt\nIInc R0, 1"[..], None)?;
/// assert!(found[0].to_string().starts_with("a.asm:2:1: this code cannot be reached"));
/// # Ok::<(), flux_vm_core::Error>(())
/// ```
pub fn check(name: &str, reader: impl Read, format: Option<Format>) -> Result<Vec<Warning>> {
    match Contents::read(&mut Input::new(name, reader), format)? {
        Contents::Source(source) => asm::check::source(name, &source),
        bytecode => {
            let program = bytecode.into_program(name)?;
            asm::check::bytecode(name, &program.code, &program.debug, &program.warnings)
        }
    }
}
