//! The records above a possible header, which are either a title and notes or a table of their own.

use super::candidate::Candidate;
use super::cell::is_blank;

#[derive(Default)]
pub struct Preamble(Vec<Shape>);

/// A record, as one separator splits it.
struct Shape {
    separator: u8,
    width: usize,
    named_width: usize,
    filled: usize,
    /// Whether it is a comment of one cell, or a blank line has followed it.
    stands_apart: bool,
}

impl Preamble {
    /// Takes each reading of the record that begins with `line`.
    pub fn add(&mut self, readings: &[Candidate], line: &[u8]) {
        if is_blank(line) && readings.iter().all(|it| it.record.width == 1) {
            return self.0.iter_mut().for_each(|shape| shape.stands_apart = true);
        }
        // Excel's way to name the separator.
        if line.trim_ascii_end().len() <= "sep=;".len() && line.starts_with(b"sep=") {
            return;
        }
        let is_comment = line.starts_with(b"# ") || line.starts_with(b"//");
        self.0.extend(readings.iter().map(|it| Shape {
            separator: it.separator,
            width: it.record.width,
            named_width: it.named_width,
            filled: it.filled,
            stands_apart: is_comment && it.record.width == 1,
        }));
    }

    /// Whether the record with these readings, of which `chosen` is the best, is a row of a table
    /// that began above.
    pub fn continues_in(&self, readings: &[Candidate], chosen: &Candidate) -> bool {
        let heads = |shape: &Shape, row: &Candidate| {
            // A spreadsheet pads a title with empty cells, where a header reaches the last column.
            let is_full = shape.filled >= row.filled || shape.named_width >= row.named_width;
            let is_table =
                row.record.width > 1 || row.separator == b',' && chosen.record.width == 1;
            (shape.separator, shape.width) == (row.separator, row.record.width)
                && is_table
                && is_full
                && !shape.stands_apart
        };
        self.0.iter().any(|shape| readings.iter().any(|row| heads(shape, row)))
            || chosen.has_number && self.may_be_table_for(chosen)
    }

    /// Whether a record above could head a table with `row` in it, however badly the two agree.
    pub fn may_be_table_for(&self, row: &Candidate) -> bool {
        self.0
            .iter()
            .any(|shape| shape.separator == row.separator && shape.width >= row.record.width.min(2))
    }
}
