//! A failing row's line in the report.

use std::io::{self, Write};

use flux_vm_core::constraint::Failure;

pub struct Entry<'a> {
    pub line: u64,
    pub row: u64,
    /// The input whose cell could not be read.
    pub column: Option<&'a str>,
    pub reason: &'a str,
    pub rule_line: Option<u32>,
}

impl<'a> Entry<'a> {
    pub fn of_rule(line: u64, row: u64, failure: &'a Failure) -> Self {
        Self { line, row, column: None, reason: &failure.reason, rule_line: Some(failure.line) }
    }
}

pub enum Writer {
    /// With the data's name.
    Text(String),
    /// Each entry begins with a comma.
    Json,
}

impl Writer {
    pub fn write(&self, out: &mut Vec<u8>, entry: &Entry) -> io::Result<()> {
        match self {
            Self::Text(name) => write_text(out, name, entry),
            Self::Json => write_json(out, entry),
        }
    }
}

/// Several times as fast as `write!`, which shows where most rows fail.
fn put(out: &mut Vec<u8>, text: &str, number: u64) {
    out.extend(text.as_bytes());
    out.extend(itoa::Buffer::new().format(number).as_bytes());
}

fn write_text(out: &mut Vec<u8>, name: &str, entry: &Entry) -> io::Result<()> {
    out.extend(name.as_bytes());
    put(out, ":", entry.line);
    put(out, ": row ", entry.row);
    out.extend(b": ");
    out.extend(entry.reason.as_bytes());
    if let Some(rule_line) = entry.rule_line {
        put(out, " (rule line ", rule_line.into());
        out.push(b')');
    }
    out.write_all(b"\n")
}

fn write_json(out: &mut Vec<u8>, entry: &Entry) -> io::Result<()> {
    put(out, ",\n{\"line\":", entry.line);
    put(out, r#","row":"#, entry.row);
    out.extend(br#","column":"#);
    serde_json::to_writer(&mut *out, &entry.column)?;
    out.extend(br#","reason":"#);
    serde_json::to_writer(&mut *out, entry.reason)?;
    out.extend(br#","rule_line":"#);
    serde_json::to_writer(&mut *out, &entry.rule_line)?;
    out.write_all(b"}")
}
