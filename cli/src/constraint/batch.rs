//! Rows of integers, gathered so that the rule can check them a block at a time.

use flux_vm_core::NoHost;
use flux_vm_core::constraint::{Column, Constraint, Input};

use super::entry::{Entry, Writer};
use super::report::Report;
use crate::failure::Result;

const MAX_ROWS: usize = 1 << 14;
/// A long rule gets fewer rows, so that Ctrl-C is heeded soon.
const MAX_STEPS: usize = 1 << 22;

pub struct Batch<'a> {
    rule: &'a Constraint,
    now: i64,
    columns: Vec<Vec<i64>>,
    lines: Vec<u64>,
    capacity: usize,
}

impl<'a> Batch<'a> {
    pub fn new(rule: &'a Constraint, now: i64) -> Self {
        let capacity = MAX_ROWS.min(MAX_STEPS / (rule.max_steps() as usize + 1));
        let columns = vec![vec![0; capacity]; rule.inputs().len()];
        Self { rule, now, columns, lines: Vec::new(), capacity }
    }

    /// Sets an input of the next row.
    #[inline]
    pub fn set(&mut self, input: usize, value: i64) {
        self.columns[input][self.lines.len()] = value;
    }

    /// An input of the next row.
    pub fn get(&self, input: usize) -> i64 {
        self.columns[input][self.lines.len()]
    }

    /// Keeps the next row, and tells whether there is room for another.
    #[inline]
    pub fn push(&mut self, line: u64) -> bool {
        self.lines.push(line);
        self.lines.len() < self.capacity
    }

    /// Checks the rows and reports them.
    pub fn drain(&mut self, report: &mut Report) -> Result {
        let count = self.lines.len();
        if count == 0 {
            return Ok(());
        }
        let columns = Vec::from_iter(self.columns.iter().map(|it| Column::Integers(&it[..count])));
        let mut ok = vec![0; count];
        self.rule.check_many(&columns, Some(self.now), &mut ok, None, &mut NoHost)?;
        let failing = Vec::from_iter(memchr::memchr_iter(0, &ok));
        let first_row = report.count(count as u64, failing.len() as u64);
        if let Some(writer) = report.writer().filter(|_| !failing.is_empty()) {
            report.print(&self.explain(&failing, first_row, writer)?)?;
        }
        self.lines.clear();
        Ok(())
    }

    fn explain(&self, failing: &[usize], first_row: u64, writer: &Writer) -> Result<Vec<u8>> {
        let (mut entries, mut inputs) = (Vec::new(), Vec::new());
        for &index in failing {
            inputs.clear();
            inputs.extend(self.columns.iter().map(|column| Input::Integer(column[index])));
            let failure = self.rule.check(&inputs, Some(self.now))?.failure();
            let failure = failure.expect("`check` agrees with `check_many`");
            let entry = Entry::of_rule(self.lines[index], first_row + index as u64, &failure);
            writer.write(&mut entries, &entry)?;
        }
        Ok(entries)
    }
}
