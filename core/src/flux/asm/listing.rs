//! Code as lines of an address, its bytes and their meaning.

use std::fmt::Write;
use std::io::{self, ErrorKind};

use super::notation::Named;
use super::sweep::{Piece, sweep};
use crate::flux::debug_info::DebugInfo;
use crate::flux::isa::Instruction;
use crate::{Error, ErrorCode, Result};

/// Half of what a JavaScript string can hold. A listing is up to 39 times the size of its code.
const MAX_LISTING_SIZE: usize = 256 << 20;
const BYTES_WIDTH: usize = 20;
/// Bounds on the size of a line, with its line break.
const SHORTEST_LINE: usize = 32;
const LONGEST_LINE: usize = 96;
/// A longer name is not repeated at each use, lest a small file have an endless listing.
const LONGEST_TARGET_NAME: usize = 255;

/// Lists code, all at once or a line at a time.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Disassembler {
    code: Vec<u8>,
    position: usize,
}

impl Disassembler {
    /// Starts at the beginning of `code`.
    pub fn new(code: Vec<u8>) -> Self {
        Self { code, position: 0 }
    }

    /// Starts again, with other code.
    pub fn load(&mut self, code: Vec<u8>) {
        *self = Self::new(code);
    }

    /// Lists all the code, as [`disassemble`] does, and moves to its end.
    pub fn disassemble(&mut self) -> Result<String> {
        let listing = disassemble(&self.code)?;
        self.position = self.code.len();
        Ok(listing)
    }

    /// The next line, or `None` at the end.
    pub fn disassemble_one(&mut self) -> Option<String> {
        let (line, next) = Self::line_at(&self.code, self.position)?;
        self.position = next;
        Some(line)
    }

    /// The line for `address` and the address of the next, for a caller that keeps the code itself.
    pub fn line_at(code: &[u8], address: usize) -> Option<(String, usize)> {
        (address < code.len()).then(|| {
            let mut line = String::with_capacity(LONGEST_LINE);
            let size = write_line(&mut line, code, address);
            (line, address + size)
        })
    }

    /// The code that is being listed.
    pub fn code(&self) -> &[u8] {
        &self.code
    }

    /// The address of the next line.
    pub fn position(&self) -> usize {
        self.position
    }

    /// Moves to an address, or to the end if that comes first.
    pub fn set_position(&mut self, position: usize) {
        self.position = position.min(self.code.len());
    }
}

/// The listing of `code`, with no line break at its end. One above 256 MiB is refused;
/// [`Disassembler::disassemble_one`] has no such limit.
pub fn disassemble(code: &[u8]) -> Result<String> {
    // Counting the lines first refuses most of what is too large before any memory is taken.
    let next = |&address: &usize| {
        Some(address + Instruction::decode(&code[address..]).map_or(1, |found| found.size()))
            .filter(|&next| next < code.len())
    };
    let addresses = || std::iter::successors((!code.is_empty()).then_some(0), next);
    if addresses().nth(MAX_LISTING_SIZE / SHORTEST_LINE).is_some() {
        return Err(too_large());
    }
    let mut listing = String::new();
    for address in addresses() {
        listing.try_reserve(LONGEST_LINE).map_err(|_| Error::out_of_memory(2 * listing.len()))?;
        if address > 0 {
            listing.push('\n');
        }
        write_line(&mut listing, code, address);
        if listing.len() > MAX_LISTING_SIZE {
            return Err(too_large());
        }
    }
    Ok(listing)
}

fn too_large() -> Error {
    let message = "The listing exceeds the limit of 256 MiB: disassemble one line at a time";
    Error::new(ErrorCode::LimitExceeded, message)
}

/// The text that `write` gives, within the limit of a listing.
pub(crate) fn collect(write: impl FnOnce(&mut Limited) -> io::Result<()>) -> Result<String> {
    let mut text = Limited(Vec::new());
    match write(&mut text) {
        Ok(()) => Ok(String::from_utf8(text.0).expect("only strings were written")),
        Err(error) if error.kind() == ErrorKind::FileTooLarge => Err(too_large()),
        Err(_) => Err(Error::out_of_memory(2 * text.0.len())),
    }
}

pub(crate) struct Limited(Vec<u8>);

impl io::Write for Limited {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // The last line break does not count.
        if self.0.len() + bytes.len() > MAX_LISTING_SIZE + 1 {
            return Err(ErrorKind::FileTooLarge.into());
        }
        self.0.try_reserve(bytes.len())?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes the listing of `code`, with its labels.
pub(crate) fn write(code: &[u8], debug: &DebugInfo, out: &mut impl io::Write) -> io::Result<()> {
    let mut line = String::with_capacity(LONGEST_LINE);
    for (address, piece) in sweep(code, debug) {
        line.clear();
        match piece {
            Piece::Label(name) => line.extend([name, ":"]),
            Piece::Byte(byte) => write_row(&mut line, address, &[byte], None),
            Piece::Instruction(instruction) => {
                let text = named(instruction, address.try_into().unwrap_or(0), debug);
                write_row(&mut line, address, &code[address..][..instruction.size()], Some(text));
            }
        }
        line.push('\n');
        out.write_all(line.as_bytes())?;
    }
    Ok(())
}

/// The text of the instruction that `code` begins with.
pub(crate) fn describe(code: &[u8], address: i64, debug: &DebugInfo) -> String {
    // No label is near either end of this range, and a target cannot overflow within it.
    let address = address.clamp(i32::MIN.into(), i32::MAX.into());
    match (Instruction::decode(code), code.first()) {
        (Ok(instruction), _) => named(instruction, address, debug).to_string(),
        (Err(_), Some(byte)) => format!("DB 0x{byte:02X}"),
        (Err(_), None) => String::new(),
    }
}

fn named(instruction: Instruction, address: i64, debug: &DebugInfo) -> Named<'_> {
    Named(instruction, instruction.target(address).and_then(|target| target_name(debug, target)))
}

pub(super) fn target_name(debug: &DebugInfo, target: i64) -> Option<&str> {
    let (name, address) = debug.label_before(target)?;
    (i64::from(address) == target && name.len() <= LONGEST_TARGET_NAME).then_some(name)
}

/// Appends the line for `address`, and gives the number of bytes that it covers.
fn write_line(out: &mut String, code: &[u8], address: usize) -> usize {
    let decoded = Instruction::decode(&code[address..]).ok();
    let size = decoded.map_or(1, |instruction| instruction.size());
    write_row(out, address, &code[address..][..size], decoded.map(|it| Named(it, None)));
    size
}

fn write_row(out: &mut String, address: usize, bytes: &[u8], instruction: Option<Named>) {
    let mut column = [b' '; BYTES_WIDTH];
    for (cell, byte) in column.chunks_mut(3).zip(bytes) {
        let digits = [byte >> 4, byte & 15].map(|digit| b"0123456789ABCDEF"[usize::from(digit)]);
        cell[..2].copy_from_slice(&digits);
    }
    let column = String::from_utf8_lossy(&column);
    match instruction {
        Some(instruction) => write!(out, "{address:04X}  {column}  {instruction}"),
        None => write!(out, "{address:04X}  {column}  DB 0x{:02X}", bytes[0]),
    }
    .expect("a string takes any text");
}
