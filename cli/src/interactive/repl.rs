//! `flux-vm repl`. Scripts read its banner, its prompt and its `State:` and `Error:` lines.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};

use clap::Args;
use flux_vm_core::{Error, ErrorCode, Limits, Program, Vm};

use super::completion::Vocabulary;
use super::prompt::Prompt;
use super::view::{self, RegisterSnapshot};
use super::words::{self, Entry};
use super::{Reply, converse, print_r, say, with_console};
use crate::failure::{Cause, Failure, Result};
use crate::options::VmOptions;
use crate::outbox::{self, Outbox};
use crate::output;

const BANNER: &str = "FLUX ISA v3.0 REPL\nType 'help' for commands, 'quit' to exit\n";

const COMMANDS: &[Entry] = &[
    Entry("asm", &[], "SOURCE", "Assemble and run; `asm` may be left out"),
    Entry("run", &[], "HEX...", "Run bytecode"),
    Entry("regs", &[], "", "Show the registers"),
    Entry("mem", &[], "START [LENGTH]", "Show bytes of memory"),
    Entry("stats", &[], "", "Show the cycle count and the state"),
    Entry("reset", &[], "", "Clear the registers and the count"),
    Entry("help", &[], "[MNEMONIC]", "Show this list, or explain an instruction"),
    Entry("quit", &["exit"], "", "Leave"),
];

const EXAMPLES: &str = "
Examples:
  IMov R0, 6; IMul R1, R0, R0
  asm loop: IDec R0, 1; JumpIf R0, loop
  run 28 00 07 00
  mem 0 16";

/// Try instructions, a line at a time
#[derive(Args)]
#[command(after_help = "\
The registers and each .equ persist from line to line. --max-cycles and --timeout apply to each line.

Examples:
  flux-vm repl
  echo 'IMov R0, 6; IMul R1, R0, R0' | flux-vm repl")]
pub struct Repl {
    #[command(flatten)]
    options: VmOptions,
}

impl Repl {
    pub fn execute(&self) -> Result {
        let vm = self.options.start(&Program::default())?;
        vm.halt();
        let mut repl = ReplState {
            vm,
            limits: self.options.limits(),
            code_size: 0,
            constants: BTreeMap::new(),
        };
        say(&[BANNER.into()])?;
        let vocabulary = Vocabulary::Repl(Entry::names(COMMANDS));
        converse(Prompt::new("flux> ", "repl", vocabulary), |line| {
            let (word, rest) = words::split(line);
            match Entry::find(COMMANDS, word) {
                Some(Entry("quit", ..)) => None,
                Some(command) => Some(repl.obey(command, rest)),
                None if line.is_empty() => Some(Ok(Vec::new())),
                None if is_assembly(line) => Some(repl.assemble(line)),
                None => Some(Ok(vec!["Unknown command. Type 'help' for commands.".into()])),
            }
        })
    }
}

/// Whether the line begins with a label, a mnemonic or a directive.
fn is_assembly(line: &str) -> bool {
    let rest = line.trim_start_matches(|it: char| it.is_ascii_alphanumeric() || "_.".contains(it));
    let word = &line[..line.len() - rest.len()];
    let is_keyword = || {
        let error = Program::from_source(word.as_bytes()).err();
        !word.starts_with(|it: char| it.is_ascii_digit())
            && error.is_none_or(|error| error.code() != ErrorCode::UnknownOpcode)
    };
    !word.is_empty() && (rest.starts_with(':') || is_keyword())
}

/// The VM that the lines share.
struct ReplState {
    vm: Vm,
    limits: Limits,
    /// Of the last line that was loaded.
    code_size: usize,
    /// The latest value of each `.equ` name.
    constants: BTreeMap<String, String>,
}

