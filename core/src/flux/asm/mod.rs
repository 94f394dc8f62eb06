//! Source to code, and code to listings.
//!
//! The source is parsed twice and no tree is kept, so memory goes only to names and to the output.
//! [`layout`] finds every name's value, the size of all padding and the form of each jump; [`emit`]
//! then writes the code.

pub(crate) mod check;
pub(crate) mod constants;
mod detection;
mod emit;
mod expression;
mod keyword;
mod layout;
mod lint;
pub(crate) mod listing;
mod notation;
mod operands;
mod parser;
mod reach;
pub(crate) mod source_form;
mod sweep;
mod symbols;
mod values;

pub(crate) use detection::is_source;
pub use listing::{Disassembler, disassemble};

use crate::flux::debug_info::DebugInfo;
use crate::source::{Diagnostics, Kind, Lexer, Source, Span, nearest};
use crate::sys::float_mode::in_default_mode;
use crate::{ErrorCode, Result, Warning};

/// The most bytes of code and data that source may make.
const MAX_IMAGE_SIZE: u32 = 16 << 20;

/// All that assembling gives.
pub(crate) struct Assembly {
    pub(crate) code: Vec<u8>,
    pub(crate) debug: DebugInfo,
    /// Where the instructions that source spells begin. The rest is data.
    pub(crate) statements: sweep::AddressSet,
    /// What `.byte` wrote.
    pub(crate) bytes: sweep::AddressSet,
    pub(crate) definitions: constants::Definitions,
    /// More than [`MAX_WARNINGS`](crate::source::MAX_WARNINGS) only if some were left out.
    pub(crate) warnings: Vec<Warning>,
}

/// Assembles `data`, which the file `name` held.
pub(crate) fn assemble(name: Option<&str>, data: &[u8]) -> Result<Assembly> {
    in_default_mode(|| run_passes(name, data))
}

fn run_passes(name: Option<&str>, data: &[u8]) -> Result<Assembly> {
    let source = Source::decode(name, data)?;
    let mut errors = Diagnostics::default();
    let layout = layout::lay_out(source.text(), &mut errors)?;
    let emit::Output { code, lines, statements, bytes, remarks } =
        emit::emit(source.text(), &layout, &mut errors)?;
    errors.finish(&source, |code, word| match code {
        ErrorCode::UnknownOpcode => nearest(word, keyword::spellings()),
        _ => nearest(word, layout.symbols.names()),
    })?;
    let definitions = constants::Definitions(layout.symbols.constants()?);
    let (names, labels) = layout.symbols.into_labels()?;
    let mut debug = DebugInfo::new(names, labels, lines, code.len());
    debug.source_name.0 = name.map(Into::into);
    Ok(Assembly {
        code,
        debug,
        statements,
        bytes,
        definitions,
        warnings: Warning::locate(&source, remarks),
    })
}

/// Whether source could define a label of this name.
pub(crate) fn is_label_name(name: &str) -> bool {
    let (text, all) = (name.as_bytes(), Span::new(0, name.len()));
    let token = Lexer::new(text, all).token();
    token.kind == Kind::Word && token.span == all && keyword::register(text).is_none()
}

/// A size or an address, all of which the limits keep far below 4 GiB.
#[expect(
    clippy::cast_possible_truncation,
    reason = "source is limited to 16 MiB, and code to 1 GiB"
)]
fn narrow(size: usize) -> u32 {
    size as u32
}
