//! What any language of this project needs to read source: encodings, tokens, literals and
//! diagnostics. Nothing here knows an instruction.

mod diagnostic;
mod encoding;
mod lexer;
pub(crate) mod literal;
mod position;
mod report;
mod separator;
mod spelling;
mod sum;
mod tokens;
mod warning;

use std::borrow::Cow;

pub(crate) use diagnostic::{Diagnostic, Diagnostics, Parsed};
pub(crate) use encoding::is_text;
pub use encoding::to_utf8;
pub(crate) use lexer::{Kind, Lexer, Token};
pub(crate) use position::{Locator, Span};
pub use report::printable;
pub(crate) use report::{abridged, quoted};
pub(crate) use spelling::nearest;
pub(crate) use sum::{Term, terms};
pub(crate) use tokens::Tokens;
pub use warning::Warning;
pub(crate) use warning::{MAX_WARNINGS, hidden_code_message};

use crate::{Error, ErrorCode, Result};

/// The most bytes of source. It also keeps every offset within a `u32`.
pub(crate) const MAX_SOURCE_SIZE: usize = 16 << 20;

/// Source text, and the name of its file if it has one.
pub(crate) struct Source<'a> {
    name: Option<&'a str>,
    text: Cow<'a, [u8]>,
}

impl<'a> Source<'a> {
    pub(crate) fn decode(name: Option<&'a str>, data: &'a [u8]) -> Result<Self> {
        if data.len() > MAX_SOURCE_SIZE {
            let place = name.map(|name| format!(": {}", printable(name))).unwrap_or_default();
            let message = format!("Source exceeds the limit of 16 MiB{place}");
            return Err(Error::new(ErrorCode::InvalidFormat, message));
        }
        Ok(Self { name, text: to_utf8(data)? })
    }

    /// UTF-8, except where the file had bytes of some other encoding. Those are kept, because
    /// they are harmless in a comment and must be reported anywhere else.
    pub(crate) fn text(&self) -> &[u8] {
        &self.text
    }
}
