//! A line on the terminal that says how far the check has come.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use crate::blocking_io;

/// A check that takes less than this shows none.
const INTERVAL: Duration = Duration::from_millis(200);

pub struct Progress {
    /// The file's, in bytes. A pipe has none.
    size: Option<u64>,
    drawn: Instant,
    /// Of what is on the screen.
    width: usize,
}

impl Progress {
    pub fn on_terminal(size: Option<u64>) -> Option<Self> {
        io::stderr().is_terminal().then(|| Self { size, drawn: Instant::now(), width: 0 })
    }

    pub fn draw_if_due(&mut self, bytes_read: u64, rows: u64, failed: u64) {
        if self.drawn.elapsed() < INTERVAL {
            return;
        }
        let percent = self.size.and_then(|size| (bytes_read.min(size) * 100).checked_div(size));
        let share = percent.map(|percent| format!(" ({percent}%)")).unwrap_or_default();
        let line = format!("Checking{share}: {rows} rows, {failed} failing");
        (self.drawn, self.width) = (Instant::now(), line.len());
        show(&line);
    }

    pub fn erase(&mut self) {
        if self.width > 0 {
            show(&" ".repeat(std::mem::take(&mut self.width)));
        }
    }
}

/// The cursor returns, so that whatever comes next writes over the line.
fn show(line: &str) {
    // There is nowhere left to report a failure of stderr.
    let _ = blocking_io::stderr().write_all(format!("{line}\r").as_bytes());
}
