//! `flux-vm fleet`.

mod agent_table;
mod document;
mod ending;
mod file;
mod inline;
mod json;
mod recipe;
mod report;
mod server;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use flux_vm_core::{Engine, Limits};

use crate::console::Console;
use crate::failure::{Failure, Result, reason};
use crate::input::{Input, shown};
use crate::options::{engine_parser, parse_count, parse_seconds};
use crate::run::json::Capture;
use crate::{blocking_io, output, save};
use ending::Ending;
use file::Plan;
use server::{Hosting, Operation, ServerOptions};

const MAX_TRACED: u32 = 1_000_000;
/// Mermaid refuses much longer diagrams.
const MAX_DRAWN: u32 = 1000;

/// Run a fleet of agents that a TOML file describes
///
/// Each [[agent]] has an id, and a program or its source. The fleet runs until no agent can go on.
/// With a name it lives on a Redis server, where other processes can share it or take it over.
#[derive(Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(disable_help_subcommand = true)]
#[command(after_help = "\
Examples:
  flux-vm fleet fleet.toml
  flux-vm fleet fleet.toml --threads 4 --max-cycles 1_000_000
  flux-vm fleet fleet.toml --mermaid messages.mmd
  flux-vm fleet fleet.toml --url redis://127.0.0.1 --name orders --resume
  flux-vm fleet status --url redis://127.0.0.1 --name orders")]
pub struct Fleet {
    #[command(subcommand)]
    operation: Option<Operation>,
    /// The fleet's file; - is stdin
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath, required = true)]
    path: Option<PathBuf>,
    /// Stop each agent after this many instructions [default: the file's, or none]
    #[arg(long, value_name = "COUNT", value_parser = parse_count)]
    max_cycles: Option<i64>,
    /// Stop after this much time
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<f64>,
    /// Run agents on this many threads, with the same result [default: the file's, or 1]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(i64).range(file::THREADS))]
    threads: Option<i64>,
    /// How to run the code [default: $FLUX_VM_ENGINE, or auto]
    #[arg(long, value_parser = engine_parser())]
    engine: Option<Engine>,
    /// List the messages on stderr after the run
    #[arg(long)]
    trace: bool,
    /// Write the messages as a Mermaid sequence diagram; - is stdout
    #[arg(long, value_name = "PATH", value_hint = ValueHint::FilePath)]
    mermaid: Option<PathBuf>,
    /// Print only one JSON object, with report, output and error
    #[arg(long)]
    json: bool,
    /// Print the agents' output alone
    #[arg(short, long, conflicts_with = "json")]
    quiet: bool,
    #[command(flatten)]
    server: ServerOptions,
}

fn is_stdout(path: &Path) -> bool {
    path.as_os_str() == "-" || save::is_stdout(path)
}

impl Fleet {
    pub fn execute(&self) -> Result {
        if let Some(operation) = &self.operation {
            return operation.execute();
        }
        let draws_on_stdout = self.mermaid.as_deref().is_some_and(is_stdout);
        if draws_on_stdout && self.json {
            return Err(Failure::usage("--json needs stdout to itself; give --mermaid a file"));
        }
        let (plan, hosting) = self.prepare().inspect_err(|failure| {
            if self.json {
                // If this cannot be printed, why the fleet did not start still matters more.
                let _ = output::print(|out| json::write_refusal(out, failure));
            }
        })?;
        let hosting = hosting.as_ref();
        match (self.json, draws_on_stdout) {
            (true, _) => self.print_json(&plan, hosting),
            (_, true) => {
                self.print_text(&plan, hosting, BufWriter::new(blocking_io::stderr()), true)
            }
            _ => self.print_text(&plan, hosting, output::stdout(), io::stdout().is_terminal()),
        }
    }

