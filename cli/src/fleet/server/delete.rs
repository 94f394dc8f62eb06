//! `flux-vm fleet delete`.

use std::io::Write;

use clap::Args;
use flux_vm_core::ErrorCode;

use super::address::{Address, absent, title};
use crate::failure::{Cause, Failure, Result};
use crate::output;

/// Delete a fleet from its server, with all its agents and messages
#[derive(Args)]
pub struct Delete {
    #[command(flatten)]
    address: Address,
    /// Delete it even while a process holds some of its agents
    #[arg(long)]
    force: bool,
}

impl Delete {
    pub fn execute(&self) -> Result {
        let fleet = self.address.join()?;
        match fleet.delete(self.force) {
            Ok(true) => output::print(|out| writeln!(out, "Deleted the {}", title(&fleet))),
            Ok(false) => Err(absent(&fleet)),
            Err(error) if error.code() == ErrorCode::Busy => {
                let message = format!("{}; stop that process, or give --force", error.message());
                Err(Failure::new(Cause::Vm(error.code()), message))
            }
            Err(error) => Err(error.into()),
        }
    }
}
