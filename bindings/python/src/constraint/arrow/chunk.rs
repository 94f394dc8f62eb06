//! One Arrow array as slices, in which the bytes of any row's item can be found.

#![allow(unsafe_code)]

use flux_vm_core::constraint::Element;

use super::ffi::{ArrowArray, ArrowSchema};
use super::types::ItemType;

/// A view of a string has this size, and holds a string up to the shorter size itself.
const VIEW_SIZE: usize = 16;
const MAX_INLINE_SIZE: usize = 12;

pub enum Item<'a> {
    Null,
    Bytes(&'a [u8]),
}

/// Every function here gives none for an array that breaks Arrow's rules.
pub struct Chunk<'a> {
    pub rows: usize,
    /// The index of row 0 in the mask and the layout.
    offset: usize,
    /// A bit for each index, which is 0 for a null.
    validity: Option<&'a [u8]>,
    layout: Layout<'a>,
}

enum Layout<'a> {
    Nulls,
    Bits(&'a [u8]),
    Fixed {
        data: &'a [u8],
        size: usize,
    },
    Strings {
        offsets: Indices<'a>,
        data: &'a [u8],
    },
    Views {
        views: &'a [u8],
        buffers: Vec<&'a [u8]>,
    },
    Dictionary {
        indices: Indices<'a>,
        values: Box<Chunk<'a>>,
    },
    Runs {
        ends: Indices<'a>,
        values: Box<Chunk<'a>>,
    },
    /// One column of a table, whose own rows may be null.
    Field(Box<Chunk<'a>>),
    /// Only its nulls can be told.
    Unread,
}

impl<'a> Chunk<'a> {
    /// `field` picks a column of a table.
    ///
    /// # Safety
    ///
    /// `array` has the type of `schema`.
    pub unsafe fn new(
        schema: &'a ArrowSchema,
        array: &'a ArrowArray,
        field: Option<usize>,
    ) -> Option<Self> {
        let ((offset, rows), format) = (array.extent()?, schema.format());
        let end = offset.checked_add(rows)?;
        // SAFETY: each call below asks for the size that Arrow's format gives this buffer.
        let buffer =
            |index, count: usize, size| unsafe { array.buffer(index, count.checked_mul(size)?) };
        // SAFETY: the children and the dictionary of an array have the types of its schema's.
        let nested =
            |schema: Option<_>, array: Option<_>| unsafe { Self::new(schema?, array?, None) };
        let child = |index| nested(schema.child(index), array.child(index));
        let layout = match (format, ItemType::of_format(format).size()) {
            _ if rows == 0 => Layout::Fixed { data: &[], size: 0 },
            _ if field.is_some() => Layout::Field(child(field?)?.into()),
            (_, Some(size)) if schema.dictionary().is_some() => Layout::Dictionary {
                indices: Indices::new(buffer(1, end, size)?, format)?,
                values: nested(schema.dictionary(), array.dictionary())?.into(),
            },
            (b"b", _) => Layout::Bits(buffer(1, end.div_ceil(8), 1)?),
            (_, Some(size)) => Layout::Fixed { data: buffer(1, end, size)?, size },
            ([b'w', b':', digits @ ..], _) => {
                let size = str::from_utf8(digits).ok()?.parse().ok()?;
                Layout::Fixed { data: buffer(1, end, size)?, size }
            }
            (b"u" | b"z" | b"U" | b"Z", _) => {
                let element =
                    if matches!(format, b"u" | b"z") { Element::I32 } else { Element::I64 };
                let offsets = Indices { data: buffer(1, end + 1, element.size())?, element };
                Layout::Strings { offsets, data: buffer(2, offsets.get(end)?, 1)? }
            }
            (b"vu" | b"vz", _) => {
                // After the mask and the views come the strings, and last the sizes of those.
                let count = array.buffer_count().checked_sub(3)?;
                let sizes = Indices { data: buffer(2 + count, count, 8)?, element: Element::I64 };
                let buffers = (0..count).map(|index| buffer(2 + index, sizes.get(index)?, 1));
                let buffers = buffers.collect::<Option<_>>()?;
                Layout::Views { views: buffer(1, end, VIEW_SIZE)?, buffers }
            }
            (b"+r", _) => {
                let ends = Indices::new(child(0)?.packed()?, schema.child(0)?.format())?;
                Layout::Runs { ends, values: child(1)?.into() }
            }
            (b"n", _) => Layout::Nulls,
            _ => Layout::Unread,
        };
        let has_mask = array.may_have_nulls() && !matches!(format, b"n" | b"+r" | [b'+', b'u', ..]);
        let validity = if has_mask { buffer(0, end.div_ceil(8), 1) } else { None };
        Some(Self { rows, offset, validity, layout })
    }

    /// The bytes of all its items, if they follow one another and none can be null.
    pub fn packed(&self) -> Option<&'a [u8]> {
        self.packed_rows(0, self.rows)
    }

    fn packed_rows(&self, first: usize, count: usize) -> Option<&'a [u8]> {
        if self.validity.is_some() || first.checked_add(count)? > self.rows {
            return None;
        }
        let start = self.offset + first;
        match &self.layout {
            Layout::Fixed { data, size } => data.get(start * size..(start + count) * size),
            Layout::Field(column) => column.packed_rows(start, count),
            _ => None,
        }
    }

    pub fn item(&self, row: usize) -> Option<Item<'a>> {
        let index = (row < self.rows).then(|| self.offset + row)?;
        let bit = |bits: &[u8]| bits[index / 8] >> (index % 8) & 1 == 1;
        if self.validity.is_some_and(|mask| !bit(mask)) {
            return Some(Item::Null);
        }
        Some(Item::Bytes(match &self.layout {
            Layout::Nulls => return Some(Item::Null),
            Layout::Bits(bits) if bit(bits) => &[1],
            Layout::Bits(_) => &[0],
            Layout::Fixed { data, size } => &data[index * size..][..*size],
            Layout::Strings { offsets, data } => {
                data.get(offsets.get(index)?..offsets.get(index + 1)?)?
            }
            Layout::Views { views, buffers } => {
                viewed(&views[index * VIEW_SIZE..][..VIEW_SIZE], buffers)?
            }
            Layout::Dictionary { indices, values } => return values.item(indices.get(index)?),
            Layout::Runs { ends, values } => return values.item(ends.first_above(index)?),
            Layout::Field(column) => return column.item(index),
            Layout::Unread => &[],
        }))
    }
}

