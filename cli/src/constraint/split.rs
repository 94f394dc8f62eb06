//! Finds the cells of a CSV record, where they lie.
//!
//! Only quoted cells go to the csv crate's parser. Given whole records, it would read `"12"3` as
//! 123, split a padded ` "a, b"`, and take the rest of the file into a quote that is not closed.

use std::ops::Range;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

use super::checker::Checker;
use super::text::{Text, count_lines};
use crate::failure::Result;

/// For a file of one column, where a comma is part of the cell.
pub const NO_SEPARATOR: u8 = b'\n';
pub const UNCLOSED: &str = "a quote is not closed";
/// The cells that a record of several lines may have beyond the limit.
const SPARE_CELLS: usize = 16;

pub struct Splitter {
    pub separator: u8,
    parser: Reader,
    /// The most cells that are kept, which bounds the memory.
    limit: usize,
    /// Of the latest record, without their quotes.
    pub cells: Vec<Range<usize>>,
}

#[derive(Clone, Copy)]
pub struct Record {
    /// In bytes, with its last line's end.
    pub size: usize,
    pub lines: u64,
    /// In cells.
    pub width: usize,
}

/// Why there is no record.
pub enum Unread {
    Unclosed,
    TooLong,
}

enum Unclosed {
    /// More lines may close the quote.
    SoFar,
    /// What seems to close it belongs to another row.
    Surely,
}

impl Splitter {
    pub fn new(separator: u8, limit: usize) -> Self {
        // The parser takes a delimiter for one even if it also ends lines.
        let delimiter = if separator == NO_SEPARATOR { b'\r' } else { separator };
        let end = Terminator::Any(b'\n');
        let parser = ReaderBuilder::new().delimiter(delimiter).terminator(end).build();
        Self { separator, parser, limit, cells: Vec::new() }
    }

    /// The most cells of a record of several lines. Without a bound, a stray quote on each line
    /// would have the rest of the file searched from each.
    pub fn widest(&self) -> usize {
        self.limit + SPARE_CELLS
    }

    /// The record that begins the text's lines.
    #[inline(always)]
    pub fn peek(
        &mut self,
        text: &mut Text,
        checker: &mut Checker,
    ) -> Result<std::result::Result<Record, Unread>> {
        if let Some(record) = self.split_plain(text.lines()) {
            return Ok(Ok(record));
        }
        loop {
            match self.split_quoted(text.lines()) {
                Ok(record) => return Ok(Ok(record)),
                Err(Unclosed::SoFar) if text.extend(checker)? => {}
                Err(Unclosed::SoFar) if !text.is_read() => return Ok(Err(Unread::TooLong)),
                Err(_) => return Ok(Err(Unread::Unclosed)),
            }
        }
    }

    /// The first line, unless it has a quote.
    #[inline]
    fn split_plain(&mut self, text: &[u8]) -> Option<Record> {
        self.cells.clear();
        let (separator, mut start) = (self.separator, 0);
        for (index, &byte) in text.iter().enumerate() {
            if byte == separator || byte == b'\n' {
                self.cells.push(start..index);
                start = index + 1;
                if byte == b'\n' {
                    return Some(Record { size: start, lines: 1, width: self.cells.len() });
                } else if self.cells.len() == self.limit {
                    break;
                }
            } else if byte == b'"' {
                break;
            }
        }
        None
    }

    #[inline(never)]
    fn split_quoted(&mut self, text: &[u8]) -> std::result::Result<Record, Unclosed> {
        self.cells.clear();
        let (separator, mut record) = (self.separator, Record { size: 0, lines: 1, width: 0 });
        loop {
            let is_padding = |&&byte: &&u8| matches!(byte, b' ' | b'\t') && byte != separator;
            let start = record.size + text[record.size..].iter().take_while(is_padding).count();
            let rest = &text[start..];
            let size = match rest[0] {
                b'"' => self.quoted_size(rest).ok_or(Unclosed::SoFar)?,
                _ => rest.iter().take_while(|&&byte| byte != separator && byte != b'\n').count(),
            };
            let mut cell = start..start + size;
            if rest[0] == b'"' {
                let has_lines = rest[..size].contains(&b'\n');
                match within_quotes(&rest[..size]) {
                    Some(inner) => cell = start + 1..start + 1 + inner.len(),
                    None if has_lines => return Err(Unclosed::Surely),
                    None => {}
                }
                record.lines += if has_lines { count_lines(&rest[..size]) } else { 0 };
            }
            (record.size, record.width) = (start + size + 1, record.width + 1);
            if record.width <= self.limit {
                self.cells.push(cell);
            } else if record.lines > 1 && record.width > self.widest() {
                return Err(Unclosed::Surely);
            }
            if rest[size] == b'\n' {
                return Ok(record);
            }
        }
    }

    /// Up to the separator or line end that follows the cell.
    fn quoted_size(&mut self, text: &[u8]) -> Option<usize> {
        self.parser.reset();
        let (mut size, mut unused) = (0, [0; 64]);
        while size < text.len() {
            let (result, taken, _) = self.parser.read_field(&text[size..], &mut unused);
            size += taken;
            if let ReadFieldResult::Field { .. } = result {
                return Some(size - 1);
            }
        }
        None
    }
}

/// What is between the cell's quotes, if it ends with one and all those inside are doubled.
fn within_quotes(cell: &[u8]) -> Option<&[u8]> {
    let inner = cell[1..].trim_ascii_end().strip_suffix(b"\"")?;
    let mut bytes = inner.iter();
    while bytes.any(|&byte| byte == b'"') {
        bytes.next().filter(|&&byte| byte == b'"')?;
    }
    Some(inner)
}
