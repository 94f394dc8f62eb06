//! Instructions that a `;` turned into a comment.

use super::Remark;
use crate::asm::hidden_code_message;
use crate::asm::source::{Diagnostics, Kind, Lexer, Span, Tokens};
use crate::constraint::parser::Syntax;
use crate::constraint::table::{Opcode, Takes};

/// A comment on a line of its own is left alone, since that is how code is switched off.
pub(super) fn hidden_instructions<'a>(syntax: &'a Syntax<'_>) -> impl Iterator<Item = Remark> + 'a {
    let text = syntax.text;
    let mut tokens = Tokens::new(text, Span::new(0, text.len()));
    std::iter::from_fn(move || {
        loop {
            let (before, comment) = (tokens.take().kind, tokens.next.span);
            if before == Kind::End {
                return None;
            } else if tokens.next.kind == Kind::Comment
                && before != Kind::LineBreak
                && text[comment.start()] == b';'
                && is_code(syntax, Span::new(comment.start() + 1, comment.end()))
            {
                return Some((comment, hidden_code_message(comment.of(text))));
            }
        }
    })
}

fn is_code(syntax: &Syntax<'_>, body: Span) -> bool {
    if Opcode::named(Lexer::new(syntax.text, body).token().span.of(syntax.text)).is_none() {
        return false;
    }
    let mut errors = Diagnostics::default();
    let code = Syntax::parse_part(syntax.text, body, &mut errors);
    errors.is_empty()
        && !code.statements.is_empty()
        && code.statements.iter().all(|statement| {
            let operands = &code.operands[statement.operands.clone()];
            statement.opcode.entry().takes == Takes::Hex
                || operands.iter().all(|&sum| syntax.evaluate(sum).is_ok())
        })
}