    fn prepare(&self) -> Result<(Plan, Option<Hosting>)> {
        let path = self.path.as_ref().expect("clap requires a file or an operation");
        if let Some(word @ ("status" | "delete")) = path.to_str().filter(|_| !path.exists()) {
            return Err(Failure::usage(format!("Write `flux-vm fleet {word}` before its options")));
        }
        let engine = self.engine.map_or_else(|| Engine::select(None), Ok)?;
        let input = |path: &PathBuf| Input { path: path.clone(), format: None };
        let (mut plan, config) = Plan::read(&input(path), self.threads, engine, &self.server)?;
        if let Some(target) = &self.mermaid {
            let mut inputs = plan.programs.keys().chain([path]).map(input);
            if inputs.any(|input| save::is_input(&input, target)) {
                return Err(Failure::input(format!(
                    "Writing {} would overwrite an input; give --mermaid another file",
                    shown(target)
                )));
            }
        }
        let hosting = config.map(|config| Hosting::begin(&mut plan, &config)).transpose()?;
        if self.mermaid.is_some() {
            plan.fleet.set_trace_limit(MAX_DRAWN.into())?;
        }
        if self.trace {
            plan.fleet.set_trace_limit(MAX_TRACED.into())?;
        }
        Ok((plan, hosting))
    }

    fn limits(&self, plan: &Plan) -> Limits {
        Limits { max_cycles: self.max_cycles.or(plan.max_cycles), timeout: self.timeout }
    }

    fn print_text(
        &self,
        plan: &Plan,
        hosting: Option<&Hosting>,
        out: impl Write,
        must_end_line: bool,
    ) -> Result {
        let mut console = Console::unbound(blocking_io::stdin(), out);
        let ending = Ending::reach(plan, hosting, self.limits(plan), &mut console)?;
        let mut print = || {
            if !self.quiet || must_end_line {
                console.end_line()?;
            }
            console.output.flush()?;
            self.print_trace(&ending)?;
            match self.quiet {
                true => ending.write_troubles(&mut blocking_io::stderr())?,
                false => ending.write_report(&mut console.output)?,
            }
            Ok(console.output.flush()?)
        };
        let printed = print();
        self.conclude(&ending, printed)
    }

    fn print_json(&self, plan: &Plan, hosting: Option<&Hosting>) -> Result {
        let mut console = Console::unbound(blocking_io::stdin(), Capture::default());
        let ending = Ending::reach(plan, hosting, self.limits(plan), &mut console)?;
        let printed = output::print(|out| json::write(out, &ending, &console.output));
        self.conclude(&ending, printed.and(self.print_trace(&ending)))
    }

    /// A fault is reported even if the report could not be printed, and a diagram is drawn of it.
    fn conclude(&self, ending: &Ending, printed: Result) -> Result {
        if let Some(count) = ending.report.set_aside.filter(|&count| count > 0) {
            output::warning(format_args!(
                "Malformed entries or damaged snapshots were set aside, {count} in all; \
                 `flux-vm fleet status` lists them"
            ));
        }
        let drawn = self.mermaid.as_deref().map_or(Ok(()), |target| draw(ending.plan, target));
        match (ending.verdict(), drawn) {
            (Err(verdict), Err(failure)) => {
                output::report(&failure);
                Err(verdict)
            }
            (verdict, drawn) => verdict.and(drawn).and(printed),
        }
    }

    fn print_trace(&self, ending: &Ending) -> Result {
        if !self.trace {
            return Ok(());
        }
        if ending.trace.len() == MAX_TRACED as usize {
            output::note(format_args!("The trace has only the latest {MAX_TRACED} messages"));
        }
        Ok(ending.write_trace(&mut BufWriter::new(blocking_io::stderr()))?)
    }
}

fn draw(plan: &Plan, target: &Path) -> Result {
    plan.fleet.set_trace_limit(MAX_DRAWN.into())?;
    let diagram = plan.fleet.to_mermaid()?;
    if is_stdout(target) {
        return output::print(|out| out.write_all(diagram.as_bytes()));
    }
    save::write(target, diagram.as_bytes()).map_err(|error| {
        Failure::input(format!("Cannot write {}: {}", shown(target), reason(&error)))
    })
}
