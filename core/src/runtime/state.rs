//! The four states of a VM.

use std::fmt;

/// What a VM was doing when it last stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum State {
    /// It has more to do: it was just loaded, or a budget or an interrupt stopped it.
    Running,
    /// It ran `Halt`, was halted by its host, or has not been loaded.
    Halted,
    /// It faulted.
    Panicked,
    /// It ran `Yield`, or waits for another agent.
    Yielded,
}

impl State {
    /// Every state, in the order of the hosts' `VMState`.
    pub const ALL: [Self; 4] = [Self::Running, Self::Halted, Self::Panicked, Self::Yielded];

    /// The state's name in lower case.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Halted => "halted",
            Self::Panicked => "panicked",
            Self::Yielded => "yielded",
        }
    }
}

impl fmt::Display for State {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