impl ReplState {
    fn obey(&mut self, command: &Entry, rest: &str) -> Reply {
        let is_scripted = !io::stdin().is_terminal();
        match command.0 {
            "asm" | "run" if rest.is_empty() => Err(command.usage()),
            "asm" => self.assemble(rest),
            "run" => {
                let (mut lines, failure) = self.run(&words::hex(rest)?)?;
                lines.extend(failure.map(|failure| format!("Error: {failure}")));
                lines.push(self.state()?);
                Ok(lines)
            }
            "mem" if is_scripted => print_r::memory(command, rest, &self.vm, &self.names_in(rest)?),
            "regs" if is_scripted => {
                command.operands::<0>(rest).and_then(|_| print_r::registers(&self.vm))
            }
            "stats" if is_scripted => {
                command.operands::<0>(rest).and_then(|_| print_r::stats(&self.vm))
            }
            "mem" => view::memory(command, rest, &self.vm, &self.names_in(rest)?),
            "regs" => command.operands::<0>(rest).and_then(|_| view::registers(&self.vm)),
            "stats" => command.operands::<0>(rest).and_then(|_| view::stats(&self.vm)),
            "reset" => {
                command.operands::<0>(rest)?;
                self.vm.reset()?;
                Ok(vec!["VM reset".into()])
            }
            _ => view::help(command.operands(rest)?, COMMANDS, EXAMPLES),
        }
    }

    fn assemble(&mut self, source: &str) -> Reply {
        let program = Program::assemble_to_run(source, &self.constants)?;
        self.constants.extend(program.constants().clone());
        program.warnings().iter().for_each(output::warning);
        let (mut lines, failure) = self.run(program.code())?;
        lines.push(failure.map_or_else(|| self.state(), |it| Ok(format!("Error: {it}")))?);
        Ok(lines)
    }

    /// A program that has only the `.equ` names which `operands` use.
    fn names_in(&self, operands: &str) -> Result<Program> {
        let words = operands.split(|it: char| it.is_whitespace() || "+-".contains(it));
        let used = BTreeMap::from_iter(words.filter_map(|it| self.constants.get_key_value(it)));
        let lines = used.iter().map(|(name, value)| format!(".equ {name}, {value}\n"));
        Ok(Program::assemble_to_run(&String::from_iter(lines), &BTreeMap::new())?)
    }

    fn state(&self) -> Result<String> {
        Ok(format!("State: {}", self.vm.state()?.name()))
    }

    /// Gives what the code did, and why it failed if it did.
    fn run(&mut self, code: &[u8]) -> Result<(Vec<String>, Option<Failure>)> {
        self.load(code)?;
        let (vm, budget) = (&self.vm, self.limits.max_cycles);
        let spent = vm.stats()?.cycles_used;
        let max_cycles = budget.map(|budget| budget.saturating_add(spent));
        let limits = Limits { max_cycles, ..self.limits };
        let (before, mut outbox) = (RegisterSnapshot::of(vm)?, Outbox::default());
        let mut failure = with_console(vm, |console| outbox.run(vm, limits, console))?.err();
        if let (Some(failure), Some(budget)) = (&mut failure, budget)
            && failure.cause == Cause::Vm(ErrorCode::CycleBudgetExceeded)
        {
            failure.message = Error::cycle_budget_exceeded(budget).message().into();
        }
        let mut lines = view::messages(&outbox);
        lines.extend(before.changes(vm)?);
        if failure.is_none() && vm.waiting_on()?.is_some() {
            lines.extend(outbox::pause(vm)?.map(|pause| format!("The line {pause}")));
        }
        Ok((lines, failure))
    }

    /// Zeros, which are `Halt`, follow the code and replace what is left of the line before.
    fn load(&mut self, code: &[u8]) -> Result {
        self.vm.load(code).map_err(Failure::of_load)?;
        let memory_size = self.vm.stats()?.memory_size as usize;
        let mut padded = code.to_vec();
        padded.resize(self.code_size.max(code.len() + 1).min(memory_size), 0);
        self.code_size = code.len();
        Ok(self.vm.write_memory(0, &padded)?)
    }
}
