//! Columns, read where they lie.

use bytemuck::{Pod, pod_read_unaligned};

use super::Parameter;
use super::lanes::{FLOAT_SHIFT, excess};
use crate::{Error, Result};

/// One input's values, a row each.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Column<'a> {
    /// The fastest kind.
    Integers(&'a [i64]),
    /// Numbers of any width and spacing.
    Strided(Strided<'a>),
    /// Numbers in several buffers, which follow one another within each, as Arrow's do.
    #[doc(hidden)]
    Chunks(&'a [&'a [u8]], Element),
    /// For an input declared as `name:bytes`.
    Bytes(&'a [&'a [u8]]),
}

/// How far a column in chunks has been read.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    chunk: usize,
    /// The column's row at which that chunk begins.
    first_row: usize,
}

/// The type of the numbers in a buffer. A float must be whole, and a `U64` below 2⁶³.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each is Rust's type of that name")]
pub enum Element {
    Bool,
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Element {
    /// In bytes.
    pub const fn size(self) -> usize {
        match self {
            Self::Bool | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }
}

/// A view of numbers in a buffer, which needs no alignment.
#[derive(Clone, Copy, Debug)]
pub struct Strided<'a> {
    /// Bytes that hold every row.
    pub data: &'a [u8],
    /// Where in `data` row 0 begins.
    pub start: usize,
    /// Bytes from a row to the next. It may be 0 or negative.
    pub stride: isize,
    /// The number of values.
    pub rows: usize,
    /// Their type.
    pub element: Element,
    /// Whether the byte order is not this machine's.
    pub is_swapped: bool,
}

impl<'a> Column<'a> {
    /// Numbers that follow one another, in this machine's byte order.
    pub fn packed(data: &'a [u8], element: Element) -> Self {
        Self::Strided(Strided::packed(data, element))
    }

    pub(super) fn rows(&self, input: &Parameter) -> Result<usize> {
        match self {
            Self::Integers(values) => Ok(values.len()),
            Self::Bytes(values) => Ok(values.len()),
            Self::Chunks(chunks, element) => {
                let counts = chunks.iter().map(|chunk| chunk.len() / element.size());
                Ok(counts.fold(0, usize::saturating_add))
            }
            Self::Strided(view) if view.is_in_bounds() => Ok(view.rows),
            Self::Strided(_) => Err(Error::invalid_argument(format_args!(
                "{} has rows outside its buffer",
                input.describe(None)
            ))),
        }
    }

    /// The values, if they can be used as they lie.
    pub(super) fn in_place(&self) -> Option<&'a [i64]> {
        match *self {
            Self::Integers(values) => Some(values),
            Self::Strided(Strided { data, start, stride: 8, rows, element, is_swapped: false }) => {
                let bytes =
                    data.get(start..start + rows * 8).filter(|_| element == Element::I64)?;
                bytemuck::try_cast_slice(bytes).ok()
            }
            _ => None,
        }
    }

    /// Fills `out` with the numbers from the row `first`, which never goes back.
    #[inline(always)]
    pub(super) fn widen(
        &self,
        cursor: &mut Cursor,
        mut first: usize,
        mut out: &mut [i64],
        input: &Parameter,
    ) -> Result<()> {
        while !out.is_empty() {
            let view = match *self {
                Self::Strided(view) => view,
                Self::Chunks(chunks, element) => Strided::packed(chunks[cursor.chunk], element),
                Self::Integers(_) | Self::Bytes(_) => break,
            };
            let start = first - cursor.first_row;
            let (part, rest) = out.split_at_mut(out.len().min(view.rows - start));
            view.widen(start, part, input, first)?;
            (first, out) = (first + part.len(), rest);
            if start + part.len() == view.rows {
                *cursor = Cursor { chunk: cursor.chunk + 1, first_row: first };
            }
        }
        Ok(())
    }
}

