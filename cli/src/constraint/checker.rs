//! Gathers a row's values, whatever the format, and puts them to the rule.

use flux_vm_core::constraint::{Constraint, Input, InputKind, Parameter};

use super::cell::{self, Notation, Parsed};
use super::report::{Report, Trouble};
use crate::failure::Result;

pub struct Checker<'a> {
    rule: &'a Constraint,
    now: i64,
    /// Both have a place for each input, and its kind says which is used.
    integers: Vec<Input<'static>>,
    strings: Vec<Vec<u8>>,
    takes_bytes: bool,
    pub report: &'a mut Report,
}

impl<'a> Checker<'a> {
    pub fn new(rule: &'a Constraint, now: i64, report: &'a mut Report) -> Self {
        let count = rule.inputs().len();
        let (integers, strings) = (vec![Input::Integer(0); count], vec![Vec::new(); count]);
        let takes_bytes = rule.inputs().iter().any(|input| input.kind() == InputKind::Bytes);
        Self { rule, now, integers, strings, takes_bytes, report }
    }

    pub fn inputs(&self) -> &'a [Parameter] {
        self.rule.inputs()
    }

    /// Takes a cell as the value of the input with this index.
    #[inline]
    pub fn set(&mut self, index: usize, cell: &[u8], notation: Notation) -> Parsed<()> {
        if self.takes_bytes && self.inputs()[index].kind() == InputKind::Bytes {
            return cell::bytes(cell, &mut self.strings[index]);
        }
        self.integers[index] = Input::Integer(cell::integer(cell, notation)?);
        Ok(())
    }

    /// Checks the row, once all its inputs are set.
    #[inline]
    pub fn check(&mut self, line: u64) -> Result {
        let mut mixed;
        let mut values = &*self.integers;
        if self.takes_bytes {
            mixed = values.to_vec();
            for ((value, bytes), input) in mixed.iter_mut().zip(&self.strings).zip(self.inputs()) {
                if input.kind() == InputKind::Bytes {
                    *value = Input::Bytes(bytes);
                }
            }
            values = &mixed;
        }
        let verdict = self.rule.check(values, Some(self.now))?;
        self.report.rows += 1;
        if verdict.ok {
            return Ok(());
        }
        self.report.fail(line, || {
            let failure = verdict.failure().expect("the row fails");
            Trouble { reason: failure.reason, column: None, rule_line: Some(failure.line) }
        })
    }

    /// Fails a row that cannot be read.
    #[cold]
    pub fn reject(&mut self, line: u64, reason: impl Into<String>) -> Result {
        self.report.rows += 1;
        self.report.fail(line, || Trouble { reason: reason.into(), column: None, rule_line: None })
    }

    /// Fails a row for the cell of the input with this index.
    #[cold]
    pub fn reject_cell(&mut self, line: u64, index: usize, cause: &str) -> Result {
        let name = self.inputs()[index].name();
        self.report.rows += 1;
        self.report.fail(line, || {
            let reason = format!("the column {} {cause}", cell::shown(name));
            Trouble { reason, column: Some(name), rule_line: None }
        })
    }
}
