//! Passes over a CSV record that is too long to hold, so that no line of it is taken for a row.

use super::checker::Checker;
use super::split::{Splitter, UNCLOSED};
use super::text::{TOO_LONG, Text};
use crate::failure::Result;

/// Leaves the text at the next row, and gives the reason why this one fails.
pub fn skip(text: &mut Text, checker: &mut Checker, splitter: &Splitter) -> Result<String> {
    let is_one_line = text.lines().is_empty();
    let mut ahead = Scan::new(splitter);
    if text.look_ahead(|bytes| ahead.find_end(bytes).is_some())? && ahead.is_broken() {
        text.skip_line(checker)?;
        return Ok(if is_one_line { TOO_LONG } else { UNCLOSED }.into());
    }
    let (mut scan, first_line) = (Scan::new(splitter), text.line);
    loop {
        let end = scan.find_end(text.beginning());
        text.discard(end);
        if end.is_some() || text.has_ended() {
            break;
        }
        text.extend(checker)?;
    }
    let last_line = text.line - 1;
    Ok(match scan.is_broken() {
        _ if last_line <= first_line => TOO_LONG.into(),
        true => format!("{UNCLOSED} within 4 MiB, so the lines up to {last_line} were not checked"),
        false => format!("the row, which ends on line {last_line}, is longer than 4 MiB"),
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    BeforeCell,
    InPlainCell,
    InQuotes,
    AfterQuote,
    /// In the white space after a quoted cell.
    AfterCell,
    /// After what shows that an opening quote was a stray one.
    Broken,
}

/// Follows a record as the splitter would, and keeps nothing of it.
struct Scan {
    separator: u8,
    widest: usize,
    place: Place,
    width: usize,
    record_has_lines: bool,
    cell_has_lines: bool,
}

impl Scan {
    fn new(splitter: &Splitter) -> Self {
        Self {
            separator: splitter.separator,
            widest: splitter.widest(),
            place: Place::BeforeCell,
            width: 1,
            record_has_lines: false,
            cell_has_lines: false,
        }
    }

    /// The size of the part of `bytes` that completes the record, if any does.
    fn find_end(&mut self, bytes: &[u8]) -> Option<usize> {
        bytes.iter().position(|&byte| self.ends_at(byte)).map(|index| index + 1)
    }

    fn ends_at(&mut self, byte: u8) -> bool {
        use Place::{AfterCell, AfterQuote, BeforeCell, Broken, InPlainCell, InQuotes};
        self.place = match (self.place, byte) {
            (InQuotes, b'"') => AfterQuote,
            (InQuotes, b'\n') => {
                (self.record_has_lines, self.cell_has_lines) = (true, true);
                InQuotes
            }
            (InQuotes, _) | (BeforeCell | AfterQuote, b'"') => InQuotes,
            (_, b'\n') => return true,
            (Broken, _) => Broken,
            _ if byte == self.separator => {
                (self.width, self.cell_has_lines) = (self.width + 1, false);
                if self.record_has_lines && self.width > self.widest { Broken } else { BeforeCell }
            }
            (BeforeCell, b' ' | b'\t') => BeforeCell,
            (AfterQuote | AfterCell, _) if byte.is_ascii_whitespace() => AfterCell,
            _ if self.cell_has_lines => Broken,
            _ => InPlainCell,
        };
        false
    }

    /// Once the record or the data has ended.
    fn is_broken(&self) -> bool {
        matches!(self.place, Place::InQuotes | Place::Broken)
    }
}
