//! The arguments of `Fleet`'s constructor that put it on a server.

use flux_vm_core::{Error, Fleet, FleetOptions, Result};

pub fn open(
    url: Option<&[u8]>,
    name: Option<&[u8]>,
    lease: Option<f64>,
    options: FleetOptions,
) -> Result<Fleet> {
    match (url, name, lease) {
        (Some(url), Some(name), _) => {
            Fleet::join(text(url, "url")?, text(name, "name")?, lease, options)
        }
        (Some(_), None, _) => Err(Error::invalid_argument("a fleet with a url needs a name")),
        (None, None, None) => Fleet::new(options),
        (None, ..) => Err(Error::invalid_argument(
            "name and lease are for a fleet on a server, and need its url",
        )),
    }
}

/// Replacing bad bytes would make two names one fleet's.
fn text<'a>(bytes: &'a [u8], what: &str) -> Result<&'a str> {
    str::from_utf8(bytes)
        .map_err(|_| Error::invalid_argument(format_args!("a fleet's {what} must be UTF-8")))
}
