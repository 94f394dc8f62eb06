//! The arguments that put a fleet on a server.

use std::borrow::Cow;

use flux_vm_core::{Error, Fleet, FleetOptions};
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::convert::real;
use crate::exception::Outcome;
use crate::type_error::wrong_type;
use crate::warnings;

/// Joins a fleet if there is a URL, and else makes one of this process's own.
pub fn open(
    py: Python<'_>,
    url: Option<&Bound<'_, PyAny>>,
    name: Option<&Bound<'_, PyAny>>,
    lease: Option<&Bound<'_, PyAny>>,
    options: FleetOptions,
) -> Outcome<Fleet> {
    let url = url.map(|url| exact_text(url, "url")).transpose()?;
    let name = name.map(|name| exact_text(name, "name")).transpose()?;
    let lease = lease.map(|seconds| real(seconds, "lease")).transpose()?;
    let fleet = py.detach(|| Fleet::open(url.as_deref(), name.as_deref(), lease, options))?;
    warnings::issue(py, fleet.warnings())?;
    Ok(fleet)
}

/// Replacing lone surrogates would make two names one, and Python's own error holds the whole text,
/// password and all.
fn exact_text<'a>(object: &'a Bound<'_, PyAny>, name: &str) -> Outcome<Cow<'a, str>> {
    let string = object.cast::<PyString>().map_err(|_| wrong_type(object, name, "a str"))?;
    let refusal = |_| Error::invalid_argument(format_args!("{name} has a lone surrogate")).into();
    string.to_cow().map_err(refusal)
}
