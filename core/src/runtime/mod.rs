//! What the runs of every kind of guest share: the host, the limits and the states.

mod host;
mod limits;
mod state;
mod step;

use std::time::Duration;

pub use host::{Host, NoHost};
pub use limits::Limits;
pub(crate) use limits::duration;
pub use state::State;
pub use step::Step;

/// Cycles between looks at the clock: microseconds of the fastest code, milliseconds of the slowest.
pub(crate) const SLICE: u64 = 1 << 17;
/// Time between the host's turns. Shorter would spend more of it waiting for Python's lock.
pub(crate) const TIME_SLICE: Duration = Duration::from_millis(20);
