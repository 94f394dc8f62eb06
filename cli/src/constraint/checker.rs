//! Gathers a row's values, whatever the format, and puts them to the rule.

use flux_vm_core::constraint::{Constraint, Input, InputKind, Parameter};

use super::batch::Batch;
use super::cell::{self, Notation, Parsed};
use super::entry::Entry;
use super::omissions::Omissions;
use super::report::Report;
use crate::failure::Result;
use crate::interrupt;

pub struct Checker<'a> {
    rule: &'a Constraint,
    now: i64,
    batch: Batch<'a>,
    /// A place for each input, if any is a byte string. Hashing is then the cost, and a batch would
    /// only repeat it for the rows that fail.
    strings: Vec<Vec<u8>>,
    report: &'a mut Report,
}

impl<'a> Checker<'a> {
    pub fn new(rule: &'a Constraint, now: i64, report: &'a mut Report) -> Self {
        let takes_bytes = rule.inputs().iter().any(|input| input.kind() == InputKind::Bytes);
        let strings = vec![Vec::new(); if takes_bytes { rule.inputs().len() } else { 0 }];
        Self { rule, now, batch: Batch::new(rule, now), strings, report }
    }

    pub fn inputs(&self) -> &'a [Parameter] {
        self.rule.inputs()
    }

    /// The number of rows that have been reported.
    pub fn rows(&self) -> u64 {
        self.report.rows()
    }

    pub fn omissions(&mut self) -> &mut Omissions {
        &mut self.report.omissions
    }

    /// Takes a cell as the value of the input with this index.
    #[inline(always)]
    pub fn set(&mut self, index: usize, cell: &[u8], notation: Notation) -> Parsed<()> {
        if !self.strings.is_empty() && self.inputs()[index].kind() == InputKind::Bytes {
            return cell::bytes(cell, &mut self.strings[index]);
        }
        self.batch.set(index, cell::integer(cell, notation)?);
        Ok(())
    }

    /// Takes the row, once all its inputs are set.
    #[inline]
    pub fn check(&mut self, line: u64) -> Result {
        if !self.strings.is_empty() {
            self.check_alone(line)?;
        } else if self.batch.push(line) {
            return Ok(());
        }
        self.drain().and_then(|()| interrupt::check())
    }

    fn check_alone(&mut self, line: u64) -> Result {
        let value = |(index, input): (usize, &Parameter)| match input.kind() {
            InputKind::Bytes => Input::Bytes(&self.strings[index]),
            InputKind::Integer => Input::Integer(self.batch.get(index)),
        };
        let inputs = Vec::from_iter(self.inputs().iter().enumerate().map(value));
        let verdict = self.rule.check(&inputs, Some(self.now))?;
        let row = self.report.count(1, (!verdict.ok).into());
        match self.report.writer().and_then(|_| verdict.failure()) {
            Some(failure) => self.report.print_entry(&Entry::of_rule(line, row, &failure)),
            None => Ok(()),
        }
    }

    /// Reports the rows that have been taken.
    pub fn drain(&mut self) -> Result {
        self.batch.drain(self.report)
    }

    /// Before each read, which may wait.
    pub fn pause(&mut self, bytes_read: u64) -> Result {
        self.drain()?;
        self.report.show(bytes_read)
    }

    /// Fails a row that cannot be read.
    pub fn reject(&mut self, line: u64, reason: &str) -> Result {
        self.fail(line, None, reason)
    }

    /// Fails a row for the cell of the input with this index.
    pub fn reject_cell(&mut self, line: u64, index: usize, cause: &str) -> Result {
        let name = self.inputs()[index].name();
        self.fail(line, Some(name), &["the column `", name, "` ", cause].concat())
    }

    #[cold]
    fn fail(&mut self, line: u64, column: Option<&str>, reason: &str) -> Result {
        self.drain()?;
        let row = self.report.count(1, 1);
        self.report.print_entry(&Entry { line, row, column, reason, rule_line: None })
    }
}
