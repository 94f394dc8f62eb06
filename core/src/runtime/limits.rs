//! Budgets and timeouts.

use std::time::{Duration, Instant};

use crate::sys::float_mode::in_default_mode;
use crate::{Error, ErrorCode, Result};

/// What may end a run early. Either way it can be resumed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Limits {
    /// For a run, the VM's total count at which to stop; for a call, the cycles that it may add.
    pub max_cycles: Option<i64>,
    /// Seconds.
    pub timeout: Option<f64>,
}

impl Limits {
    /// No budget and no timeout.
    pub const NONE: Self = Self { max_cycles: None, timeout: None };

    /// A budget and no timeout.
    pub const fn cycles(max_cycles: i64) -> Self {
        Self { max_cycles: Some(max_cycles), timeout: None }
    }

    pub(crate) fn budget(self) -> u64 {
        self.max_cycles.unwrap_or(i64::MAX).max(0).cast_unsigned()
    }

    /// The error that ends a run with this deadline, if it is to end now.
    pub(crate) fn interruption(
        self,
        is_requested: bool,
        deadline: Option<Instant>,
    ) -> Option<Error> {
        let message = match deadline.zip(self.timeout) {
            _ if is_requested => "Interrupted".into(),
            Some((deadline, seconds)) if Instant::now() >= deadline => {
                in_default_mode(|| format!("Interrupted: timed out after {seconds} s"))
            }
            _ => return None,
        };
        Some(Error::new(ErrorCode::Interrupted, message))
    }

    pub(crate) fn deadline(self) -> Result<Option<Instant>> {
        let timeout = duration("a timeout", self.timeout)?;
        Ok(timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
    }
}

/// Checks a length of time that the host gave. One too long to count is the same as none.
#[inline]
pub(crate) fn duration(subject: &str, seconds: Option<f64>) -> Result<Option<Duration>> {
    let Some(seconds) = seconds else { return Ok(None) };
    in_default_mode(|| match seconds >= 0.0 {
        true => Ok(Duration::try_from_secs_f64(seconds).ok()),
        false => Err(Error::invalid_argument(format_args!(
            "{subject} is 0 or more seconds, not {seconds}"
        ))),
    })
}
