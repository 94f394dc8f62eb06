//! The second pass: writes the code, and reports the values that do not fit.

use super::expression::Evaluated;
use super::keyword::Datum;
use super::layout::{Layout, image_too_large};
use super::lint::Linter;
use super::parser::{Item, Parser};
use super::sweep::AddressSet;
use super::values::Values;
use super::{MAX_IMAGE_SIZE, narrow};
use crate::Result;
use crate::source::{Diagnostics, Locator, Span, literal};
use crate::sys::allocation::{push, with_capacity};

/// The items that are parsed ahead, so that their names can be fetched together.
const BATCH_SIZE: usize = 256;

pub(super) struct Output {
    pub(super) code: Vec<u8>,
    pub(super) lines: Vec<(u32, u32)>,
    pub(super) statements: AddressSet,
    pub(super) bytes: AddressSet,
    pub(super) remarks: Vec<(Span, String)>,
}

pub(super) fn emit(text: &[u8], layout: &Layout, errors: &mut Diagnostics) -> Result<Output> {
    let values = Values { text, symbols: &layout.symbols };
    let mut code = with_capacity(layout.image_size as usize)?;
    let mut lines: Vec<(u32, u32)> = Vec::new();
    let mut statements = AddressSet::new(layout.image_size as usize)?;
    let mut bytes = AddressSet::new(layout.image_size as usize)?;
    let mut linter = Linter::new(values, &layout.lengthened);
    let mut locator = Locator::new(text);
    let mut padding = layout.padding.iter();
    let mut lengthened = layout.lengthened.iter().peekable();
    // The first pass has reported what does not parse.
    let mut items = Parser::new(text, Span::new(0, text.len())).flatten();
    let batches = std::iter::from_fn(|| {
        let batch: Vec<_> = items.by_ref().take(BATCH_SIZE).collect();
        layout.symbols.prefetch(batch.iter().filter_map(Item::last_sum));
        (!batch.is_empty()).then_some(batch)
    });
    for mut item in batches.flatten() {
        if let Item::Instruction(statement) = &mut item
            && lengthened.next_if_eq(&&narrow(code.len())).is_some()
            && let Some(long) = statement.lengthened()
        {
            *statement = long;
        }
        if let Item::Label(_) = item {
            linter.note_label(narrow(code.len()));
        }
        let extent = match item {
            Item::Padding(_, value) => padding.next().map(|&size| (value, size as usize)),
            _ => item.extent(),
        };
        let Some((span, size @ 1..)) = extent else { continue };
        if !errors.has_room_at(span) {
            break;
        }
        let (address, end) = (narrow(code.len()), code.len() + size);
        if address <= MAX_IMAGE_SIZE && narrow(end) > MAX_IMAGE_SIZE {
            errors.add(image_too_large(span));
        }
        let (line, _) = locator.advance_to(span);
        if lines.last().is_none_or(|&(_, last)| last != line) {
            push(&mut lines, (address, line))?;
        }
        match item {
            Item::Instruction(_) => statements.insert(code.len()),
            Item::Datum(Datum::Byte, _) => bytes.insert(code.len()),
            _ => {}
        }
        if let Err(failure) = write(&item, values, &mut linter, &mut code) {
            failure.report(errors);
        }
        code.resize(end, 0);
    }
    lines.shrink_to_fit();
    Ok(Output { code, lines, statements, bytes, remarks: linter.into_remarks() })
}

fn write(item: &Item, values: Values, linter: &mut Linter, code: &mut Vec<u8>) -> Evaluated<()> {
    match *item {
        Item::Instruction(ref statement) => {
            let address = narrow(code.len());
            let instruction = values.instruction(statement, address)?;
            linter.inspect(statement, instruction, address);
            instruction.encode(code);
        }
        Item::Datum(datum, sum) => {
            code.extend_from_slice(&values.datum(datum, sum)?.to_le_bytes()[..datum.size()]);
        }
        Item::Ascii { text, .. } => {
            literal::bytes(values.text, text, |bytes| code.extend_from_slice(bytes))?;
        }
        Item::Label(_) | Item::Equ { .. } | Item::Padding(..) => {}
    }
    Ok(())
}
