//! What a user must know of a CSV file, although it fails no row.

use crate::output;

#[derive(Default)]
pub struct Omissions {
    pub lines_above_header: u64,
    /// Rows whose cells are all empty.
    pub empty_rows: Tally,
    /// Rows in which a comma may have split a number.
    pub split_numbers: Tally,
}

#[derive(Default)]
pub struct Tally {
    pub count: u64,
    first_line: u64,
}

impl Tally {
    pub fn add(&mut self, line: u64) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }
}

impl Omissions {
    /// `name` is the data's.
    pub fn print(&self, name: &str) {
        match self.lines_above_header {
            0 => {}
            1 => output::note(format_args!("{name}:1: skipped 1 line above the header")),
            count => output::note(format_args!("{name}:1: skipped {count} lines above the header")),
        }
        match self.empty_rows {
            Tally { count: 0, .. } => {}
            Tally { count: 1, first_line } => {
                output::note(format_args!("{name}:{first_line}: skipped 1 empty row"));
            }
            Tally { count, first_line } => output::note(format_args!(
                "{name}:{first_line}: skipped {count} empty rows, of which this is the first"
            )),
        }
        let Tally { count: count @ 1.., first_line } = self.split_numbers else { return };
        let others =
            if count > 1 { format!(" (the first of {count} such rows)") } else { "".into() };
        output::warning(format_args!(
            "{name}:{first_line}: the row has a value in a column with no name, so a comma may have \
             split a number, as in `1,234`; name the column if it is meant{others}"
        ));
    }

    /// The members that it adds to the JSON report, each after a comma.
    pub fn json(&self) -> String {
        let counts = [
            ("lines_above_header", self.lines_above_header),
            ("empty_rows", self.empty_rows.count),
            ("split_numbers", self.split_numbers.count),
        ];
        let counts = counts.iter().filter(|(_, count)| *count > 0);
        counts.map(|(key, count)| format!(r#","{key}":{count}"#)).collect()
    }
}
