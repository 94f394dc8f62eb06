//! Instructions that a `;` turned into a comment.

use super::Remark;
use crate::constraint::parser::Syntax;
use crate::constraint::table::{Opcode, Takes};
use crate::source::{Diagnostics, Kind, Lexer, Span, Tokens, hidden_code_message};

/// A comment on a line of its own is left alone, since that is how code is switched off.
pub(super) fn hidden_instructions<'a>(syntax: &'a Syntax<'_>) -> impl Iterator<Item = Remark> + 'a {
    let text = syntax.text;
    let mut tokens = Tokens::new(text, Span::new(0, text.len()));
    let mut last_opcode = None;
    std::iter::from_fn(move || {
        loop {
            let (before, comment) = (tokens.take(), tokens.next.span);
            last_opcode = Opcode::named(before.span.of(text)).or(last_opcode);
            if before.kind == Kind::End {
                return None;
            } else if tokens.next.kind == Kind::Comment
                && before.kind != Kind::LineBreak
                && text[comment.start()] == b';'
                && is_code(syntax, comment, last_opcode)
            {
                return Some((comment, hidden_code_message(comment.of(text))));
            }
        }
    })
}

/// Whether the comment would compile, or begins with an opcode in capitals. Words that begin with
/// the opcode before them, as in `PUSH 18 ; PUSH the age`, only explain it.
fn is_code(syntax: &Syntax<'_>, comment: Span, last_opcode: Option<Opcode>) -> bool {
    let marks = comment.of(syntax.text).iter().take_while(|&&byte| byte == b';').count();
    let body = Span::new(comment.start() + marks, comment.end());
    let word = Lexer::new(syntax.text, body).token().span.of(syntax.text);
    let Some(opcode) = Opcode::named(word) else { return false };
    if word == opcode.entry().name.as_bytes() && Some(opcode) != last_opcode {
        return true;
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
