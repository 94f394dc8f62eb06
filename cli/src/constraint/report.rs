//! The failing rows as they are found, and then the count.

use std::io::{self, BufWriter, IsTerminal, Write};

use super::progress::Progress;
use crate::failure::{Cause, Failure, Result};
use crate::run::json;
use crate::{output, patient};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Text,
    Quiet,
    /// One object, with a line for each failure.
    Json,
}

/// Why a row fails.
pub struct Trouble<'a> {
    pub reason: String,
    /// The input whose cell could not be read.
    pub column: Option<&'a str>,
    pub rule_line: Option<u32>,
}

pub struct Report {
    name: String,
    style: Style,
    out: BufWriter<patient::Stdout>,
    is_on_terminal: bool,
    progress: Option<Progress>,
    pub rows: u64,
    failed: u64,
}

impl Report {
    pub fn new(name: String, style: Style, size: Option<u64>) -> Self {
        let is_on_terminal = io::stdout().is_terminal();
        // JSON leaves its line open for a comma, and progress would write over it.
        let progress =
            Progress::on_terminal(size).filter(|_| !(is_on_terminal && style == Style::Json));
        Self { name, style, out: output::stdout(), is_on_terminal, progress, rows: 0, failed: 0 }
    }

    /// Fails the row that was counted last. A reason costs more than a check, so it is asked for
    /// only if it will be printed.
    pub fn fail<'a>(&mut self, line: u64, trouble: impl FnOnce() -> Trouble<'a>) -> Result {
        self.failed += 1;
        match self.style {
            Style::Quiet => {}
            Style::Text => self.write_text(line, &trouble())?,
            Style::Json => self.write_json(line, &trouble())?,
        }
        Ok(())
    }

    /// Before each read, which may wait.
    pub fn pause(&mut self, bytes_read: u64) -> Result {
        self.out.flush()?;
        if let Some(progress) = &mut self.progress {
            progress.draw_if_due(bytes_read, self.rows, self.failed);
        }
        Ok(())
    }

    pub fn finish(mut self, outcome: Result) -> Result {
        self.progress.iter_mut().for_each(Progress::erase);
        let printed = match &outcome {
            Err(failure) if failure.is_of_output() => Ok(()),
            _ => self.write_count(outcome.as_ref().err()).map_err(Failure::from),
        };
        match outcome.and(printed) {
            Err(failure) if failure.cause != Cause::ClosedPipe => Err(failure),
            // A reader that has seen enough does not make the data good.
            _ if self.failed > 0 => Err(Failure::new(Cause::Verdict, "")),
            outcome => outcome,
        }
    }

    /// `write!` would take as long as all the rest of a failing row.
    fn put(&mut self, text: &str, number: u64) -> io::Result<()> {
        self.out.write_all(text.as_bytes())?;
        self.out.write_all(itoa::Buffer::new().format(number).as_bytes())
    }

    fn write_text(&mut self, line: u64, trouble: &Trouble) -> io::Result<()> {
        if self.is_on_terminal {
            self.progress.iter_mut().for_each(Progress::erase);
        }
        self.out.write_all(self.name.as_bytes())?;
        self.put(":", line)?;
        self.put(": row ", self.rows)?;
        self.out.write_all(b": ")?;
        self.out.write_all(trouble.reason.as_bytes())?;
        let Some(rule_line) = trouble.rule_line else { return self.out.write_all(b"\n") };
        self.put(" (rule line ", rule_line.into())?;
        self.out.write_all(b")\n")
    }

    fn write_json(&mut self, line: u64, trouble: &Trouble) -> io::Result<()> {
        self.out.write_all(if self.failed == 1 { b"{\"failures\":[\n" } else { b",\n" })?;
        self.put(r#"{"line":"#, line)?;
        self.put(r#","row":"#, self.rows)?;
        self.out.write_all(br#","column":"#)?;
        serde_json::to_writer(&mut self.out, &trouble.column)?;
        self.out.write_all(br#","reason":"#)?;
        serde_json::to_writer(&mut self.out, &trouble.reason)?;
        self.out.write_all(br#","rule_line":"#)?;
        serde_json::to_writer(&mut self.out, &trouble.rule_line)?;
        self.out.write_all(b"}")
    }

    fn write_count(&mut self, failure: Option<&Failure>) -> io::Result<()> {
        let Self { name, rows, failed, out, .. } = self;
        if self.style == Style::Json {
            let before = if *failed == 0 { r#"{"failures":["# } else { "\n" };
            let error = failure.map_or("null".into(), json::error);
            writeln!(out, r#"{before}],"rows":{rows},"failed":{failed},"error":{error}}}"#)?;
        } else if failure.is_none() || *rows > 0 {
            let noun = if *rows == 1 { "row" } else { "rows" };
            let extent = if failure.is_some() { " before the check stopped" } else { "" };
            writeln!(out, "{name}: {rows} {noun} checked, {failed} failed{extent}")?;
        }
        out.flush()
    }
}