/// A view has four words: the size, then the string itself or its start, buffer and offset.
fn viewed<'a>(view: &'a [u8], buffers: &[&'a [u8]]) -> Option<&'a [u8]> {
    let words = Indices { data: view, element: Element::I32 };
    match words.get(0)? {
        size @ ..=MAX_INLINE_SIZE => Some(&view[4..][..size]),
        size => buffers.get(words.get(2)?)?.get(words.get(3)?..)?.get(..size),
    }
}

/// Integers that are places in something else, so that none may be negative.
#[derive(Clone, Copy)]
struct Indices<'a> {
    data: &'a [u8],
    element: Element,
}

impl<'a> Indices<'a> {
    fn new(data: &'a [u8], format: &[u8]) -> Option<Self> {
        let ItemType::Number(element) = ItemType::of_format(format) else { return None };
        Some(Self { data, element })
    }

    fn get(self, index: usize) -> Option<usize> {
        let bytes = self.data.get(index * self.element.size()..)?;
        macro_rules! read {
            ($integer:ty) => {
                usize::try_from(<$integer>::from_ne_bytes(*bytes.first_chunk()?)).ok()
            };
        }
        match self.element {
            Element::I8 => read!(i8),
            Element::U8 => read!(u8),
            Element::I16 => read!(i16),
            Element::U16 => read!(u16),
            Element::I32 => read!(i32),
            Element::U32 => read!(u32),
            Element::I64 => read!(i64),
            Element::U64 => read!(u64),
            _ => None,
        }
    }

    /// The place of the first that is above `bound`. They ascend.
    fn first_above(self, bound: usize) -> Option<usize> {
        let (mut low, mut high) = (0, self.data.len() / self.element.size());
        while low < high {
            let middle = low.midpoint(high);
            if self.get(middle)? > bound { high = middle } else { low = middle + 1 }
        }
        Some(low)
    }
}
