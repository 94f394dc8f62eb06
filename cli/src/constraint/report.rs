//! The failing rows as they are found, and then the count.

use std::io::{self, BufWriter, IsTerminal, Write};

use super::entry::{Entry, Writer};
use super::omissions::Omissions;
use super::progress::Progress;
use crate::failure::{Cause, Failure, Result};
use crate::run::json;
use crate::{blocking_io, output};

const OPENING: &str = r#"{"failures":["#;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Text,
    Quiet,
    /// One object, with a line for each failure.
    Json,
}

pub struct Report {
    name: String,
    writer: Option<Writer>,
    out: BufWriter<blocking_io::Stdout>,
    has_entries: bool,
    is_on_terminal: bool,
    progress: Option<Progress>,
    rows: u64,
    failed: u64,
    pub omissions: Omissions,
}

impl Report {
    /// `size` is the data's, if that is known.
    pub fn new(name: String, style: Style, size: Option<u64>) -> Self {
        let is_on_terminal = io::stdout().is_terminal();
        // JSON leaves its line open for a comma, and progress would write over it.
        let progress =
            Progress::on_terminal(size).filter(|_| !(is_on_terminal && style == Style::Json));
        let writer = match style {
            Style::Text => Some(Writer::Text(name.clone())),
            Style::Quiet => None,
            Style::Json => Some(Writer::Json),
        };
        let out = output::stdout();
        Self {
            name,
            writer,
            out,
            has_entries: false,
            is_on_terminal,
            progress,
            rows: 0,
            failed: 0,
            omissions: Omissions::default(),
        }
    }

    /// Adds rows to the count, and gives the number of the first.
    pub fn count(&mut self, rows: u64, failed: u64) -> u64 {
        self.rows += rows;
        self.failed += failed;
        self.rows - rows + 1
    }

    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// None if only the count is wanted.
    pub fn writer(&self) -> Option<&Writer> {
        self.writer.as_ref()
    }

    pub fn print_entry(&mut self, entry: &Entry) -> Result {
        let Some(writer) = &self.writer else { return Ok(()) };
        let mut text = Vec::with_capacity(256);
        writer.write(&mut text, entry)?;
        self.print(&text)
    }

    /// Prints what the writer made of one or more entries.
    pub fn print(&mut self, mut entries: &[u8]) -> Result {
        if self.is_on_terminal {
            self.progress.iter_mut().for_each(Progress::erase);
        }
        if let (Some(Writer::Json), false) = (&self.writer, self.has_entries) {
            self.out.write_all(OPENING.as_bytes())?;
            entries = &entries[1..];
        }
        self.has_entries = true;
        Ok(self.out.write_all(entries)?)
    }

    /// Brings the output and the progress up to date.
    pub fn show(&mut self, bytes_read: u64) -> Result {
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

    fn write_count(&mut self, failure: Option<&Failure>) -> io::Result<()> {
        let Self { name, rows, failed, out, omissions, .. } = self;
        if let Some(Writer::Json) = self.writer {
            let more = omissions.json();
            let before = if self.has_entries { "\n" } else { OPENING };
            let error = failure.map_or("null".into(), json::error);
            writeln!(out, r#"{before}],"rows":{rows},"failed":{failed}{more},"error":{error}}}"#)?;
            out.flush()?;
            omissions.print(name);
            return Ok(());
        }
        out.flush()?;
        omissions.print(name);
        if failure.is_none() || *rows > 0 {
            let noun = if *rows == 1 { "row" } else { "rows" };
            let extent = if failure.is_some() { " before the check stopped" } else { "" };
            writeln!(out, "{name}: {rows} {noun} checked, {failed} failed{extent}")?;
        }
        out.flush()
    }
}
