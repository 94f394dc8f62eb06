//! Stdout and stderr. Nothing here panics when a write fails, as `println!` would.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};

use crate::blocking_io;
use crate::failure::{Cause, Failure, Result, USAGE_STATUS};

/// What shells report for a process that SIGINT ended.
const INTERRUPT_STATUS: u8 = 130;
/// What shells report for a process that SIGTERM ended.
const TERMINATION_STATUS: u8 = 143;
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

/// Prints the failure on stderr, and gives the exit status.
pub fn report(failure: &Failure) -> u8 {
    let status = match failure.cause {
        Cause::ClosedPipe => return 0,
        Cause::Verdict => return 1,
        Cause::Usage => USAGE_STATUS,
        Cause::CtrlC => INTERRUPT_STATUS,
        Cause::Sigterm => TERMINATION_STATUS,
        Cause::Vm(_) | Cause::Input | Cause::Output => 1,
    };
    error(failure);
    status
}
