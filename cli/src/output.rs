//! Stdout and stderr. Nothing here panics when a write fails, as `println!` would.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};

use crate::blocking_io;
use crate::failure::Result;

const BUFFER_SIZE: usize = 64 << 10;

/// buffered. What is written is passed on unchanged, and the caller flushes it.
pub fn stdout() -> BufWriter<blocking_io::Stdout> {
    BufWriter::with_capacity(BUFFER_SIZE, blocking_io::stdout())
}

/// Writes to stdout and flushes.
pub fn print(write: impl FnOnce(&mut BufWriter<blocking_io::Stdout>) -> io::Result<()>) -> Result {
    let mut out = stdout();
    write(&mut out)?;
    Ok(out.flush()?)
}

pub fn error(message: impl Display) {
    remark(AnsiColor::Red, "FLUX Error", message);
}

pub fn warning(message: impl Display) {
    remark(AnsiColor::Yellow, "Warning", message);
}

pub fn note(message: impl Display) {
    remark(AnsiColor::Cyan, "Note", message);
}

fn remark(colour: AnsiColor, title: &str, message: impl Display) {
    let stderr = io::stderr();
    let has_colour = stderr.is_terminal() && AutoStream::choice(&stderr) != ColorChoice::Never;
    let style = if has_colour { colour.on_default().bold() } else { Style::new() };
    let text = format!("{style}{title}:{style:#} {message}\n");
    // There is nowhere left to report a failure of stderr.
    let _ = blocking_io::stderr().write_all(text.as_bytes());
}

/// An address in hexadecimal, with as many digits as in a listing.
pub fn address(pc: i64) -> String {
    format!("{}0x{:04X}", if pc < 0 { "-" } else { "" }, pc.unsigned_abs())
}
