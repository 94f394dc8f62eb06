//! Python's integers, which have no limit, for a core that takes 64 bits.

use std::fmt;

use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;

use crate::type_error::name_parameter;

/// A message gives the size of a longer number in place of its digits.
const LONGEST_QUOTED_BITS: u64 = 256;

/// An argument with `__index__`.
#[derive(Default)]
pub struct Integer<'py> {
    /// Saturated, so that the core refuses a huge number as it does a large one.
    pub value: i64,
    /// The number itself, if `value` is not.
    oversized: Option<Bound<'py, PyAny>>,
}

impl<'py> Integer<'py> {
    #[inline]
    pub fn new(object: &Bound<'py, PyAny>, name: &str) -> PyResult<Self> {
        Self::expecting(object, name, "an integer")
    }

    /// For a parameter that takes more than integers, as `expected` says.
    #[inline]
    pub fn expecting(object: &Bound<'py, PyAny>, name: &str, expected: &str) -> PyResult<Self> {
        match object.extract::<i64>() {
            Ok(value) => Ok(value.into()),
            Err(error) => Self::saturate(object, name_parameter(error, object, name, expected)),
        }
    }

    #[cold]
    fn saturate(object: &Bound<'py, PyAny>, error: PyErr) -> PyResult<Self> {
        if !error.is_instance_of::<PyOverflowError>(object.py()) {
            return Err(error);
        }
        let number = object.call_method0("__index__")?;
        let value = if number.lt(0)? { i64::MIN } else { i64::MAX };
        Ok(Self { value, oversized: Some(number) })
    }

    pub fn is_exact(&self) -> bool {
        self.oversized.is_none()
    }

    /// `message` with the number itself in place of the saturated value, if that is in it.
    pub fn quote_in(&self, message: &str) -> Option<String> {
        let number = self.oversized.as_ref()?;
        let spellings = [(self.value.to_string(), "d"), (format!("{:#x}", self.value), "#x")];
        let (saturated, format) = spellings.iter().find(|(text, _)| message.contains(text))?;
        Some(message.replacen(saturated, &spell(number, format).ok()?, 1))
    }
}

impl From<i64> for Integer<'_> {
    #[inline]
    fn from(value: i64) -> Self {
        Self { value, oversized: None }
    }
}

/// The number itself, even if `value` is not.
impl fmt::Display for Integer<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = self.value.to_string();
        out.write_str(&self.quote_in(&digits).unwrap_or(digits))
    }
}

fn spell(number: &Bound<'_, PyAny>, format: &str) -> PyResult<String> {
    match number.call_method0("bit_length")?.extract()? {
        0..=LONGEST_QUOTED_BITS => number.call_method1("__format__", (format,))?.extract(),
        bits => Ok(format!("<a number of {bits} bits>")),
    }
}
