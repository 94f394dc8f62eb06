//! `--json`: one object on one line, with its keys in the order that the hosts have them.

use std::io::{self, Write};

use flux_vm_core::{Message, Regs, Vm, Wait};
use serde_json::Value;

use super::{Record, report};
use crate::failure::{Cause, Failure, Result};

const MAX_OUTPUT_SIZE: usize = 16 << 20;

/// The start of a program's output. Each write is of whole characters, and is kept whole or not.
#[derive(Default)]
pub struct Capture {
    bytes: Vec<u8>,
    is_truncated: bool,
}

impl Capture {
    /// The keys `output` and `error`, each after a comma.
    pub fn write_with_error(&self, out: &mut impl Write, error: &str) -> io::Result<()> {
        let text = Value::from(String::from_utf8_lossy(&self.bytes));
        write!(out, r#","output":{text},"error":{error}"#)?;
        if self.is_truncated {
            write!(out, r#","output_truncated":true"#)?;
        }
        Ok(())
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.is_truncated |= self.bytes.len() + bytes.len() > MAX_OUTPUT_SIZE;
        if !self.is_truncated {
            self.bytes.extend(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// For a program that never started.
pub fn write_refusal(out: &mut impl Write, failure: &Failure) -> io::Result<()> {
    writeln!(out, r#"{{"regs":null,"stats":null,"output":"","error":{}}}"#, error(failure))
}

/// The four keys that are always there, and those of the rest that have something to say.
pub(super) fn write(out: &mut impl Write, vm: &Vm, output: &Capture, record: &Record) -> Result {
    let (regs, stats) = (regs(vm.regs()?), report::stats(vm.stats()?));
    let error = record.outcome.as_ref().err().map_or("null".into(), error);
    write!(out, r#"{{"regs":{regs},"stats":{stats}"#)?;
    output.write_with_error(out, &error)?;
    if let Some(waiting_on) = vm.waiting_on()? {
        write!(out, r#","waiting_on":{}"#, wait(waiting_on))?;
    }
    if !record.outbox.messages.is_empty() {
        write!(out, r#","messages":{}"#, list(record.outbox.messages.iter().map(message)))?;
    }
    if record.outbox.is_truncated {
        write!(out, r#","messages_truncated":true"#)?;
    }
    if let Some(profile) = &record.profile {
        let rows = profile.ranking().map(|(row, share)| {
            let (label, cycles) = (Value::from(row.label), row.cycles);
            format!(r#"{{"label":{label},"cycles":{cycles},"share":{}}}"#, Value::from(share))
        });
        write!(out, r#","profile":{}"#, list(rows))?;
    }
    Ok(writeln!(out, "}}")?)
}

pub fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(","))
}

fn regs(regs: Regs) -> String {
    let Regs { gp, fp, pc, sp, fp_reg, flags, state } = regs;
    let (gp, fp) = (list(gp.iter().map(i32::to_string)), list(fp.into_iter().map(float)));
    let state = state.name();
    format!(
        r#"{{"GP":{gp},"FP":{fp},"PC":{pc},"SP":{sp},"FP_REG":{fp_reg},"FLAGS":{flags},"STATE":"{state}"}}"#
    )
}

/// JSON has no number for `nan` and `inf`, so they are strings, spelt as in assembly.
fn float(value: f32) -> String {
    match value.is_finite() {
        true => Value::from(f64::from(value)).to_string(),
        false => format!(r#""{value}""#).to_lowercase(),
    }
}

pub fn wait(wait: Wait) -> String {
    format!(r#"{{"kind":"{}","agent":{}}}"#, wait.kind.name(), Value::from(wait.agent))
}

fn message(&Message { to, kind, value }: &Message) -> String {
    format!(r#"{{"to":{},"kind":"{}","value":{value}}}"#, Value::from(to), kind.name())
}

pub fn error(failure: &Failure) -> String {
    use flux_vm_core::ErrorCode::{Interrupted, InvalidArgument};
    let code = match failure.cause {
        Cause::Vm(code) => code,
        Cause::CtrlC | Cause::Sigterm => Interrupted,
        Cause::Input | Cause::Verdict | Cause::Usage | Cause::Output | Cause::ClosedPipe => {
            InvalidArgument
        }
    };
    format!(
        r#"{{"code":{},"name":"{}","message":{},"pc":{},"source_line":{}}}"#,
        code.number(),
        code.name(),
        Value::from(&*failure.message),
        Value::from(failure.pc),
        Value::from(failure.source_line),
    )
}
