//! The arguments of `run` and `call`, and places in the code.

use std::borrow::Cow;

use flux_vm_core::{Entry, Error, Limits, MAX_CALL_ARGUMENTS};
use pyo3::exceptions::PyOverflowError;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyMapping, PyString, PyTuple};

use crate::convert::real;
use crate::exception::Outcome;
use crate::integer::Integer;
use crate::type_error::{name_parameter, wrong_type};

/// The limits, and the budget as an error should quote it.
pub fn limits<'py>(
    max_cycles: Option<&Bound<'py, PyAny>>,
    timeout: Option<&Bound<'_, PyAny>>,
) -> PyResult<(Limits, Integer<'py>)> {
    let budget = max_cycles.map(|budget| Integer::new(budget, "max_cycles")).transpose()?;
    let timeout = timeout.map(|seconds| real(seconds, "timeout")).transpose()?;
    let limits = Limits { max_cycles: budget.as_ref().map(|budget| budget.value), timeout };
    Ok((limits, budget.unwrap_or_default()))
}

/// A label or an address.
pub struct Place<'a, 'py> {
    label: Option<Cow<'a, str>>,
    pub address: Integer<'py>,
}

impl<'a, 'py> Place<'a, 'py> {
    #[inline]
    pub fn new(place: &'a Bound<'py, PyAny>, name: &str) -> PyResult<Self> {
        let label = place.cast::<PyString>().ok().map(|label| label.to_string_lossy());
        let address = match label {
            Some(_) => Integer::default(),
            None => Integer::expecting(place, name, "a label or an address")?,
        };
        Ok(Self { label, address })
    }

    pub fn entry(&self) -> Entry<'_> {
        self.label.as_deref().map_or(Entry::Address(self.address.value), Entry::Label)
    }
}

/// The `args` of a call. Those beyond `count` are 0.
#[derive(Default)]
pub struct Arguments<'py> {
    pub integers: [Integer<'py>; MAX_CALL_ARGUMENTS],
    pub count: usize,
}

impl<'py> Arguments<'py> {
    pub fn new(args: &Bound<'py, PyAny>) -> Outcome<Self> {
        const EXPECTED: &str = "a sequence of integers";
        let is_usual = args.is_instance_of::<PyTuple>() || args.is_instance_of::<PyList>();
        if !is_usual && (args.is_instance_of::<PyString>() || args.cast::<PyMapping>().is_ok()) {
            return Err(wrong_type(args, "args", EXPECTED).into());
        }
        let refuse = |error| name_parameter(error, args, "args", EXPECTED);
        let count = match args.len() {
            Ok(count @ 0..=MAX_CALL_ARGUMENTS) => count,
            Ok(count) => return Err(Error::too_many_arguments(count).into()),
            Err(error) if error.is_instance_of::<PyOverflowError>(args.py()) => {
                return Err(Error::too_many_arguments("that many").into());
            }
            Err(error) => return Err(refuse(error).into()),
        };
        let mut arguments = Self { count, ..Self::default() };
        for (index, integer) in arguments.integers[..count].iter_mut().enumerate() {
            *integer = Integer::new(&args.get_item(index).map_err(refuse)?, "each of args")?;
        }
        Ok(arguments)
    }
}
