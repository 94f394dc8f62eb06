//! `flux-vm constraint`.

mod batch;
mod candidate;
mod cell;
mod checker;
mod csv;
mod entry;
mod header;
mod jsonl;
mod long_row;
mod names;
mod omissions;
mod preamble;
mod progress;
mod report;
mod split;
mod text;

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum, ValueHint};
use flux_vm_core::constraint::{self, Constraint as Rule};

use crate::failure::{Failure, Result, reason};
use crate::input::Input;
use crate::interrupt::Catcher;
use crate::output;
use checker::Checker;
use header::Header;
use report::{Report, Style};
use text::Text;

/// More than the compiler takes, so that it is the one to refuse.
const MAX_RULE_SIZE: u64 = 17 << 20;

/// Check each row of a CSV or JSON Lines file against a rule
///
/// The rule's inputs are found by name, in any case. A byte string is written in hex. The exit
/// status is 1 if any row fails.
#[derive(Args)]
#[command(after_help = "\
Examples:
  flux-vm constraint order-limit.rule orders.csv
  flux-vm constraint time-window.rule offers.jsonl --now 1767225600 --json
  gunzip -c orders.csv.gz | flux-vm constraint order-limit.rule -")]
pub struct Constraint {
    /// The rule's source; - is stdin
    #[arg(value_hint = ValueHint::FilePath)]
    rule: PathBuf,
    /// CSV with a header, or JSON Lines; - is stdin
    #[arg(value_hint = ValueHint::FilePath)]
    data: PathBuf,
    /// What DATA holds [default: told by its content and name]
    #[arg(long)]
    format: Option<Format>,
    /// The line of a CSV file's header [default: the first to name every input]
    #[arg(long, value_name = "LINE", value_parser = clap::value_parser!(u64).range(1..))]
    header_line: Option<u64>,
    /// The time that the rule sees, in Unix seconds [default: the clock, read once]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = parse_time)]
    now: Option<i64>,
    /// Print only one JSON object, with failures, rows, failed and error
    #[arg(long)]
    json: bool,
    /// Print the count alone
    #[arg(short, long, conflicts_with = "json")]
    quiet: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    #[value(alias = "tsv")]
    Csv,
    #[value(alias = "ndjson")]
    Jsonl,
}

fn parse_time(text: &str) -> std::result::Result<i64, &'static str> {
    text.replace('_', "").parse().map_err(|_| "give whole Unix seconds, as `date +%s` prints them")
}

fn input(path: &Path) -> Input {
    Input { path: path.into(), format: None }
}

/// None for a pipe or a device.
fn file_size(data: &Input) -> Option<u64> {
    let file = fs::metadata(&data.path).ok().filter(|file| file.is_file() && !data.is_stdin());
    file.map(|file| file.len())
}

fn unreadable(name: &str, error: &io::Error) -> Failure {
    Failure::input(format!("Cannot read {name}: {}", reason(error)))
}

impl Constraint {
    pub fn execute(&self) -> Result {
        let (rule, data) = (input(&self.rule), input(&self.data));
        if rule.is_stdin() && data.is_stdin() {
            return Err(Failure::usage("RULE and DATA cannot both be stdin"));
        }
        let style = match (self.json, self.quiet) {
            (true, _) => Style::Json,
            (_, true) => Style::Quiet,
            _ => Style::Text,
        };
        let mut report = Report::new(data.name(), style, file_size(&data));
        let outcome = compile(&rule).and_then(|rule| self.check(&rule, &data, &mut report));
        report.finish(outcome)
    }

    fn check(&self, rule: &Rule, data: &Input, report: &mut Report) -> Result {
        let reader = data.reader().map_err(|error| unreadable(&data.name(), &error))?;
        let _catcher = Catcher::install();
        let mut text = Text::open(data.name(), reader, file_size(data).map(|_| data.path.clone()))?;
        let mut checker = Checker::new(rule, self.now.unwrap_or_else(constraint::now), report);
        let guess = guess_format(data, &mut text, &mut checker)?;
        match self.format.or(self.header_line.map(|_| Format::Csv)).or(guess) {
            Some(Format::Csv) => csv::check(&mut text, &mut checker, self.header_line)?,
            Some(Format::Jsonl) => jsonl::check(&mut text, &mut checker)?,
            None => {
                let cause =
                    "this is one JSON array, not an object a line; `jq -c '.[]'` converts it";
                return Err(text.refuse(cause));
            }
        }
        checker.drain()
    }
}

fn compile(file: &Input) -> Result<Rule> {
    let (name, mut source) = (file.name(), Vec::new());
    let read = file.reader().and_then(|reader| reader.take(MAX_RULE_SIZE).read_to_end(&mut source));
    read.map_err(|error| unreadable(&name, &error))?;
    let rule = Rule::compile_named(&name, source)?;
    if rule.inputs().is_empty() {
        let message = format!("{name} reads no column; name some, as in `.inputs age, amount`");
        return Err(Failure::input(message));
    }
    rule.warnings().iter().for_each(output::warning);
    Ok(rule)
}

/// Skips blank lines, and judges by what follows any comments. It gives none for a JSON array.
fn guess_format(data: &Input, text: &mut Text, checker: &mut Checker) -> Result<Option<Format>> {
    while text.has_line(checker)? && cell::is_blank(text.first_line()) {
        text.skip_line(checker)?;
    }
    if text.has_ended() {
        return Err(Failure::input(format!("File is empty: {}", data.name())));
    }
    // A line of JSON is no header, and reading it as one could wait for the lines after it.
    if memchr::memmem::find(text.first_line(), b"{\"").is_none() && Header::is_next(text, checker)?
    {
        return Ok(Some(Format::Csv));
    }
    let is_remark =
        |line: &&[u8]| ["#", "//", "```"].iter().any(|it| line.starts_with(it.as_bytes()));
    let lines = text.beginning().split(|&byte| byte == b'\n').skip_while(is_remark);
    let mut marks = lines.flatten().filter(|byte| !byte.is_ascii_whitespace());
    let is_named_as_json = data.has_extension("jsonl") || data.has_extension("ndjson");
    Ok(match (marks.next(), marks.next()) {
        (Some(b'['), Some(b'{') | None) => None,
        (Some(b'{'), Some(b'"' | b'}') | None) => Some(Format::Jsonl),
        _ => Some(if is_named_as_json { Format::Jsonl } else { Format::Csv }),
    })
}
