//! Remarks on source that is valid.

use std::fmt;

use super::{Locator, Source, Span, printable};

/// Source that assembles, but most likely does not do what its author meant.
///
/// It displays as one line that includes the place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    file: Option<String>,
    line: u32,
    column: u32,
    message: String,
}

impl Warning {
    /// Gives each message, in ascending order of place, its line and column.
    pub(crate) fn locate(source: &Source, remarks: Vec<(Span, String)>) -> Vec<Self> {
        let mut locator = Locator::new(source.text());
        let locate = |(span, message)| {
            let (line, column) = locator.advance_to(span);
            Self { file: source.name.map(printable), line, column, message }
        };
        remarks.into_iter().map(locate).collect()
    }

    /// The line, counted from 1.
    pub fn line(&self) -> u32 {
        self.line
    }

    /// The column, in characters counted from 1.
    pub fn column(&self) -> u32 {
        self.column
    }

    /// The cause and the cure, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, line, column, message } = self;
        match file {
            Some(file) => write!(f, "{file}:{line}:{column}: {message}"),
            None => write!(f, "Line {line}, column {column}: {message}"),
        }
    }
}
