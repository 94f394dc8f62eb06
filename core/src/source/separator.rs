//! Errors in what may be a comment whose `;` lacks the space before it.

use super::encoding::is_line_break;
use super::{Kind, Lexer, Span};

pub(super) const HINT: &str =
    "this `;` separates statements, since it touches a word; a comment's has a space before it";

/// The first tokens of a statement, after its labels.
type Opening<'a> = Vec<&'a [u8]>;

const OPENING_SIZE: usize = 3;

/// Whether the statement at `place` reads as a sentence, or none if no `;` is before it.
pub(super) fn is_sentence_after(text: &[u8], place: Span) -> Option<bool> {
    let line = text[..place.start()].iter().rposition(|&byte| is_line_break(byte));
    let mut lexer = Lexer::new(text, Span::new(line.map_or(0, |end| end + 1), text.len()));
    let (mut before, mut opening) = (None, Opening::new());
    loop {
        let token = lexer.token();
        match token.kind {
            Kind::Separator if token.span.end() <= place.start() => {
                before = Some(std::mem::take(&mut opening));
            }
            _ if token.ends_statement() => return Some(is_sentence(&before?, &opening)),
            Kind::Colon if opening.len() == 1 => opening.clear(),
            _ if opening.len() < OPENING_SIZE => opening.push(token.span.of(text)),
            _ => {}
        }
    }
}

/// A sentence begins as no statement can, goes on in plain words, or drops the capitals that the
/// mnemonic before it has.
fn is_sentence(before: &Opening, opening: &Opening) -> bool {
    let is_plain = |word: &[u8]| word.iter().all(u8::is_ascii_lowercase);
    let has_capitals = before.first().is_some_and(|word| word.iter().any(u8::is_ascii_uppercase));
    match opening[..] {
        [] => false,
        [first, ..] if !first[0].is_ascii_alphabetic() && first[0] != b'.' => true,
        [_, second, third] if is_plain(second) && is_plain(third) => true,
        [first, ..] => has_capitals && is_plain(first),
    }
}
