//! The arguments of `Fleet`'s constructor that put it on a server.

use flux_vm_core::{Error, Fleet, FleetOptions, Result};

pub fn open(
    url: Option<&[u8]>,
    name: Option<&[u8]>,
    lease: Option<f64>,
    options: FleetOptions,
) -> Result<Fleet> {
    let url = url.map(|url| text(url, "url")).transpose()?;
    Fleet::open(url, name.map(|name| text(name, "name")).transpose()?, lease, options)
}

/// Replacing bad bytes would make two names one fleet's.
fn text<'a>(bytes: &'a [u8], what: &str) -> Result<&'a str> {
    str::from_utf8(bytes)
        .map_err(|_| Error::invalid_argument(format_args!("a fleet's {what} must be UTF-8")))
}
