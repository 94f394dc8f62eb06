//! Code as lines of an address, its bytes and their meaning.

use std::fmt::Write;

use crate::isa::Instruction;
use crate::{Error, ErrorCode, Result};

/// Half of what a JavaScript string can hold. A listing is up to 39 times the size of its code.
const MAX_LISTING_SIZE: usize = 256 << 20;
const BYTES_WIDTH: usize = 20;
/// Bounds on the size of a line, with its line break.
const SHORTEST_LINE: usize = 32;
const LONGEST_LINE: usize = 96;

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

/// Appends the line for `address`, and gives the number of bytes that it covers.
fn write_line(out: &mut String, code: &[u8], address: usize) -> usize {
    let code = &code[address..];
    let decoded = Instruction::decode(code);
    let size = decoded.map_or(1, |instruction| instruction.size());
    let mut column = [b' '; BYTES_WIDTH];
    for (cell, byte) in column.chunks_mut(3).zip(&code[..size]) {
        let digits = [byte >> 4, byte & 15].map(|digit| b"0123456789ABCDEF"[usize::from(digit)]);
        cell[..2].copy_from_slice(&digits);
    }
    let column = String::from_utf8_lossy(&column);
    match decoded {
        Ok(instruction) => write!(out, "{address:04X}  {column}  {instruction}"),
        Err(_) => write!(out, "{address:04X}  {column}  DB 0x{:02X}", code[0]),
    }
    .expect("a string takes any text");
    size
}
