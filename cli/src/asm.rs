//! `flux-vm asm`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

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
            return Err(Failure::input(format!(
                "{name} is bytecode, not source; `flux-vm dis` lists it, and --format overrides this"
            )));
        }
        let is_stdout = target.as_os_str() == "-" || save::is_stdout(&target);
        if save::is_input(&self.input, &target) {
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
        Ok(target_of(&self.input.path))
    }
}

fn target_of(source: &Path) -> PathBuf {
    let has = |wanted| source.extension().is_some_and(|found| found.eq_ignore_ascii_case(wanted));
    match ["asm", "txt", "flux"].into_iter().any(has) {
        true => source.with_extension("flux"),
        false => source.with_added_extension("flux"),
    }
}
