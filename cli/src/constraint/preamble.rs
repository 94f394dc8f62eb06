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
    has_number: bool,
    names_input: bool,
    /// Whether it is a comment, or a blank line has followed it.
    stands_apart: bool,
    /// Whether a row of empty cells has followed it, which is a spreadsheet's blank line.
    is_above_gap: bool,
}

impl Preamble {
    /// Takes each reading of the record that begins with `line`.
    pub fn add(&mut self, readings: &[Candidate], line: &[u8]) {
        if is_blank(line) && readings.iter().all(|it| it.record.width == 1) {
            return self.0.iter_mut().for_each(|shape| shape.stands_apart = true);
        }
        if readings.iter().any(|it| it.filled == 0) {
            self.0.iter_mut().for_each(|shape| shape.is_above_gap = true);
        }
        // Excel's way to name the separator.
        if line.trim_ascii_end().len() <= "sep=;".len() && line.starts_with(b"sep=") {
            return;
        }
        let is_comment = line.starts_with(b"# ") || line.starts_with(b"//");
        let is_prose = |it: &Candidate| line.windows(2).any(|pair| pair == [it.separator, b' ']);
        self.0.extend(readings.iter().map(|it| Shape {
            separator: it.separator,
            width: it.record.width,
            named_width: it.named_width,
            filled: it.filled,
            has_number: it.has_number,
            names_input: it.named() > 0,
            stands_apart: is_comment && (it.record.width == 1 || is_prose(it)),
            is_above_gap: false,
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
            || self.has_rows_like(chosen)
            || self.has_table_of_inputs(chosen.separator)
            || chosen.has_number && self.shapes(chosen.separator).any(|it| it.may_head(chosen))
    }

    fn shapes(&self, separator: u8) -> impl Iterator<Item = &Shape> + Clone {
        self.0.iter().filter(move |shape| shape.separator == separator)
    }

    /// Whether two records are as wide as `row` and have several cells, so that they are a table
    /// whatever lies between. Notes that a spreadsheet has padded are told by the gap below them.
    fn has_rows_like(&self, row: &Candidate) -> bool {
        let is_like = |shape: &&Shape| {
            let is_padded_note =
                shape.filled < row.filled && (shape.stands_apart || shape.is_above_gap);
            shape.width == row.record.width && shape.filled > 1 && !is_padded_note
        };
        self.shapes(row.separator).filter(is_like).count() > 1
    }

    /// Whether a header that names only some inputs has numbers below it, as where files were joined.
    fn has_table_of_inputs(&self, separator: u8) -> bool {
        let shapes = self.shapes(separator);
        shapes.clone().zip(shapes.skip(1)).any(|(header, row)| {
            header.names_input && !header.has_number && row.has_number && row.width == header.width
        })
    }

    /// Whether a record above could head a table with `row` in it, however badly the two agree.
    pub fn may_be_table_for(&self, row: &Candidate) -> bool {
        self.shapes(row.separator).any(|shape| shape.width >= row.record.width.min(2))
    }
}

impl Shape {
    /// Whether it is more than a title above `row`, which may be a header with a year in it.
    fn may_head(&self, row: &Candidate) -> bool {
        self.filled >= row.record.width.min(2)
            && (!self.stands_apart || self.width == row.record.width)
    }
}
