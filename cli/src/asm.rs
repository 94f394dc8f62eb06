//! `flux-vm asm`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use clap::{Args, ValueHint};
use flux_vm_core::{Format, loader};

use crate::failure::{Failure, Result, reason};
use crate::input::{Input, shown};
use crate::{output, save};

/// Assemble source into a .flux file
#[derive(Args)]
#[command(after_help = "\
Examples:
  flux-vm asm factorial.asm
  flux-vm asm factorial.asm --strip -o build/factorial.flux")]
pub struct Asm {
    #[command(flatten)]
    input: Input,
    /// Where to write; - is stdout [default: FILE, with .flux in place of .asm or .txt]
    #[arg(short, long, value_name = "PATH", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Leave out the labels and line numbers
    #[arg(long)]
    strip: bool,
    /// Print nothing but warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

impl Asm {
    pub fn execute(&self) -> Result {
        let target = self.output.clone().map_or_else(|| self.default_target(), Ok)?;
        let (name, target_name) = (self.input.name(), shown(&target));
        let program = self.input.read()?;
        if self.input.format.is_none() && program.format() != Format::Source {
            return Err(Failure::input(match program.format() {
                Format::Flux => format!("{name} is assembled already; `flux-vm dis` lists it"),
                _ => format!(
                    "{name} has control characters, so it is taken for raw bytecode; \
                     --format source shows where they are, and --format raw accepts it"
                ),
            }));
        }
        let is_stdout = target.as_os_str() == "-" || save::is_stdout(&target);
        if save::is_input(&self.input, &target) {
            let target_name = if is_stdout { "stdout" } else { &target_name };
            return Err(Failure::input(format!(
                "Writing {target_name} would overwrite the input; name another file with -o"
            )));
        }
        let file = if self.strip { loader::create(program.code()) } else { program.to_bytes() }?;
        if is_stdout && io::stdout().is_terminal() {
            return Err(Failure::usage("Bytecode would garble the terminal; redirect stdout"));
        } else if is_stdout {
            return output::print(|out| out.write_all(&file));
        }
        save::write(&target, &file).map_err(|error| {
            Failure::input(format!("Cannot write {target_name}: {}", reason(&error)))
        })?;
        if self.quiet {
            return Ok(());
        }
        output::print(|out| {
            writeln!(out, "Assembling {name}...\nOutput written to: {target_name}")?;
            writeln!(out, "Bytecode size: {} bytes\n\nDisassembly:", program.code().len())?;
            program.write_listing(out)
        })
    }

    fn default_target(&self) -> Result<PathBuf> {
        if self.input.is_stdin() {
            return Err(Failure::usage("Source from stdin has no name; give one with -o"));
        }
        Ok(match self.input.is_named_as_source() || self.input.has_extension("flux") {
            true => self.input.path.with_extension("flux"),
            false => self.input.path.with_added_extension("flux"),
        })
    }
}
