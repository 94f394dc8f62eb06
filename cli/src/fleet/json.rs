//! `--json`: the whole report, as one object on one line.

use std::io::{self, Write};

use serde_json::Value;

use super::ending::Ending;
use crate::failure::Failure;
use crate::run::json::{self, Capture, list};

/// For a fleet that never started.
pub fn write_refusal(out: &mut impl Write, failure: &Failure) -> io::Result<()> {
    let error = json::error(failure);
    writeln!(out, r#"{{"report":null,"output":"","error":{error}}}"#)
}

pub fn write(out: &mut impl Write, ending: &Ending, output: &Capture) -> io::Result<()> {
    write!(out, r#"{{"report":"#)?;
    match ending.has_report {
        true => write_report(out, ending)?,
        false => write!(out, "null")?,
    }
    let error = ending.verdict().err().map_or("null".into(), |failure| json::error(&failure));
    output.write_with_error(out, &error)?;
    if !ending.running.is_empty() {
        write!(out, r#","running":{}"#, list(ending.running.iter().map(u32::to_string)))?;
    }
    writeln!(out, "}}")
}

fn write_report(out: &mut impl Write, ending: &Ending) -> io::Result<()> {
    let report = &ending.report;
    let faulted = report.faulted.iter().map(|(&id, error)| {
        let mut failure = Failure::from(error.clone());
        failure.source_line = ending.place(id).and_then(|place| place.line);
        format!(r#""{id}":{}"#, json::error(&failure))
    });
    let waiting =
        report.waiting.iter().map(|(id, &wait)| format!(r#""{id}":{}"#, json::wait(wait)));
    write!(
        out,
        r#"{{"halted":{},"faulted":{{{}}},"waiting":{{{}}},"deadlocks":{},"dropped":{}"#,
        Value::from(&*report.halted),
        Vec::from_iter(faulted).join(","),
        Vec::from_iter(waiting).join(","),
        Value::from(&*report.deadlocks),
        report.dropped,
    )?;
    if let Some(count) = report.set_aside {
        write!(out, r#","set_aside":{count}"#)?;
    }
    write!(out, "}}")
}
