//! The first pass: reports errors of syntax, and finds what every name stands for.

use super::expression::Evaluated;
use super::keyword::Padding;
use super::parser::{Item, Parser};
use super::reach::{self, Branch};
use super::symbols::{Meaning, Symbols};
use super::values::Values;
use super::{MAX_IMAGE_SIZE, narrow};
use crate::Result;
use crate::source::{Diagnostic, Diagnostics, Span};
use crate::sys::allocation::{push, with_capacity};

pub(super) struct Layout<'a> {
    pub(super) symbols: Symbols<'a>,
    /// The bytes that each `.zero` and `.align` takes.
    pub(super) padding: Vec<u32>,
    /// The address of each instruction that is written in a short form and needs the long one.
    pub(super) lengthened: Vec<u32>,
    pub(super) image_size: u32,
}

/// A `.zero` or `.align`. Its size may need a later `.equ`, so it is settled after the pass.
struct Gap {
    padding: Padding,
    value: Span,
    position: Position,
    earlier_branches: u32,
}

/// Where a statement stands among those whose size is known from their syntax.
#[derive(Clone, Copy)]
pub(super) struct Position {
    /// The bytes before it, without gaps and with every branch in its short form.
    pub(super) unpadded_address: u32,
    pub(super) earlier_symbols: u32,
}

/// All that moves labels.
struct Outline {
    gaps: Vec<Gap>,
    branches: Vec<Branch>,
    unpadded_size: u32,
}

pub(super) fn lay_out<'a>(text: &'a [u8], errors: &mut Diagnostics) -> Result<Layout<'a>> {
    let mut symbols = Symbols::new(text);
    let mut outline = Outline::read(text, &mut symbols, errors)?;
    symbols.index(errors)?;
    let padding = with_capacity(outline.gaps.len())?;
    let mut layout = Layout { symbols, padding, lengthened: Vec::new(), image_size: 0 };

    // An error counts only if it is still there when every branch has its form.
    let mut tentative = Diagnostics::default();
    outline.place(text, &mut layout, &mut tentative)?;
    for round in reach::ROUNDS {
        if !reach::lengthen(&mut outline.branches, &layout.symbols, round) {
            break;
        }
        tentative = Diagnostics::default();
        layout.symbols.unplace();
        outline.place(text, &mut layout, &mut tentative)?;
    }
    errors.append(tentative);
    for branch in outline.branches.iter().filter(|branch| branch.growth() > 0) {
        push(&mut layout.lengthened, branch.address)?;
    }
    Ok(layout)
}

impl Outline {
    fn read(text: &[u8], symbols: &mut Symbols, errors: &mut Diagnostics) -> Result<Self> {
        let (mut gaps, mut branches, mut unpadded_address) = (Vec::new(), Vec::new(), 0);
        for item in Parser::new(text, Span::new(0, text.len())) {
            let position = Position { unpadded_address, earlier_symbols: narrow(symbols.len()) };
            match item {
                Ok(Item::Label(name)) => {
                    symbols.define(name, Meaning::Unplaced(unpadded_address))?
                }
                Ok(Item::Equ { name, value }) => {
                    let value = value.map_err(|error| errors.add(error));
                    symbols.define(name, value.map_or(Meaning::Failed, Meaning::Pending))?;
                }
                Ok(Item::Padding(padding, value)) => {
                    let earlier_branches = narrow(branches.len());
                    push(&mut gaps, Gap { padding, value, position, earlier_branches })?;
                }
                Ok(item) => {
                    if let Item::Instruction(statement) = &item
                        && let Some(branch) = Branch::new(statement, position)
                    {
                        push(&mut branches, branch)?;
                    }
                    unpadded_address += item.extent().map_or(0, |(_, size)| narrow(size));
                }
                Err(error) => errors.add(error),
            }
        }
        Ok(Self { gaps, branches, unpadded_size: unpadded_address })
    }

    /// Gives every name, gap and branch its value, with the forms that the branches now have.
    fn place(&mut self, text: &[u8], layout: &mut Layout, errors: &mut Diagnostics) -> Result<()> {
        let Layout { symbols, padding, image_size, .. } = layout;
        let mut cursor = Cursor::default();
        padding.clear();
        for gap in &self.gaps {
            cursor.pass_branches(&mut self.branches[..gap.earlier_branches as usize], symbols);
            let address = cursor.move_to(gap.position, symbols);
            symbols.resolve_for(gap.value, errors)?;
            let size = gap.size(Values { text, symbols }, address);
            let size = size.map_err(|failure| failure.report(errors)).unwrap_or(0);
            padding.push(size);
            cursor.added += size;
        }
        cursor.pass_branches(&mut self.branches, symbols);
        let end = Position {
            unpadded_address: self.unpadded_size,
            earlier_symbols: narrow(symbols.len()),
        };
        *image_size = cursor.move_to(end, symbols);
        symbols.resolve_all(errors)
    }
}

/// How far placing has come.
#[derive(Default)]
struct Cursor {
    symbols: usize,
    branches: usize,
    /// The bytes that gaps and long forms have added.
    added: u32,
}

impl Cursor {
    /// Places the labels that are before `position`, and gives its address.
    fn move_to(&mut self, position: Position, symbols: &mut Symbols) -> u32 {
        let end = position.earlier_symbols as usize;
        symbols.place(std::mem::replace(&mut self.symbols, end)..end, self.added);
        position.unpadded_address + self.added
    }

    /// Places those of `branches` that it has not passed yet.
    fn pass_branches(&mut self, branches: &mut [Branch], symbols: &mut Symbols) {
        let first = std::mem::replace(&mut self.branches, branches.len());
        for branch in &mut branches[first..] {
            branch.address = self.move_to(branch.position, symbols);
            self.added += branch.growth();
        }
    }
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
