//! `flux-vm run`.

pub mod json;
mod observer;
mod profile;
mod report;

use std::io::{self, IsTerminal, Write};

use clap::Args;
use flux_vm_core::Vm;

use crate::blocking_io;
use crate::console::Console;
use crate::failure::Result;
use crate::input::{Input, Loaded};
use crate::interrupt::Catcher;
use crate::options::VmOptions;
use crate::outbox::{self, Outbox};
use crate::output;
use observer::Observer;
use profile::Profile;

/// Run a program
///
/// A message to agent 238 prints its value in decimal, and one to 237 prints it as a character.
/// `AAsk 236` reads an integer from stdin.
#[derive(Args)]
#[command(after_help = "\
Examples:
  flux-vm run factorial.asm --set A0=5
  flux-vm run stranger.flux --max-cycles 1_000_000 --memory 4K
  echo 3 4 | flux-vm run --quiet sum.asm")]
pub struct Run {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    options: VmOptions,
    /// Print the program's output alone
    #[arg(short, long, conflicts_with = "json")]
    quiet: bool,
    /// Print only one JSON object, with regs, stats, output and error
    #[arg(long)]
    json: bool,
    /// Print each instruction on stderr before it runs
    #[arg(long)]
    trace: bool,
    /// Count the cycles spent under each label
    #[arg(long)]
    profile: bool,
}

/// What a run leaves besides the VM and the output.
struct Record<'a> {
    outcome: Result,
    outbox: Outbox,
    profile: Option<Profile<'a>>,
}

impl Run {
    pub fn execute(&self) -> Result {
        let start = |loaded: Loaded| Ok((self.options.start(&loaded.program)?, loaded));
        let (vm, loaded) = match self.input.load().and_then(start) {
            Err(failure) if self.json => {
                // If this cannot be printed, why the program did not start still matters more.
                let _ = output::print(|out| json::write_refusal(out, &failure));
                return Err(failure);
            }
            started => started?,
        };
        if self.json { self.print_json(&vm, &loaded) } else { self.print_text(&vm, &loaded) }?;
        if let Some(pause) = outbox::pause(&vm)? {
            // A wait stays at its instruction, and the one byte of `Yield` is behind.
            let place = loaded.place(vm.pc()? - i64::from(vm.waiting_on()?.is_none()));
            output::note(format_args!("The program has not halted: it {pause}\n{place}"));
        }
        Ok(())
    }

    fn print_text(&self, vm: &Vm, loaded: &Loaded) -> Result {
        let mut console = Console::new(vm, blocking_io::stdin(), output::stdout())?;
        if !self.quiet {
            report::opening(&mut console.output, &loaded.name, vm)?;
        }
        let record = self.run(vm, loaded, &mut console)?;
        let printed = self.print_ending(vm, &mut console, &record);
        // A fault is reported even if the final state could not be printed.
        record.outcome.and(printed)
    }

    fn print_ending(
        &self,
        vm: &Vm,
        console: &mut Console<blocking_io::Stdin, impl Write>,
        record: &Record,
    ) -> Result {
        // On a terminal, an error or the shell's prompt would begin in the middle of the line.
        if !self.quiet || io::stdout().is_terminal() {
            console.end_line()?;
        }
        if !self.quiet {
            report::closing(&mut console.output, vm, &record.outbox)?;
        }
        console.output.flush()?;
        let Some(profile) = &record.profile else { return Ok(()) };
        match self.quiet {
            true => Ok(profile.write(&mut blocking_io::stderr())?),
            false => output::print(|out| profile.write(out)),
        }
    }

    fn print_json(&self, vm: &Vm, loaded: &Loaded) -> Result {
        let mut console = Console::new(vm, blocking_io::stdin(), json::Capture::default())?;
        let record = self.run(vm, loaded, &mut console)?;
        let mut out = output::stdout();
        let printed = json::write(&mut out, vm, &console.output, &record);
        record.outcome.and(printed.and_then(|()| Ok(out.flush()?)))
    }

    /// Fails only if nothing more can be printed; the program's own failure is in the record.
    fn run<'a>(
        &self,
        vm: &Vm,
        loaded: &'a Loaded,
        console: &mut Console<blocking_io::Stdin, impl Write>,
    ) -> Result<Record<'a>> {
        vm.set_tracing(self.trace || self.profile)?;
        let mut profile = self.profile.then(|| Profile::new(&loaded.program));
        let mut observer = Observer::new(console, self.trace, profile.as_mut())?;
        let mut outbox = Outbox::default();
        let catcher = Catcher::install();
        let outcome = outbox.run(vm, self.options.limits(), &mut observer);
        drop(catcher);
        match outcome.map_err(|failure| failure.within(loaded)) {
            Err(failure) if failure.is_of_output() => Err(failure),
            outcome => {
                observer.finish(vm.stats()?.cycles_used)?;
                Ok(Record { outcome, outbox, profile })
            }
        }
    }
}
