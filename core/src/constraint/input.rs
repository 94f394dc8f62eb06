//! What a rule takes, and the errors for what it cannot take, which are the same in every host.

use std::fmt::Display;

use super::Constraint;
use crate::source::quoted;
use crate::sys::float_mode::in_default_mode;
use crate::{Error, Result};

/// One value for a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input<'a> {
    /// For a plain input.
    Integer(i64),
    /// For one declared as `name:bytes`.
    Bytes(&'a [u8]),
}

/// What an input is declared as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputKind {
    /// A signed 64-bit integer.
    Integer,
    /// A byte string.
    Bytes,
}

/// An input, as `.inputs` declares it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter {
    name: Box<str>,
    kind: InputKind,
}

impl Parameter {
    pub(super) fn new(name: Box<str>, kind: InputKind) -> Self {
        Self { name, kind }
    }

    /// Its name, in the case in which it was written.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it takes.
    pub fn kind(&self) -> InputKind {
        self.kind
    }
}

/// For the shims. `row` counts from 0, and is none outside a column.
#[doc(hidden)]
impl Parameter {
    /// ``the input `age` `` or ``the input `age` at row 3``
    pub fn describe(&self, row: Option<usize>) -> String {
        let place = row.map(|row| format!(" at row {row}")).unwrap_or_default();
        format!("the input {}{place}", quoted(self.name()))
    }

    pub fn missing(&self, row: Option<usize>) -> Error {
        Error::invalid_argument(format_args!("{} is missing", self.describe(row)))
    }

    pub fn oversized(&self, value: impl Display, row: Option<usize>) -> Error {
        let input = self.describe(row);
        Error::invalid_argument(format_args!(
            "{input} does not fit a signed 64-bit integer: {value}"
        ))
    }

    /// The integer that a float stands for, if it surely stands for one.
    #[inline]
    pub fn whole(&self, value: f64, row: Option<usize>) -> Result<i64> {
        self.whole_with(f64::MANTISSA_DIGITS, value, row)
    }

    /// The same for a float that had so many bits of precision. From 2 to that power on, it may be
    /// the rounding of another integer.
    #[inline]
    pub fn whole_with(&self, precision: u32, value: f64, row: Option<usize>) -> Result<i64> {
        in_default_mode(|| self.to_integer(precision, value, row))
    }

    /// As `whole_with`, for a caller that has set the floating-point mode.
    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "it is whole and in range")]
    pub(super) fn to_integer(&self, precision: u32, value: f64, row: Option<usize>) -> Result<i64> {
        if value.abs() < (1_u64 << precision) as f64 && (value as i64) as f64 == value {
            return Ok(value as i64);
        }
        let cause = match value.fract() == 0.0 {
            true => "is a float too large to be exact",
            false => "is not a whole number",
        };
        Err(Error::invalid_argument(format_args!("{} {cause}: {value}", self.describe(row))))
    }

    pub(super) fn mistyped(&self) -> Error {
        let kinds = match self.kind {
            InputKind::Integer => "an integer, not bytes",
            InputKind::Bytes => "bytes, not an integer",
        };
        Error::invalid_argument(format_args!("{} takes {kinds}", self.describe(None)))
    }
}

#[doc(hidden)]
impl Constraint {
    /// Refuses a list of inputs or columns that is too short or too long.
    #[inline]
    pub fn check_count(&self, count: usize) -> Result<()> {
        match self.inputs().get(count) {
            None if count == self.inputs().len() => Ok(()),
            None => Err(self.refuse(format_args!("there are too many inputs ({count})"))),
            Some(input) => Err(input.missing(None)),
        }
    }

    /// The error for a key that names no input.
    pub fn surplus(&self, name: impl AsRef<[u8]>) -> Error {
        self.refuse(format_args!("there is no input {}", quoted(name)))
    }

    /// The place of each input among the columns of a table, which may have others.
    pub fn find_columns(&self, names: &[impl AsRef<str>]) -> Result<Vec<usize>> {
        let find = |input: &Parameter| {
            let mut places = (0..names.len()).filter(|&at| names[at].as_ref() == input.name());
            let cause = match (places.next(), places.next()) {
                (Some(place), None) => return Ok(place),
                (Some(_), Some(_)) => "is the name of more than one column".into(),
                (None, _) => format!("is missing; the table has {}", listed(names)),
            };
            Err(Error::invalid_argument(format_args!("{} {cause}", input.describe(None))))
        };
        self.inputs().iter().map(find).collect()
    }

    /// The place of each input among the fields of a record, if they name all the inputs. Otherwise
    /// it is read in order, unless that would give a field to one input while it names another.
    pub fn match_fields(&self, fields: &[impl AsRef<str>]) -> Result<Option<Vec<usize>>> {
        let place = |input: &Parameter| fields.iter().position(|it| it.as_ref() == input.name());
        if let Some(places) = self.inputs().iter().map(place).collect() {
            return Ok(Some(places));
        }
        for (field, taker) in fields.iter().map(AsRef::as_ref).zip(self.inputs()) {
            let is_named = |input: &Parameter| input.name().eq_ignore_ascii_case(field);
            if !is_named(taker) && self.inputs().iter().any(is_named) {
                return Err(self.refuse(format_args!(
                    "the fields {} do not name every input, and by place {} would be {}",
                    listed(fields),
                    quoted(field),
                    taker.describe(None)
                )));
            }
        }
        Ok(None)
    }

    #[cold]
    fn refuse(&self, cause: impl Display) -> Error {
        let names: Vec<_> = self.inputs().iter().map(|input| quoted(input.name())).collect();
        let names = if names.is_empty() { "none".into() } else { names.join(", ") };
        Error::invalid_argument(format_args!("{cause}; the rule takes {names}"))
    }
}

/// A table may have thousands of columns, so only the first are named.
fn listed(names: &[impl AsRef<str>]) -> String {
    const MAX_LISTED: usize = 20;
    let first: Vec<_> = names.iter().take(MAX_LISTED).map(|name| quoted(name.as_ref())).collect();
    match names.len() {
        0 => "none".into(),
        1..=MAX_LISTED => first.join(", "),
        count => format!("{} and {} more", first.join(", "), count - MAX_LISTED),
    }
}