impl<'a> Strided<'a> {
    fn packed(data: &'a [u8], element: Element) -> Self {
        let (stride, rows) = (element.size().cast_signed(), data.len() / element.size());
        Self { data, start: 0, stride, rows, element, is_swapped: false }
    }

    fn is_in_bounds(&self) -> bool {
        let Some(last_row) = self.rows.checked_sub(1) else { return true };
        let span = isize::try_from(last_row).ok().and_then(|rows| rows.checked_mul(self.stride));
        let last = span.and_then(|span| self.start.checked_add_signed(span));
        let end = last.and_then(|last| last.max(self.start).checked_add(self.element.size()));
        end.is_some_and(|end| end <= self.data.len())
    }

    /// Fills `out` with the rows from `first`, which errors call `first_row`.
    #[inline(always)]
    fn widen(
        &self,
        first: usize,
        out: &mut [i64],
        input: &Parameter,
        first_row: usize,
    ) -> Result<()> {
        let is_short = self.element == Element::F32;
        let precision = if is_short { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
        let is_done = match self.element {
            Element::F32 => self.read_small_floats::<f32>(first, out, 24),
            Element::F64 => self.read_small_floats::<f64>(first, out, 51),
            _ => false,
        };
        if is_done {
            return Ok(());
        }
        let bits = |float: f64| float.to_bits().cast_signed();
        match self.element {
            Element::Bool => self.read(first, out, |byte: u8| (byte != 0).into()),
            Element::I8 => self.read::<i8>(first, out, i64::from),
            Element::U8 => self.read::<u8>(first, out, i64::from),
            Element::I16 => self.read::<i16>(first, out, i64::from),
            Element::U16 => self.read::<u16>(first, out, i64::from),
            Element::I32 => self.read::<i32>(first, out, i64::from),
            Element::U32 => self.read::<u32>(first, out, i64::from),
            Element::I64 | Element::U64 | Element::F64 => self.read(first, out, |value: i64| value),
            Element::F32 => self.read(first, out, |float: f32| bits(float.into())),
        }
        match self.element {
            Element::U64 if out.iter().fold(0, |signs, value| signs | value) < 0 => {
                let index = out.iter().take_while(|&&value| value >= 0).count();
                return Err(input.oversized(out[index].cast_unsigned(), Some(first_row + index)));
            }
            Element::F32 | Element::F64 => {
                for (row, value) in (first_row..).zip(out) {
                    *value = input.to_integer(
                        precision,
                        f64::from_bits(value.cast_unsigned()),
                        Some(row),
                    )?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Whether all were whole and fit `bits` bits. Up to 51, vector instructions can convert them.
    #[inline(always)]
    fn read_small_floats<T: Pod + Into<f64>>(
        &self,
        first: usize,
        out: &mut [i64],
        bits: u32,
    ) -> bool {
        let mut flaws = 0;
        self.read(first, out, |float: T| {
            let (float, shift) = (float.into(), FLOAT_SHIFT.to_bits().cast_signed());
            let shifted = float + FLOAT_SHIFT;
            let integer = shifted.to_bits().cast_signed().wrapping_sub(shift);
            flaws |= excess(integer, bits) | -i64::from(shifted - FLOAT_SHIFT != float);
            integer
        });
        flaws == 0
    }

    #[inline(always)]
    fn read<T: Pod>(&self, first: usize, out: &mut [i64], mut convert: impl FnMut(T) -> i64) {
        let size = size_of::<T>();
        let mut at = self.start.wrapping_add_signed(first.cast_signed().wrapping_mul(self.stride));
        if self.stride == size.cast_signed() && !self.is_swapped {
            for (value, bytes) in out.iter_mut().zip(self.data[at..].chunks_exact(size)) {
                *value = convert(pod_read_unaligned(bytes));
            }
            return;
        }
        for value in out {
            let mut element: T = pod_read_unaligned(&self.data[at..at + size]);
            if self.is_swapped {
                bytemuck::bytes_of_mut(&mut element).reverse();
            }
            *value = convert(element);
            at = at.wrapping_add_signed(self.stride);
        }
    }
}
