//! `flux-vm debug`.

mod breakpoints;
mod calls;
mod inspect;
mod stepping;

use clap::Args;
use flux_vm_core::State;

use super::completion::Vocabulary;
use super::prompt::Prompt;
use super::view::{self, RegisterSnapshot};
use super::words::{self, Entry};
use super::{Reply, converse, say, with_console};
use crate::failure::{Failure, Result};
use crate::input::{Input, Loaded};
use crate::options::{Register, Setting, VmOptions};
use crate::outbox::{self, Outbox};
use breakpoints::Breakpoints;
use stepping::{Goal, Process};

const COMMANDS: &[Entry] = &[
    Entry("step", &["s", "si"], "[COUNT]", "Run an instruction"),
    Entry("next", &["n", "ni"], "[COUNT]", "Run an instruction, or a whole call"),
    Entry("finish", &["fin"], "", "Run until this routine returns"),
    Entry("continue", &["c"], "", "Run until something stops the program"),
    Entry("restart", &[], "", "Load the program afresh; breakpoints stay"),
    Entry("run", &["r"], "", "Restart and continue"),
    Entry("break", &["b"], "[PLACE]", "Stop before a place"),
    Entry("delete", &["d"], "[NUMBER]", "Remove a breakpoint, or all"),
    Entry("clear", &[], "[PLACE]", "Remove the breakpoint at a place"),
    Entry("breakpoints", &[], "", "List the breakpoints"),
    Entry("regs", &["registers"], "", "Show the registers"),
    Entry("print", &["p"], "VALUE", "Show a value, or a float or vector register"),
    Entry("set", &[], "REGISTER = VALUE", "Change a register or PC"),
    Entry("mem", &["x", "memory"], "VALUE [COUNT]", "Show bytes of memory"),
    Entry("words", &[], "VALUE [COUNT]", "Show integers in memory"),
    Entry("list", &["l"], "[PLACE]", "Show the source around a place"),
    Entry(
        "disassemble",
        &["dis"],
        "[PLACE] [COUNT]",
        "Show instructions, as they are in memory now",
    ),
    Entry("backtrace", &["bt", "where"], "[COUNT]", "Show the calls in progress"),
    Entry("stats", &[], "", "Show the cycle count and the state"),
    Entry("info", &["i"], "breakpoints|registers", "As `breakpoints` and `regs`"),
    Entry("deliver", &[], "AGENT VALUE", "Send the program a message from an agent"),
    Entry("help", &["h"], "[MNEMONIC]", "Show this list, or explain an instruction"),
    Entry("quit", &["q", "exit"], "", "Leave"),
];

const FOOTER: &str = "
A PLACE is a label, a line number or an address: loop, 12, 0x1C, *28. Left out, it is here.
A VALUE is a number, a label, an integer register, or a sum with no spaces: table+8, SP+4.
On a terminal, an empty line repeats `step` or `next`.";

/// Step through a program, with breakpoints
#[derive(Args)]
#[command(after_help = "\
--max-cycles and --timeout apply to each command. Type `help` at the prompt for the commands.

Examples:
  flux-vm debug factorial.asm --set A0=5
  printf 'break loop\\ncontinue\\nregs\\n' | flux-vm debug factorial.asm --set A0=5")]
pub struct Debug {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    options: VmOptions,
}

impl Debug {
    pub fn execute(&self) -> Result {
        if self.input.is_stdin() {
            return Err(Failure::usage("debug reads its commands from stdin, so give it a file"));
        }
        let loaded = self.input.load()?;
        let process = Process::new(self.options.start(&loaded.program)?)?;
        let vocabulary = Vocabulary::Debugger(Entry::names(COMMANDS), loaded.program.clone());
        say(&[format!("Debugging {}. Type 'help' for commands.", loaded.name)])?;
        let breakpoints = Breakpoints::default();
        let mut debugger = Debugger { options: &self.options, loaded, process, breakpoints };
        say(&debugger.here()?)?;

        let mut repeated = String::new();
        converse(Prompt::new("debug> ", "debug", vocabulary), |line| {
            let previous = std::mem::take(&mut repeated);
            let line = if line.is_empty() { &previous } else { line };
            let (word, rest) = words::split(line);
            match Entry::find(COMMANDS, word) {
                Some(Entry("quit", ..)) => None,
                Some(command) => {
                    if matches!(command.0, "step" | "next") {
                        repeated = line.to_owned();
                    }
                    Some(debugger.obey(command, rest))
                }
                None if line.is_empty() => Some(Ok(Vec::new())),
                None => Some(Ok(vec!["Unknown command. Type 'help' for commands.".into()])),
            }
        })
    }
}

struct Debugger<'a> {
    options: &'a VmOptions,
    loaded: Loaded,
    process: Process,
    breakpoints: Breakpoints,
}

