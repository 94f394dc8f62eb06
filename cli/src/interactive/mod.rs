//! `flux-vm repl` and `flux-vm debug`: a prompt, and commands that answer in lines.

mod completion;
mod debug;
mod print_r;
mod prompt;
mod repl;
mod view;
mod words;

use std::io::{BufWriter, Write};

use flux_vm_core::Vm;

pub use debug::Debug;
pub use repl::Repl;

use crate::blocking_io;
use crate::console::Console;
use crate::failure::Result;
use crate::interrupt::{self, Catcher};
use crate::output;
use prompt::{Line, Prompt};

/// What a command prints. A failure is printed too, and the prompt returns.
type Reply = Result<Vec<String>>;

/// Answers each line, until `answer` gives nothing or the input ends.
fn converse(mut prompt: Prompt, mut answer: impl FnMut(&str) -> Option<Reply>) -> Result {
    let _catcher = Catcher::install();
    loop {
        let reply = match prompt.read()? {
            Line::End => return Ok(()),
            Line::Refused(failure) => Err(failure),
            Line::Text(text) if words::is_comment(text.trim_start()) => continue,
            Line::Text(text) => {
                // A key that was pressed before the command is not meant for it.
                let _ = interrupt::check();
                let Some(reply) = answer(text.trim()) else { return Ok(()) };
                reply
            }
        };
        match reply {
            Ok(lines) => say(&lines)?,
            Err(failure) if failure.is_of_output() => return Err(failure),
            Err(failure) => say(&[format!("Error: {failure}")])?,
        }
    }
}

fn say(lines: &[String]) -> Result {
    output::print(|out| lines.iter().try_for_each(|line| writeln!(out, "{line}")))
}

/// Runs code with the console agents, which have stdin only until the next prompt. The outer
/// failure is of the output.
fn with_console<T>(
    vm: &Vm,
    run: impl FnOnce(&mut Console<'_, blocking_io::Stdin, BufWriter<blocking_io::Stdout>>) -> Result<T>,
) -> Result<Result<T>> {
    let mut console = Console::new(vm, blocking_io::stdin(), output::stdout())?;
    let outcome = run(&mut console);
    prompt::leave_echo(&outcome, &mut console.output)?;
    console.end_line()?;
    match outcome {
        Err(failure) if failure.is_of_output() => Err(failure),
        outcome => Ok(outcome),
    }
}
