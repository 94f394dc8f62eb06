//! Cycles by label: each instruction counts for the nearest label at or before it.

use std::cmp::Reverse;
use std::io::{self, Write};

use flux_vm_core::{Program, printable};

pub struct Profile<'a> {
    /// In order of address. The first has no label, and takes all that no label covers.
    rows: Vec<Row<'a>>,
    code_size: usize,
    current: usize,
    total: i64,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub label: Option<&'a str>,
    pub cycles: i64,
    address: u32,
}

impl<'a> Profile<'a> {
    pub fn new(program: &'a Program) -> Self {
        let labels = program.symbols().map(|(label, address)| (Some(label), address));
        let row = |(label, address)| Row { label, cycles: 0, address };
        let rows = [(None, 0)].into_iter().chain(labels).map(row).collect();
        Self { rows, code_size: program.code().len(), current: 0, total: 0 }
    }

    /// The instruction at `pc` is next, after `cycles` in all.
    pub fn enter(&mut self, pc: i64, cycles: i64) {
        self.settle(cycles);
        self.current = match usize::try_from(pc) {
            Ok(pc) if pc < self.code_size => {
                self.rows[1..].partition_point(|row| row.address as usize <= pc)
            }
            _ => 0,
        };
    }

    /// Charges the last instruction what the VM did, which is nothing if it had to wait.
    pub fn settle(&mut self, cycles: i64) {
        self.rows[self.current].cycles += cycles - self.total;
        self.total = cycles;
    }

    /// The labels that ran, costliest first, each with its share from 0 to 1.
    pub fn ranking(&self) -> impl Iterator<Item = (Row<'a>, f64)> {
        let mut rows: Vec<_> = self.rows.iter().copied().filter(|row| row.cycles > 0).collect();
        rows.sort_by_key(|row| Reverse(row.cycles));
        rows.into_iter().map(|row| (row, row.cycles as f64 / self.total as f64))
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "\nProfile:\n{:>12}  {:>6}  label", "cycles", "share")?;
        self.ranking().try_for_each(|(Row { label, cycles, .. }, share)| {
            let label = label.map_or("(no label)".into(), printable);
            writeln!(out, "{cycles:>12}  {:>5.1}%  {label}", 100.0 * share)
        })
    }
}
