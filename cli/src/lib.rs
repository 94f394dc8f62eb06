//! The `flux-vm` command, as a library so that the Python and Node packages can run it too.

mod arguments;
mod asm;
mod blocking_io;
mod check;
mod console;
mod constraint;
mod dis;
mod failure;
mod fleet;
mod input;
mod interactive;
mod interrupt;
mod options;
mod outbox;
mod output;
mod place;
mod run;
mod save;
mod secret;
mod source;

use std::ffi::OsString;
use std::io::Write;

use clap::{CommandFactory, Parser};
use flux_vm_core::float_mode::in_default_mode;

use arguments::{Arguments, Command};
use failure::{Failure, Result};

/// Runs the command and gives its exit status. `arguments` begins with the program's name.
///
/// It flushes what it wrote, puts back any signal handler that it replaced, and never ends the
/// process.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = Vec::from_iter(arguments);
    in_default_mode(|| parse_and_execute(&arguments))
}

fn parse_and_execute(arguments: &[OsString]) -> u8 {
    let outcome = match Arguments::try_parse_from(arguments) {
        Ok(Arguments { command }) => execute(command),
        Err(error) if error.use_stderr() => {
            // An error quotes arguments, so it is made again from ones with no password.
            let again = Arguments::try_parse_from(arguments.iter().map(secret::hide_argument));
            // There is nowhere left to report a failure of stderr.
            let _ = again.err().filter(clap::Error::use_stderr).unwrap_or(error).print();
            return failure::USAGE_STATUS;
        }
        Err(help) => help.print().and_then(|()| output::stdout().flush()).map_err(Failure::from),
    };
    outcome.map_or_else(|failure| output::report(&failure), |()| 0)
}

fn execute(command: Command) -> Result {
    match command {
        Command::Run(run) => run.execute(),
        Command::Fleet(fleet) => fleet.execute(),
        Command::Asm(asm) => asm.execute(),
        Command::Dis(dis) => dis.execute(),
        Command::Check(check) => check.execute(),
        Command::Constraint(constraint) => constraint.execute(),
        Command::Repl(repl) => repl.execute(),
        Command::Debug(debug) => debug.execute(),
        Command::Completions { shell } => {
            // The generator panics if it cannot write.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "flux-vm", &mut script);
            output::print(|out| out.write_all(&script))
        }
    }
}
