//! Remarks on a program that is valid.

use std::fmt;

use super::{Locator, Source, Span, printable, quoted};

/// Hosts raise each warning, so a flood of them would be an attack.
pub(crate) const MAX_WARNINGS: usize = 100;

/// Something that loads, but most likely does not do what its author meant.
///
/// It displays as one line that includes the place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    file: Option<String>,
    line: Option<u32>,
    column: Option<u32>,
    /// Set if the file is bytecode.
    address: Option<u32>,
    is_note: bool,
    message: String,
}

impl Warning {
    /// A warning about a whole file.
    pub(crate) fn new(file: Option<&str>, message: String) -> Self {
        let file = file.map(printable);
        Self { file, line: None, column: None, address: None, is_note: false, message }
    }

    /// Gives each message, in ascending order of place, its line and column.
    pub(crate) fn locate(source: &Source, remarks: Vec<(Span, String)>) -> Vec<Self> {
        let mut locator = Locator::new(source.text());
        let locate = |(span, message)| {
            let (line, column) = locator.advance_to(span);
            Self { line: Some(line), column: Some(column), ..Self::new(source.name, message) }
        };
        remarks.into_iter().map(locate).collect()
    }

    pub(crate) fn at(self, line: Option<u32>, column: Option<u32>, address: Option<u32>) -> Self {
        Self { line, column, address, ..self }
    }

    pub(crate) fn into_note(self) -> Self {
        Self { is_note: true, ..self }
    }

    /// About the bytes that these warnings take.
    pub(crate) fn total_size(warnings: &[Self]) -> usize {
        size_of_val(warnings) + warnings.iter().map(|it| it.message.len()).sum::<usize>()
    }

    /// The line of source, counted from 1, if it is known.
    pub fn line(&self) -> Option<u32> {
        self.line
    }

    /// The column, in characters counted from 1, if it is known.
    pub fn column(&self) -> Option<u32> {
        self.column
    }

    /// Whether it only tells of a difference from the pure-PHP package, which is no mistake.
    pub fn is_note(&self) -> bool {
        self.is_note
    }

    /// The cause and the cure, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line, self.column, self.address) {
            (Some(file), Some(line), Some(column), _) => write!(f, "{file}:{line}:{column}: ")?,
            (Some(file), Some(line), None, None) => write!(f, "{file}:{line}: ")?,
            (Some(file), Some(line), None, Some(address)) => {
                write!(f, "{file}: at 0x{address:04X}, from line {line}: ")?;
            }
            (Some(file), None, _, Some(address)) => write!(f, "{file}: at 0x{address:04X}: ")?,
            (Some(file), None, _, None) => write!(f, "{file}: ")?,
            (None, Some(line), Some(column), _) => write!(f, "Line {line}, column {column}: ")?,
            (None, ..) => {}
        }
        f.write_str(&self.message)
    }
}

/// The warning for a `;` comment that holds instructions.
pub(crate) fn hidden_code_message(comment: &[u8]) -> String {
    format!(
        "{} is a comment, and will not run; remove the space before `;` to run it, \
         or start the comment with `#`",
        quoted(comment.trim_ascii_end())
    )
}
