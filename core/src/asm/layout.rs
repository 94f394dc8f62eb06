//! The first pass: reports errors of syntax, and finds what every name stands for.

use super::expression::Evaluated;
use super::keyword::Padding;
use super::parser::{Item, Parser};
use super::source::{Diagnostic, Diagnostics, Span};
use super::symbols::{Meaning, Symbols};
use super::values::Values;
use super::{MAX_IMAGE_SIZE, narrow};
use crate::Result;
use crate::allocation::{push, with_capacity};

pub(super) struct Layout<'a> {
    pub(super) symbols: Symbols<'a>,
    /// The bytes that each `.zero` and `.align` takes.
    pub(super) padding: Vec<u32>,
    pub(super) image_size: u32,
}

/// A `.zero` or `.align`. Its size may need a later `.equ`, so it is settled after the pass.
struct Gap {
    padding: Padding,
    value: Span,
    /// The bytes before it, without those of other gaps.
    unpadded_address: u32,
    earlier_symbols: u32,
}

pub(super) fn lay_out<'a>(text: &'a [u8], errors: &mut Diagnostics) -> Result<Layout<'a>> {
    let mut symbols = Symbols::new(text);
    let mut gaps = Vec::new();
    let mut unpadded_address = 0;
    for item in Parser::new(text, Span::new(0, text.len())) {
        match item {
            Ok(Item::Label(name)) => symbols.define(name, Meaning::Unplaced(unpadded_address))?,
            Ok(Item::Equ { name, value }) => {
                let value = value.map_err(|error| errors.add(error));
                symbols.define(name, value.map_or(Meaning::Failed, Meaning::Pending))?;
            }
            Ok(Item::Padding(padding, value)) => {
                let earlier_symbols = narrow(symbols.len());
                push(&mut gaps, Gap { padding, value, unpadded_address, earlier_symbols })?;
            }
            Ok(item) => unpadded_address += item.extent().map_or(0, |(_, size)| narrow(size)),
            Err(error) => errors.add(error),
        }
    }
    symbols.index(errors)?;

    let mut padding = with_capacity(gaps.len())?;
    let (mut placed, mut total) = (0, 0);
    for gap in gaps {
        symbols.place(placed..gap.earlier_symbols as usize, total);
        placed = gap.earlier_symbols as usize;
        symbols.resolve_for(gap.value, errors)?;
        let size = gap.size(Values { text, symbols: &symbols }, gap.unpadded_address + total);
        let size = size.map_err(|failure| failure.report(errors)).unwrap_or(0);
        padding.push(size);
        total += size;
    }
    symbols.place(placed..symbols.len(), total);
    symbols.resolve_all(errors)?;
    Ok(Layout { symbols, padding, image_size: unpadded_address + total })
}

impl Gap {
    fn size(&self, values: Values, address: u32) -> Evaluated<u32> {
        let count = |least, what| {
            values.integer(self.value, least..=MAX_IMAGE_SIZE.into(), what).map(i32::cast_unsigned)
        };
        let size = match self.padding {
            Padding::Zero => count(0, "a size")?,
            Padding::Align => address.next_multiple_of(count(1, "an alignment")?) - address,
        };
        match MAX_IMAGE_SIZE.checked_sub(address) {
            Some(room) if size > room => Err(image_too_large(self.value).into()),
            Some(_) => Ok(size),
            // The second pass reports whatever crossed the limit.
            None => Ok(0),
        }
    }
}

pub(super) fn image_too_large(span: Span) -> Diagnostic {
    Diagnostic::out_of_range(span, "the image exceeds the limit of 16 MiB")
        .help("memory after the image is zeroed already, and needs no `.zero`")
}
