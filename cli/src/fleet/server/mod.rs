//! A fleet that lives on a Redis server.

mod address;
mod delete;
mod hosting;
mod leases;
mod options;
mod run;
mod share;
mod status;

use clap::Subcommand;

use crate::failure::Result;
pub use hosting::Hosting;
pub use options::{KEYS, ServerConfig, ServerOptions};
pub use run::ServerRun;

#[derive(Subcommand)]
pub enum Operation {
    Status(status::Status),
    Delete(delete::Delete),
}

impl Operation {
    pub fn execute(&self) -> Result {
        match self {
            Self::Status(status) => status.execute(),
            Self::Delete(delete) => delete.execute(),
        }
    }
}
