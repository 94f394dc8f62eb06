//! Why a command stopped, and how that is told.

use std::fmt::{self, Display};
use std::io::{self, ErrorKind};

use flux_vm_core::{Error, ErrorCode};

use crate::place::{Place, address};

pub const USAGE_STATUS: u8 = 2;

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A fault, a limit, or a program that does not load.
    Vm(ErrorCode),
    /// Any other bad input.
    Input,
    /// Rows broke a rule, as the output has told.
    Verdict,
    Usage,
    CtrlC,
    Sigterm,
    /// A write failed.
    Output,
    /// The reader of the output has seen enough.
    ClosedPipe,
}

/// It displays as its message, and under that its place if it has one.
#[derive(Debug)]
pub struct Failure {
    pub cause: Cause,
    pub message: String,
    pub pc: Option<i64>,
    pub source_line: Option<u32>,
    pub place: Option<Box<Place>>,
}

impl Failure {
    pub fn new(cause: Cause, message: impl Into<String>) -> Self {
        Self { cause, message: message.into(), pc: None, source_line: None, place: None }
    }

    pub fn input(message: impl Into<String>) -> Self {
        Self::new(Cause::Input, message)
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(Cause::Usage, message)
    }

    /// Why code did not load into a VM, without the cure that is meant for a host's own code.
    pub fn of_load(error: Error) -> Self {
        let mut failure = Self::from(error);
        failure.message.truncate(failure.message.find(" (").unwrap_or(usize::MAX));
        failure
    }

    /// Gives it an address, unless it has one.
    pub fn at(self, pc: i64) -> Self {
        Self { pc: self.pc.or(Some(pc)), ..self }
    }

    /// Whether more output would be in vain.
    pub fn is_of_output(&self) -> bool {
        matches!(self.cause, Cause::Output | Cause::ClosedPipe)
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        match (&self.place, self.pc) {
            (Some(place), _) => write!(f, "\n{place}"),
            (None, Some(pc)) => write!(f, "\n  at pc {}", address(pc)),
            (None, None) => Ok(()),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let failure = Self::new(Cause::Vm(error.code()), error.message());
        Self { pc: error.pc(), source_line: error.source_line(), ..failure }
    }
}

/// Only for writes to the output. A failed read names its file instead.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        let is_closed = error.kind() == ErrorKind::BrokenPipe;
        let cause = if is_closed { Cause::ClosedPipe } else { Cause::Output };
        Self::new(cause, format!("Cannot write the output: {}", reason(&error)))
    }
}

/// The system's words, without its number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split_once(" (os error").map_or(&*text, |(words, _)| words).to_owned()
}
