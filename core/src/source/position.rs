//! Places in the text.

use super::encoding::{is_continuation, is_line_break};

/// A range of bytes in the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    #[expect(clippy::cast_possible_truncation, reason = "source is limited to 16 MiB")]
    pub(crate) fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    pub(crate) fn start(self) -> usize {
        self.start as usize
    }

    pub(crate) fn end(self) -> usize {
        self.end as usize
    }

    pub(crate) fn is_empty(self) -> bool {
        self.start == self.end
    }

    /// From this span's start to the end of `last`.
    pub(crate) fn through(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    pub(crate) fn of(self, text: &[u8]) -> &[u8] {
        &text[self.start()..self.end()]
    }
}

/// Finds the lines and columns of ascending offsets, reading the text once for all of them.
pub(crate) struct Locator<'a> {
    text: &'a [u8],
    offset: usize,
    line: u32,
    column: u32,
}

impl<'a> Locator<'a> {
    pub(crate) fn new(text: &'a [u8]) -> Self {
        Self { text, offset: 0, line: 1, column: 1 }
    }

    /// The line and the column, in characters, both counted from 1.
    pub(crate) fn advance_to(&mut self, span: Span) -> (u32, u32) {
        for offset in self.offset..span.start() {
            let byte = self.text[offset];
            if !is_line_break(byte) {
                self.column += u32::from(!is_continuation(byte));
            } else if !self.text[offset..].starts_with(b"\r\n") {
                self.line += 1;
                self.column = 1;
            }
        }
        self.offset = span.start();
        (self.line, self.column)
    }
}
