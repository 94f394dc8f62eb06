//! A record that may be the header, as one separator splits it.

use flux_vm_core::constraint::Parameter;

use super::cell::{is_blank, shown, trimmed};
use super::names;
use super::split::{Record, Splitter};
use super::text::Text;

pub const SEPARATORS: [u8; 4] = *b",;\t|";
const MAX_LISTED: usize = 12;

pub struct Candidate {
    pub line: u64,
    pub record: Record,
    pub separator: u8,
    /// Whether its quotes stand only around whole cells.
    pub is_well_formed: bool,
    /// The columns that have each input's name.
    pub matches: Vec<Vec<usize>>,
    /// The width without the blank cells at the end.
    pub named_width: usize,
    /// The number of cells that are not blank.
    pub filled: usize,
    pub has_number: bool,
    /// Its first cells, for an error.
    listed: Vec<String>,
}

impl Candidate {
    pub fn new(text: &Text, splitter: &Splitter, record: Record, inputs: &[Parameter]) -> Self {
        let cells = || splitter.cells.iter().map(|cell| &text.lines()[cell.clone()]);
        let mut matches = vec![Vec::new(); inputs.len()];
        for (column, name) in cells().enumerate() {
            if let Some(input) = names::find(inputs, name) {
                matches[input].push(column);
            }
        }
        let is_quoted = |start: usize| text.lines()[..start].ends_with(b"\"");
        let mut spans = splitter.cells.iter().zip(cells());
        Self {
            line: text.line,
            record,
            separator: splitter.separator,
            is_well_formed: spans
                .all(|(span, cell)| is_quoted(span.start) || !cell.contains(&b'"')),
            matches,
            named_width: cells().rposition(|name| !is_blank(name)).map_or(0, |last| last + 1),
            filled: cells().filter(|name| !is_blank(name)).count(),
            has_number: cells().any(is_number),
            listed: cells().take(MAX_LISTED).map(|name| shown(&trimmed(name))).collect(),
        }
    }

    /// The number of inputs that it names.
    pub fn named(&self) -> usize {
        self.matches.iter().filter(|columns| !columns.is_empty()).count()
    }

    /// Higher for the record that is more likely meant as the header.
    pub fn rank(&self) -> (usize, usize) {
        (self.named(), self.filled)
    }

    /// Says which columns it lacks.
    pub fn lack(&self, inputs: &[Parameter]) -> String {
        let missing = inputs.iter().zip(&self.matches).filter(|(_, columns)| columns.is_empty());
        let missing = Vec::from_iter(missing.map(|(input, _)| shown(input.name()))).join(" or ");
        let more = if self.record.width > MAX_LISTED { " and more" } else { "" };
        format!("the header has no column {missing}; it has {}{more}", self.listed.join(", "))
    }
}

/// Dates and times count too.
fn is_number(cell: &[u8]) -> bool {
    cell.iter().any(u8::is_ascii_digit)
        && cell.iter().all(|byte| byte.is_ascii_digit() || b"+-.,:/ ".contains(byte))
}
