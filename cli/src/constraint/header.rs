//! Finds a CSV file's header and separator: the first record to name every input, unless it is a
//! row of a table that began above it.

use flux_vm_core::constraint::Parameter;

use super::candidate::{Candidate, SEPARATORS};
use super::cell::{is_blank, shown};
use super::checker::Checker;
use super::preamble::Preamble;
use super::split::{NO_SEPARATOR, Record, Splitter};
use super::text::{TOO_LONG, Text};
use crate::failure::{Failure, Result};

/// A title and notes may stand above the header.
const MAX_RECORDS_ABOVE: usize = 100;
const MAX_COLUMNS: usize = 1 << 16;

pub struct Header {
    pub separator: u8,
    /// Each input's column.
    pub columns: Vec<usize>,
    pub width: usize,
    /// The width without the nameless columns at the end, which a row may leave out.
    pub named_width: usize,
    /// The error if no row follows, as the header may then be the last row of another table.
    pub refusal_if_last: Option<Failure>,
}

impl Header {
    /// Leaves the text at the line after it. `line` is its line, if the user has named that.
    pub fn find(text: &mut Text, checker: &mut Checker, line: Option<u64>) -> Result<Self> {
        let inputs = checker.inputs();
        let (mut best, first_line) = (None::<Candidate>, text.line);
        if let Some(line) = line {
            go_to(line, text, checker)?;
        }
        let (start, mut preamble) = (text.line, Preamble::default());
        for _ in 0..=if line.is_some() { 0 } else { MAX_RECORDS_ABOVE } {
            if !text.has_line(checker)? {
                break;
            }
            let mut readings = read(text, checker)?;
            let Some(chosen) = choose(&readings, inputs) else {
                text.skip_line(checker)?;
                continue;
            };
            let is_row = preamble.continues_in(&readings, &readings[chosen]);
            if readings[chosen].named() == inputs.len() {
                let header = readings.swap_remove(chosen);
                let refusal = best.map(|best| refuse_row(&best, &header, text, inputs));
                if is_row && let Some(refusal) = refusal {
                    return Err(refusal);
                } else if header.line > first_line {
                    checker.omissions().lines_above_header = header.line - 1;
                }
                let refusal = refusal.filter(|_| preamble.may_be_table_for(&header));
                return accept(&header, text, inputs, refusal);
            }
            preamble.add(&readings, text.first_line());
            let candidate = readings.swap_remove(chosen);
            text.advance(candidate.record.size, candidate.record.lines);
            if best.as_ref().is_none_or(|best| !is_row && candidate.rank() > best.rank()) {
                best = Some(candidate);
            }
        }
        Err(match best {
            Some(best) => text.refuse_at(best.line, best.lack(inputs)),
            None if text.line == start => text.refuse_at(start, TOO_LONG),
            None => text.refuse_at(start, "the header has a quote that is not closed"),
        })
    }

    /// Whether the first line is a well-formed header.
    pub fn is_next(text: &mut Text, checker: &mut Checker) -> Result<bool> {
        let count = checker.inputs().len();
        let is_header = |it: &Candidate| it.is_well_formed && it.named() == count;
        Ok(text.has_line(checker)? && read(text, checker)?.iter().any(is_header))
    }
}

fn go_to(line: u64, text: &mut Text, checker: &mut Checker) -> Result {
    while text.line < line && !text.has_ended() {
        text.skip_line(checker)?;
    }
    text.has_line(checker)?;
    if text.line != line || is_blank(text.first_line()) {
        return Err(text.refuse_at(line, "--header-line names this line, which is empty or absent"));
    }
    Ok(())
}

/// The next record, split at each separator. If any reading is well-formed, only those count.
fn read(text: &mut Text, checker: &mut Checker) -> Result<Vec<Candidate>> {
    let mut readings = Vec::new();
    for separator in SEPARATORS {
        let mut splitter = Splitter::new(separator, MAX_COLUMNS);
        if let Ok(record) = splitter.peek(text, checker)? {
            readings.push(Candidate::new(text, &splitter, record, checker.inputs()));
        }
    }
    if readings.iter().any(|it| it.is_well_formed) {
        readings.retain(|it| it.is_well_formed);
    }
    Ok(readings)
}

/// The index of the best reading. Commas that give a header are never passed over.
fn choose(readings: &[Candidate], inputs: &[Parameter]) -> Option<usize> {
    let is_standard =
        |it: &Candidate| it.separator == b',' && it.record.width > 1 && it.named() == inputs.len();
    (0..readings.len()).rev().max_by_key(|&index| {
        let reading = &readings[index];
        (is_standard(reading), reading.named(), reading.record.width)
    })
}

fn refuse_row(header: &Candidate, row: &Candidate, text: &Text, inputs: &[Parameter]) -> Failure {
    let (lack, line) = (header.lack(inputs), row.line);
    let hint = format_args!("if the header is line {line}, add --header-line {line}");
    text.refuse_at(header.line, format_args!("{lack}; {hint}"))
}

fn accept(
    header: &Candidate,
    text: &mut Text,
    inputs: &[Parameter],
    refusal_if_last: Option<Failure>,
) -> Result<Header> {
    let Record { size, lines, width } = header.record;
    if width > MAX_COLUMNS {
        let cause = format_args!("the header has more than {MAX_COLUMNS} columns");
        return Err(text.refuse_at(header.line, cause));
    }
    for (columns, input) in header.matches.iter().zip(inputs) {
        if let [first, second, ..] = columns[..] {
            let (first, second, name) = (first + 1, second + 1, shown(input.name()));
            let cause = format_args!("columns {first} and {second} are both named {name}");
            return Err(text.refuse_at(header.line, cause));
        }
    }
    text.advance(size, lines);
    Ok(Header {
        separator: if width == 1 { NO_SEPARATOR } else { header.separator },
        columns: header.matches.iter().map(|columns| columns[0]).collect(),
        width,
        named_width: header.named_width,
        refusal_if_last,
    })
}
