//! Columns and tables that come through Arrow's C data interface, with their nulls.

mod chunk;
mod ffi;
mod types;

use std::rc::Rc;

use flux_vm_core::Error;
use flux_vm_core::constraint::{Element, Parameter};
use pyo3::prelude::*;

use super::rows::{pause, with_capacity};
use crate::exception::Outcome;
use chunk::{Chunk, Item};
use ffi::{ArrowSchema, Export};
pub use types::ItemType;

#[derive(Clone)]
pub struct Column {
    export: Rc<Export>,
    /// Its place among the columns, if the export is a table.
    field: Option<usize>,
}

impl Column {
    /// None for an object that offers no Arrow data.
    pub fn of(object: &Bound<'_, PyAny>) -> Outcome<Option<Self>> {
        Ok(Export::of(object)?.map(|export| Self { export: export.into(), field: None }))
    }

    /// The names and the columns, if this is a table.
    pub fn fields(&self) -> Option<Vec<(String, Self)>> {
        let schema = Some(self.export.schema()).filter(|schema| schema.format() == b"+s")?;
        let field = |index| {
            let name = String::from_utf8_lossy(schema.child(index)?.name()).into_owned();
            Some((name, Self { export: self.export.clone(), field: Some(index) }))
        };
        Some((0..).map_while(field).collect())
    }

    fn schema(&self) -> &ArrowSchema {
        let whole = self.export.schema();
        self.field.and_then(|index| whole.child(index)).unwrap_or(whole)
    }

    pub fn item_type(&self) -> ItemType {
        ItemType::of(self.schema())
    }

    /// The items' type, for an error.
    pub fn type_name(&self) -> String {
        let format = String::from_utf8_lossy(self.schema().format());
        let name = self.item_type().python_name();
        name.map_or_else(|| format!("a value of Arrow's format {format:?}"), String::from)
    }

    #[allow(unsafe_code)]
    fn chunks(&self) -> impl Iterator<Item = Option<Chunk<'_>>> {
        // SAFETY: every chunk of an export has the type of its schema.
        let view = |array| unsafe { Chunk::new(self.export.schema(), array, self.field) };
        self.export.chunks().iter().map(view)
    }

    pub fn rows(&self) -> usize {
        let counts = self.export.chunks().iter().filter_map(|array| Some(array.extent()?.1));
        counts.fold(0, usize::saturating_add)
    }

    /// The bytes of each chunk's numbers, if they can be read where they lie.
    pub fn in_place(&self) -> Option<Vec<&[u8]>> {
        self.chunks().map(|chunk| chunk?.packed()).collect()
    }

    /// Gives `take` each item's bytes and row, and refuses the first null.
    pub fn each<'a>(
        &'a self,
        py: Python<'_>,
        input: &Parameter,
        mut take: impl FnMut(&'a [u8], usize) -> Outcome<()>,
    ) -> Outcome<()> {
        let mut row = 0;
        for chunk in self.chunks() {
            let chunk = chunk.ok_or_else(|| malformed(input, row))?;
            for index in 0..chunk.rows {
                match chunk.item(index).ok_or_else(|| malformed(input, row))? {
                    Item::Null => return Err(input.missing(Some(row)).into()),
                    Item::Bytes(bytes) => take(bytes, row)?,
                }
                pause(py, row)?;
                row += 1;
            }
        }
        Ok(())
    }

    /// The bytes of the numbers, copied so that they follow one another.
    pub fn packed(&self, py: Python<'_>, input: &Parameter, element: Element) -> Outcome<Vec<u8>> {
        let mut bytes = with_capacity(self.rows().saturating_mul(element.size()))?;
        self.each(py, input, |item, _| {
            bytes.extend_from_slice(item);
            Ok(())
        })?;
        Ok(bytes)
    }

    /// For the numbers that the core cannot read: half floats, and integers of 128 bits.
    pub fn integers(&self, py: Python<'_>, input: &Parameter) -> Outcome<Vec<i64>> {
        let (mut integers, item_type) = (with_capacity(self.rows())?, self.item_type());
        self.each(py, input, |item, row| {
            integers.push(match (item_type, item.first_chunk(), item.first_chunk()) {
                (ItemType::Wide { is_signed: true }, Some(&bytes), _) => {
                    let value = i128::from_ne_bytes(bytes);
                    value.try_into().map_err(|_| input.oversized(value, Some(row)))?
                }
                (_, Some(&bytes), _) => {
                    let value = u128::from_ne_bytes(bytes);
                    value.try_into().map_err(|_| input.oversized(value, Some(row)))?
                }
                (_, _, Some(&bytes)) => {
                    let value = half_float(u16::from_ne_bytes(bytes));
                    input.whole_with(HALF_PRECISION, value, Some(row))?
                }
                _ => return Err(malformed(input, row).into()),
            });
            Ok(())
        })?;
        Ok(integers)
    }

    pub fn strings(&self, py: Python<'_>, input: &Parameter) -> Outcome<Vec<&[u8]>> {
        let mut strings = with_capacity(self.rows())?;
        self.each(py, input, |item, _| {
            strings.push(item);
            Ok(())
        })?;
        Ok(strings)
    }
}

/// The bits of precision of a 16-bit float.
pub const HALF_PRECISION: u32 = 11;

/// Every step is exact, so the rounding mode does not matter.
fn half_float(bits: u16) -> f64 {
    let (exponent, fraction) = (bits >> 10 & 0x1F, f64::from(bits & 0x3FF));
    let units = match exponent {
        0 => fraction,
        0x1F if fraction == 0.0 => f64::INFINITY,
        0x1F => f64::NAN,
        _ => (1024.0 + fraction) * f64::from(1_u32 << (exponent - 1)),
    };
    units / f64::from(1 << 24) * if bits >> 15 == 1 { -1.0 } else { 1.0 }
}

fn malformed(input: &Parameter, row: usize) -> Error {
    Error::invalid_argument(format_args!("{} is not valid Arrow data", input.describe(Some(row))))
}
