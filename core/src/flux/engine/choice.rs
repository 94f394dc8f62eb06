//! The engines that a host can choose among.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

const VARIABLE: &str = "FLUX_VM_ENGINE";

/// How a VM runs its code. Every engine gives the same results, to the last cycle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Interprets cold code, and compiles hot code where that is possible.
    #[default]
    Auto,
    /// The plain stepper, which defines the machine.
    Reference,
    /// The tuned interpreter.
    Interpreter,
    /// Compiles at once, without waiting for code to get hot. An error where there can be none.
    Jit,
}

impl Engine {
    /// Every engine.
    pub const ALL: &'static [Self] = &[Self::Auto, Self::Reference, Self::Interpreter, Self::Jit];

    /// The name by which hosts know the engine.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Reference => "reference",
            Self::Interpreter => "interpreter",
            Self::Jit => "jit",
        }
    }

    /// The engine of that name, or with no name the one in `FLUX_VM_ENGINE`, or else `auto`.
    pub fn select(name: Option<&str>) -> Result<Self> {
        if let Some(name) = name {
            return name.parse();
        }
        match std::env::var_os(VARIABLE) {
            Some(name) if !name.is_empty() => Self::named(&name.to_string_lossy(), VARIABLE),
            _ => Ok(Self::Auto),
        }
    }

    fn named(name: &str, subject: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|engine| engine.name() == name).ok_or_else(|| {
            let names = Self::ALL.iter().map(|engine| engine.name()).collect::<Vec<_>>().join(", ");
            // A fleet's URL, given here by mistake, may hold a password.
            let given =
                if name.contains([':', '@', '=']) { "a URL".into() } else { format!("{name:?}") };
            Error::invalid_argument(format_args!("{subject} must be one of {names}, not {given}"))
        })
    }
}

impl FromStr for Engine {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::named(name, "the engine")
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
