//! A rule's columns, from PHP lists.

use flux_vm_core::Error;
use flux_vm_core::constraint::{Column, Constraint, InputKind, Parameter};

use crate::inputs::{bytes, in_order, integer, mistyped, refuse};
use crate::zend::{Entries, Result, Value, handle_interrupts};

const ROWS_BETWEEN_POLLS: usize = 1 << 16;

/// Columns that stay as they are, whatever a signal handler does to the lists that they came from.
pub struct Gathered(Vec<Cells>);

enum Cells {
    Integers(Vec<i64>),
    Strings(Vec<Value>),
}

impl Gathered {
    pub fn of(rule: &Constraint, given: &Entries) -> Result<Self> {
        let mut lists = vec![Value::null(); rule.inputs().len()];
        in_order(rule, given, &mut lists)?;
        let columns = rule.inputs().iter().zip(&lists).map(|(input, list)| match input.kind() {
            InputKind::Integer => {
                gather(input, list, |cell, row| integer(input, &cell, row)).map(Cells::Integers)
            }
            InputKind::Bytes => {
                let string = |cell: Value, row| bytes(input, &cell, row).map(drop).map(|()| cell);
                gather(input, list, string).map(Cells::Strings)
            }
        });
        columns.collect::<Result<_>>().map(Self)
    }

    pub fn with_columns<T>(self, work: impl FnOnce(&[Column]) -> Result<T>) -> Result<T> {
        let strings = self.0.iter().map(Cells::strings).collect::<Result<Vec<_>>>()?;
        let columns = self.0.iter().zip(&strings).map(|(cells, strings)| match cells {
            Cells::Integers(values) => Column::Integers(values),
            Cells::Strings(_) => Column::Bytes(strings),
        });
        work(&columns.collect::<Vec<_>>())
    }
}

impl Cells {
    fn strings(&self) -> Result<Vec<&[u8]>> {
        let Self::Strings(values) = self else { return Ok(Vec::new()) };
        let mut strings = with_capacity(values.len())?;
        strings.extend(values.iter().filter_map(Value::as_bytes));
        Ok(strings)
    }
}

fn gather<T>(
    input: &Parameter,
    list: &Value,
    convert: impl Fn(Value, Option<usize>) -> Result<T>,
) -> Result<Vec<T>> {
    let rows = list.item_count().ok_or_else(|| refuse(input, list, None, "a list"))?;
    // Closing the gaps that `array_filter` leaves could pair one row's cell with another's.
    let not_a_list = || mistyped(input, None, "a list", "array with other keys");
    let mut cells = with_capacity(rows)?;
    for row in 0..rows {
        if row % ROWS_BETWEEN_POLLS == 0 {
            handle_interrupts()?;
        }
        cells.push(convert(list.item(row).ok_or_else(not_a_list)?, Some(row))?);
    }
    Ok(cells)
}

/// A column of zeros, for results.
pub fn filled<T: Clone + Default>(rows: usize) -> Result<Vec<T>> {
    let mut cells = with_capacity(rows)?;
    cells.resize(rows, T::default());
    Ok(cells)
}

fn with_capacity<T>(rows: usize) -> Result<Vec<T>> {
    let mut cells = Vec::new();
    cells.try_reserve_exact(rows).map_err(|_| Error::out_of_memory(rows * size_of::<T>()))?;
    Ok(cells)
}
