//! The rows of a CSV file.

use super::cell::{Notation, is_blank};
use super::checker::Checker;
use super::header::Header;
use super::split::{NO_SEPARATOR, Splitter};
use super::text::{TOO_LONG, Text};
use crate::failure::Result;

const SPLIT_NUMBER: &str = "the row has a value in a column with no name, so a comma may have \
                            split a number, as in `1,234`; name the column if it is meant";

pub fn check(text: &mut Text, checker: &mut Checker) -> Result {
    let header = Header::find(text, checker)?;
    let mut splitter = Splitter::new(header.separator, header.width);
    loop {
        let line = text.line;
        if !text.has_line(checker)? {
            if text.has_ended() {
                return Ok(());
            }
            checker.reject(line, TOO_LONG)?;
            text.skip_line(checker)?;
            continue;
        }
        let fits = |width| (header.named_width..=header.width).contains(&width);
        let record = splitter.peek(text, checker)?.filter(|record| {
            record.lines == 1
                || fits(record.width) && !are_rows(&text.lines()[..record.size], &header, checker)
        });
        let Some(record) = record else {
            // The lines that the quote would have taken in are read as rows.
            checker.reject(line, "a quote is not closed, or takes in lines that look like rows")?;
            text.skip_line(checker)?;
            continue;
        };
        let row = &text.lines()[..record.size];
        let cell = |column: usize| &row[splitter.cells[column].clone()];
        let spills = fits(record.width)
            && record.width > header.named_width
            && !is_blank(cell(header.named_width));
        if spills && may_split_a_number(checker, &header, cell) {
            checker.reject(line, SPLIT_NUMBER)?;
            text.advance(record.size, record.lines);
            continue;
        }
        match fits(record.width).then(|| fill(checker, &header, cell)) {
            Some(Ok(())) => checker.check(line)?,
            _ if is_empty(row, header.separator) => {}
            Some(Err((input, cause))) => checker.reject_cell(line, input, &cause)?,
            None => checker.reject(line, &misfit(record.width, &header))?,
        }
        text.advance(record.size, record.lines);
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

/// Whether two stray quotes joined rows into this record: a line within it is a good row, or its
/// first and last both are. Either of those alone has the record's own values.
#[cold]
fn are_rows(record: &[u8], header: &Header, checker: &mut Checker) -> bool {
    let mut is_row = |line: &[u8]| {
        let cells = line.split(|&byte| byte == header.separator);
        let cells = Vec::from_iter(cells.take(header.width + 1));
        let bare = |column: usize| {
            let cell = cells[column];
            cell.strip_prefix(b"\"").or(cell.strip_suffix(b"\"")).unwrap_or(cell)
        };
        cells.len() == header.width && fill(checker, header, bare).is_ok()
    };
    let mut lines = record[..record.len() - 1].split(|&byte| byte == b'\n');
    [lines.next(), lines.next_back()].into_iter().flatten().all(&mut is_row) || lines.any(is_row)
}

/// A lone `""` is not: it is how a file of one column tells an empty cell from an empty row.
#[cold]
fn is_empty(row: &[u8], separator: u8) -> bool {
    let is_empty_quote = |cell: &[u8]| separator != NO_SEPARATOR && cell.trim_ascii() == b"\"\"";
    row.split(|&byte| byte == separator).all(|cell| is_blank(cell) || is_empty_quote(cell))
}

/// With a cell too many or too few, the others may be in the wrong columns.
#[cold]
fn misfit(width: usize, header: &Header) -> String {
    let cells = if width == 1 { "cell" } else { "cells" };
    let hint = match width > header.width && header.separator == b',' {
        true => "; a comma within a cell, as in `1,234`, splits it",
        false => "",
    };
    format!("the row has {width} {cells}, but the header has {}{hint}", header.width)
}