impl Debugger<'_> {
    fn obey(&mut self, command: &Entry, rest: &str) -> Reply {
        let (vm, program) = (&self.process.vm, &self.loaded.program);
        if command.2.is_empty() {
            command.operands::<0>(rest)?;
        }
        let operand = || command.operands(rest).map(|[operand]| operand);
        let count = |default| operand()?.map_or(Ok(default), |text| words::count(text, i64::MAX));
        match command.0 {
            "step" => self.advance(Goal::Steps(count(1)?)),
            "next" => self.advance(Goal::StepsOverCalls(count(1)?)),
            "finish" if self.process.calls.depth() == 0 => {
                Err(Failure::usage("No call is in progress"))
            }
            "finish" => self.advance(Goal::Return),
            "continue" => self.advance(Goal::End),
            "restart" => self.restart().and_then(|()| self.here()),
            "run" => self.restart().and_then(|()| match self.breakpoint_here() {
                Some(line) => Ok([vec![line], self.here()?].concat()),
                None => self.advance(Goal::End),
            }),
            "break" => self.add_breakpoint(self.place(operand()?)?),
            "delete" => self.delete_breakpoints(operand()?),
            "clear" => self.clear_breakpoint(self.place(operand()?)?),
            "breakpoints" => Ok(self.list_breakpoints()),
            "regs" => view::registers(vm),
            "info" => match operand()?.ok_or_else(|| command.usage())? {
                topic if "breakpoints".starts_with(topic) => Ok(self.list_breakpoints()),
                topic if "registers".starts_with(topic) => view::registers(vm),
                _ => Err(command.usage()),
            },
            "print" => self.print(operand()?.ok_or_else(|| command.usage())?),
            "set" => self.set(rest),
            "mem" | "words" => view::memory(command, rest, vm, program),
            "list" => self.list(self.place(operand()?)?),
            "disassemble" => self.disassemble(command.operands(rest)?),
            "backtrace" => Ok(self.backtrace(operand()?)?),
            "stats" => view::stats(vm),
            "deliver" => {
                let [Some(agent), Some(value)] = command.operands(rest)? else {
                    return Err(command.usage());
                };
                vm.deliver(words::value(agent, vm, program)?, words::value(value, vm, program)?)?;
                Ok(Vec::new())
            }
            _ => view::help([operand()?], COMMANDS, FOOTER),
        }
    }

    fn advance(&mut self, goal: Goal) -> Reply {
        if self.process.has_halted {
            return Err(Failure::usage("The program has halted; `restart` loads it afresh"));
        }
        let (vm, limits) = (self.process.vm.clone(), self.options.limits());
        let (before, mut outbox) = (RegisterSnapshot::of(&vm)?, Outbox::default());
        let outcome =
            with_console(&vm, |console| self.process.advance(goal, limits, console, &mut outbox))?;
        outbox.keep(vm.take_messages()?);

        let mut lines = view::messages(&outbox);
        lines.extend(before.changes(&vm)?);
        match outcome {
            // A character that cannot be printed fails once its instruction has completed.
            Err(failure) if failure.pc.is_some_and(|pc| pc != self.process.at) => {
                lines.push(format!("Error: {}", failure.within(&self.loaded)));
            }
            Err(failure) => lines.push(format!("Error: {}", failure.message)),
            Ok(()) if vm.state()? == State::Halted => {
                let cycles = vm.stats()?.cycles_used;
                lines.push(format!("The program halted at cycle {cycles}"));
                return Ok(lines);
            }
            Ok(()) => lines.extend(match outbox::pause(&vm)? {
                Some(pause) => Some(format!("The program {pause}")),
                None => self.breakpoint_here(),
            }),
        }
        Ok([lines, self.here()?].concat())
    }

    fn restart(&mut self) -> Result {
        let vm = self.options.start(&self.loaded.program)?;
        for address in self.process.vm.breakpoints()? {
            vm.add_breakpoint(flux_vm_core::Entry::Address(address))?;
        }
        self.process = Process::new(vm)?;
        Ok(())
    }

    fn set(&mut self, text: &str) -> Reply {
        let (name, value) = text.split_once('=').unwrap_or_else(|| words::split(text));
        let name = name.trim().trim_start_matches('$');
        if value.trim().is_empty() {
            return Err(Failure::usage("Write `set REGISTER = VALUE`"));
        }
        let setting = Setting::parse(&format!("{name}={value}")).map_err(|choices| {
            Failure::usage(format!("Cannot set {}: {choices}", words::quoted(name)))
        })?;
        let Process { vm, at, has_halted, .. } = &mut self.process;
        setting.apply(vm, &self.loaded.program)?;
        if !matches!(Register::named(name), Some(Register::Pc)) {
            return self.print(name);
        }
        (*at, *has_halted) = (vm.pc()?, false);
        self.here()
    }
}
