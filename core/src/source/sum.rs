//! The terms of a sum of numbers and names.

use super::{Kind, Lexer, Span};

/// A number, a character or a name.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub(crate) span: Span,
    pub(crate) negated: bool,
}

/// The terms of `sum`, which the parser has checked.
pub(crate) fn terms(text: &[u8], sum: Span) -> impl Iterator<Item = Term> {
    let mut lexer = Lexer::new(text, sum);
    std::iter::from_fn(move || {
        let mut negated = false;
        loop {
            let token = lexer.token();
            match token.kind {
                Kind::Plus => {}
                Kind::Minus => negated = !negated,
                Kind::End => return None,
                _ => return Some(Term { span: token.span, negated }),
            }
        }
    })
}
