//! `flux-vm check`.

use std::io::Write;

use clap::Args;
use flux_vm_core::Format;

use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::output;

/// Report errors and likely mistakes, without running
#[derive(Args)]
#[command(after_help = "\
Examples:
  flux-vm check factorial.asm
  flux-vm check --strict factorial.flux
  flux-vm check --notes ported.asm")]
pub struct Check {
    #[command(flatten)]
    input: Input,
    /// Exit with 1 after a warning too
    #[arg(long)]
    strict: bool,
    /// List what the pure-PHP package did otherwise, and do not only count it
    #[arg(long)]
    notes: bool,
}

impl Check {
    pub fn execute(&self) -> Result {
        let name = self.input.name();
        let mut reader = self.input.open()?;
        // A stray control character is then shown, where it would have made the file raw bytecode.
        let format = self.input.seems_source(&mut reader).then_some(Format::Source);
        let remarks = flux_vm_core::check(&name, reader, format.or(self.input.format))?;
        for remark in &remarks {
            if !remark.is_note() {
                output::warning(remark);
            } else if self.notes {
                output::note(remark);
            }
        }
        let notes = remarks.iter().filter(|remark| remark.is_note()).count();
        if notes > 0 && !self.notes {
            let (differences, them) =
                (count(notes, "difference"), if notes == 1 { "it" } else { "them" });
            output::note(format_args!(
                "{name}: {differences} from the pure-PHP package; --notes lists {them}"
            ));
        }
        let warnings = remarks.len() - notes;
        let summary = format!("{name}: {}, {}", count(warnings, "warning"), count(notes, "note"));
        if self.strict && warnings > 0 {
            return Err(Failure::input(summary));
        }
        output::print(|out| writeln!(out, "{summary}"))
    }
}

fn count(number: usize, noun: &str) -> String {
    match number {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        _ => format!("{number} {noun}s"),
    }
}
