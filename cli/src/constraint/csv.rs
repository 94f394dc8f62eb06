//! The rows of a CSV file.

use super::cell::{Notation, is_blank};
use super::checker::Checker;
use super::header::Header;
use super::long_row;
use super::split::{NO_SEPARATOR, Record, Splitter, UNCLOSED, Unread};
use super::text::Text;
use crate::failure::Result;

pub fn check(text: &mut Text, checker: &mut Checker, header_line: Option<u64>) -> Result {
    let mut header = Header::find(text, checker, header_line)?;
    let mut splitter = Splitter::new(header.separator, header.width);
    loop {
        let line = text.line;
        let record = match text.has_line(checker)? {
            true => splitter.peek(text, checker)?,
            false if text.has_ended() => break,
            false => Err(Unread::TooLong),
        };
        match record {
            Ok(record) => {
                let row = &text.lines()[..record.size];
                check_row(row, record, line, &splitter, &header, checker)?;
                text.advance(record.size, record.lines);
            }
            Err(Unread::Unclosed) => {
                // The lines that the quote would have taken in are read as rows.
                checker.reject(line, UNCLOSED)?;
                text.skip_line(checker)?;
            }
            Err(Unread::TooLong) => {
                let reason = long_row::skip(text, checker, &splitter)?;
                checker.reject(line, &reason)?;
            }
        }
    }
    checker.drain()?;
    let Some(refusal) = header.refusal_if_last.take().filter(|_| checker.rows() == 0) else {
        return Ok(());
    };
    *checker.omissions() = Default::default();
    Err(refusal)
}

#[inline(always)]
fn check_row(
    row: &[u8],
    record: Record,
    line: u64,
    splitter: &Splitter,
    header: &Header,
    checker: &mut Checker,
) -> Result {
    let cell = |column: usize| &row[splitter.cells[column].clone()];
    let fits = (header.named_width..=header.width).contains(&record.width);
    let spills = fits && record.width > header.named_width && !is_blank(cell(header.named_width));
    if spills && may_split_a_number(checker, header, cell) {
        checker.omissions().split_numbers.add(line);
    }
    match fits.then(|| fill(checker, header, cell)) {
        Some(Ok(())) => checker.check(line),
        _ if is_empty(row, header.separator) => {
            // A blank line is a row only in a table of one column.
            if record.width > 1 || header.width == 1 {
                checker.omissions().empty_rows.add(line);
            }
            Ok(())
        }
        Some(Err((input, cause))) => checker.reject_cell(line, input, &cause),
        None => checker.reject(line, &misfit(record, line, header)),
    }
}

/// Sets every input, or gives the index of one whose cell is bad, with the cause.
#[inline]
fn fill<'a>(
    checker: &mut Checker,
    header: &Header,
    cell: impl Fn(usize) -> &'a [u8],
) -> std::result::Result<(), (usize, String)> {
    for (input, &column) in header.columns.iter().enumerate() {
        checker.set(input, cell(column), Notation::Local).map_err(|cause| (input, cause))?;
    }
    Ok(())
}

/// Whether a row that reaches a nameless column is also a good row, with other values, once two
/// of its cells are read as one number with a thousands separator.
#[cold]
fn may_split_a_number<'a>(
    checker: &mut Checker,
    header: &Header,
    cell: impl Fn(usize) -> &'a [u8],
) -> bool {
    let is_digits = |text: &[u8]| text.iter().all(u8::is_ascii_digit);
    let is_split = |&left: &usize| {
        let head = cell(left).trim_ascii_start();
        let head = head.strip_prefix(b"-").or(head.strip_prefix(b"+")).unwrap_or(head);
        let tail = cell(left + 1).trim_ascii_end();
        let group = tail.split(|&byte| byte == b'.').next().unwrap_or(tail);
        (1..=3).contains(&head.len()) && is_digits(head) && group.len() == 3 && is_digits(group)
    };
    let Some(&last_input) = header.columns.iter().max() else { return false };
    header.separator == b','
        && (0..=last_input).filter(is_split).any(|left| {
            fill(checker, header, |column| cell(column + usize::from(column > left))).is_ok()
        })
}

/// A lone `""` is not: it is how a file of one column tells an empty cell from an empty row.
#[cold]
fn is_empty(row: &[u8], separator: u8) -> bool {
    let is_empty_quote = |cell: &[u8]| separator != NO_SEPARATOR && cell.trim_ascii() == b"\"\"";
    row.split(|&byte| byte == separator).all(|cell| is_blank(cell) || is_empty_quote(cell))
}

/// With a cell too many or too few, the others may be in the wrong columns.
#[cold]
fn misfit(Record { width, lines, .. }: Record, line: u64, header: &Header) -> String {
    let cells = if width == 1 { "cell" } else { "cells" };
    let hint = match width > header.width && header.separator == b',' {
        _ if lines > 1 => format!("; its quotes carry it on to line {}", line + lines - 1),
        true => "; a comma within a cell, as in `1,234`, splits it".into(),
        false => String::new(),
    };
    format!("the row has {width} {cells}, but the header has {}{hint}", header.width)
}
