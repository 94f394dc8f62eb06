//! `flux-vm dis`.

use std::io::Write;

use clap::Args;

use crate::failure::Result;
use crate::input::Input;
use crate::output;

/// List a program's instructions
#[derive(Args)]
#[command(after_help = "\
Examples:
  flux-vm dis factorial.flux
  flux-vm dis --source factorial.flux > copy.asm")]
pub struct Dis {
    #[command(flatten)]
    input: Input,
    /// Print only source, which assembles back to the same bytes
    #[arg(long)]
    source: bool,
}

impl Dis {
    pub fn execute(&self) -> Result {
        let program = self.input.read()?;
        output::print(|out| {
            if self.source && program.code().is_empty() && program.symbols().next().is_none() {
                // An empty file would be refused.
                return writeln!(out, "# There is no code.");
            } else if self.source {
                return program.write_source(out);
            }
            writeln!(out, "Disassembly of {}:", self.input.name())?;
            program.write_listing(out)
        })
    }
}
