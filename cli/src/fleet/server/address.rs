//! Which fleet, on which server.

use clap::Args;
use flux_vm_core::{Fleet, FleetOptions, printable};

use crate::failure::{Failure, Result};
use crate::{output, secret};

const URL_VARIABLE: &str = "FLUX_VM_URL";

/// It has no `Debug`, for it may hold a password.
#[derive(Args)]
pub struct Address {
    /// The server: redis://, rediss:// or unix:// [default: $FLUX_VM_URL]
    #[arg(long)]
    url: Option<String>,
    /// The fleet's name on the server
    #[arg(long)]
    name: String,
}

impl Address {
    pub fn join(&self) -> Result<Fleet> {
        let url = choose_url(self.url.as_deref(), None)?;
        join(&url, &self.name, None, FleetOptions::default())
    }
}

/// The variable is read here, and not by clap, so that `--help` cannot show it.
pub fn choose_url(option: Option<&str>, file: Option<&str>) -> Result<String> {
    let variable = std::env::var_os(URL_VARIABLE).filter(|url| !url.is_empty());
    match (option, variable, file) {
        (Some(url), ..) | (None, None, Some(url)) => Ok(url.into()),
        (None, Some(url), _) => {
            url.into_string().map_err(|_| Failure::usage(format!("{URL_VARIABLE} is not UTF-8")))
        }
        (None, None, None) => Err(Failure::usage(format!(
            "A fleet with a name lives on a server: give its URL with --url or in {URL_VARIABLE}"
        ))),
    }
}

pub fn join(url: &str, name: &str, lease: Option<f64>, options: FleetOptions) -> Result<Fleet> {
    if secret::hide(name) != name {
        return Err(Failure::usage("The fleet's name looks like a URL, which belongs to --url"));
    }
    let fleet = Fleet::join(url, name, lease, options)?;
    fleet.warnings().iter().for_each(output::warning);
    Ok(fleet)
}

/// ``fleet `orders` at 127.0.0.1:6379``.
pub fn title(fleet: &Fleet) -> String {
    let [name, server] = [fleet.name(), fleet.server()].map(|it| printable(it.unwrap_or("")));
    format!("fleet `{name}` at {server}")
}

pub fn absent(fleet: &Fleet) -> Failure {
    Failure::input(format!("There is no {}", title(fleet)))
}
