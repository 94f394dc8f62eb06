//! Finds a CSV file's header and separator: the first line, split in any way, to name every input.

use flux_vm_core::constraint::Parameter;

use super::cell::{is_blank, shown, trimmed};
use super::checker::Checker;
use super::names;
use super::split::{NO_SEPARATOR, Record, Splitter};
use super::text::{TOO_LONG, Text};
use crate::failure::{Failure, Result};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// A title and notes may stand above the header.
const MAX_LINES_ABOVE: usize = 100;
const MAX_COLUMNS: usize = 1 << 16;
const MAX_LISTED: usize = 12;

pub struct Header {
    pub separator: u8,
    /// Each input's column.
    pub columns: Vec<usize>,
    pub width: usize,
    /// The width without the nameless columns at the end, which a row may leave out.
    pub named_width: usize,
}

/// A line that may be the header.
struct Candidate {
    line: u64,
    record: Record,
    separator: u8,
    /// The columns that have each input's name.
    matches: Vec<Vec<usize>>,
    named_width: usize,
    /// Its first cells, for an error.
    listed: Vec<String>,
}

impl Header {
    /// Leaves the text at the line after it.
    pub fn find(text: &mut Text, checker: &mut Checker) -> Result<Self> {
        let inputs = checker.inputs();
        let mut splitters = SEPARATORS.map(|separator| Splitter::new(separator, MAX_COLUMNS));
        let (mut best, first_line) = (None::<Candidate>, text.line);
        for _ in 0..=MAX_LINES_ABOVE {
            if !text.has_line(checker)? {
                break;
            }
            for splitter in &mut splitters {
                let Some(record) = splitter.peek(text, checker)? else { continue };
                let candidate = Candidate::new(text, splitter, record, inputs);
                if best.as_ref().is_none_or(|best| candidate.rank() > best.rank()) {
                    best = Some(candidate);
                }
            }
            if let Some(header) = best.take_if(|best| best.rank().0 == inputs.len()) {
                return header.accept(text, inputs);
            }
            text.skip_line(checker)?;
        }
        Err(match best {
            Some(best) => best.refuse(text, inputs),
            None if text.line == first_line => text.refuse_at(first_line, TOO_LONG),
            None => text.refuse_at(first_line, "the header has a quote that is not closed"),
        })
    }
}

impl Candidate {
    fn new(text: &Text, splitter: &Splitter, record: Record, inputs: &[Parameter]) -> Self {
        let cells = || splitter.cells.iter().map(|cell| &text.lines()[cell.clone()]);
        let mut matches = vec![Vec::new(); inputs.len()];
        for (column, name) in cells().enumerate() {
            if let Some(input) = names::find(inputs, name) {
                matches[input].push(column);
            }
        }
        let named_width = cells().rposition(|name| !is_blank(name)).map_or(0, |last| last + 1);
        let listed = cells().take(MAX_LISTED).map(|name| shown(&trimmed(name))).collect();
        Self {
            line: text.line,
            record,
            separator: splitter.separator,
            matches,
            named_width,
            listed,
        }
    }

    /// The inputs that it names, and then its cells.
    fn rank(&self) -> (usize, usize) {
        (self.matches.iter().filter(|columns| !columns.is_empty()).count(), self.record.width)
    }

    fn accept(self, text: &mut Text, inputs: &[Parameter]) -> Result<Header> {
        let Record { size, lines, width } = self.record;
        if width > MAX_COLUMNS {
            let cause = format_args!("the header has more than {MAX_COLUMNS} columns");
            return Err(text.refuse_at(self.line, cause));
        }
        for (columns, input) in self.matches.iter().zip(inputs) {
            if let [first, second, ..] = columns[..] {
                let (first, second, name) = (first + 1, second + 1, shown(input.name()));
                let cause = format_args!("columns {first} and {second} are both named {name}");
                return Err(text.refuse_at(self.line, cause));
            }
        }
        text.advance(size, lines);
        Ok(Header {
            separator: if width == 1 { NO_SEPARATOR } else { self.separator },
            columns: self.matches.iter().map(|columns| columns[0]).collect(),
            width,
            named_width: self.named_width,
        })
    }

    fn refuse(&self, text: &Text, inputs: &[Parameter]) -> Failure {
        let missing = inputs.iter().zip(&self.matches).filter(|(_, columns)| columns.is_empty());
        let missing = Vec::from_iter(missing.map(|(input, _)| shown(input.name()))).join(" or ");
        let more = if self.record.width > MAX_LISTED { " and more" } else { "" };
        let found = self.listed.join(", ");
        let cause = format_args!("the header has no column {missing}; it has {found}{more}");
        text.refuse_at(self.line, cause)
    }
}
