//! The values of numbers, characters and text.

use super::encoding::first_char;
use super::{Diagnostic, Parsed, Span, quoted};

/// A number without its sign.
#[derive(Clone, Copy)]
pub(crate) enum Number {
    Integer(u64),
    Float(f32),
    /// Too large for 64 bits, or for a float.
    Huge,
}

/// The number that `word` spells, if it spells one.
pub(crate) fn number(word: &[u8]) -> Option<Number> {
    match word {
        [b'0', b'x' | b'X', digits @ ..] => integer(digits, 16),
        [b'0', b'o' | b'O', digits @ ..] => integer(digits, 8),
        [b'0', b'b' | b'B', digits @ ..] => integer(digits, 2),
        [b'0'..=b'9' | b'.', ..] => integer(word, 10).or_else(|| {
            float(word)
                .map(|value| if value.is_finite() { Number::Float(value) } else { Number::Huge })
        }),
        _ => None,
    }
}

/// Whether `term` is a number or a character, and so no name.
pub(crate) fn is_number(term: &[u8]) -> bool {
    term.starts_with(b"'") || number(term).is_some()
}

fn integer(digits: &[u8], radix: u32) -> Option<Number> {
    let mut value = Some(0_u64);
    for (index, &byte) in digits.iter().enumerate() {
        if !is_digit_separator(digits, index, radix) {
            let digit = char::from(byte).to_digit(radix)?;
            value =
                value.and_then(|value| value.checked_mul(radix.into())?.checked_add(digit.into()));
        }
    }
    (!digits.is_empty()).then_some(value.map_or(Number::Huge, Number::Integer))
}

/// The float nearest to a decimal `word`, rounded once. It is infinite if `word` is too large.
pub(crate) fn float(word: &[u8]) -> Option<f32> {
    let text = str::from_utf8(word).ok()?;
    if !text.starts_with(|first| matches!(first, '0'..='9' | '.')) {
        return None;
    }
    if !text.contains('_') {
        return text.parse().ok();
    }
    let kept = text.char_indices().filter(|&(index, _)| !is_digit_separator(word, index, 10));
    kept.map(|(_, character)| character).collect::<String>().parse().ok()
}

fn is_digit_separator(word: &[u8], index: usize, radix: u32) -> bool {
    let is_digit = |index| word.get(index).is_some_and(|&byte| char::from(byte).is_digit(radix));
    word[index] == b'_' && is_digit(index.wrapping_sub(1)) && is_digit(index + 1)
}

/// What one place in a quotation stands for.
enum Piece {
    Character(char),
    Byte(u8),
}

/// The code point of a token such as `'c'`.
pub(crate) fn character(text: &[u8], token: Span) -> Parsed<u32> {
    let (mut count, mut value) = (0, 0);
    unquote(text, token, |piece| {
        count += 1;
        value = match piece {
            Piece::Character(character) => character.into(),
            Piece::Byte(byte) => byte.into(),
        };
    })?;
    if count != 1 {
        let error = Diagnostic::syntax(token, "single quotation marks hold exactly one character");
        return Err(error.help("text goes between double quotation marks, after `.ascii`"));
    }
    Ok(value)
}

/// Gives `emit` the bytes of a token such as `"text"`.
pub(crate) fn bytes(text: &[u8], token: Span, mut emit: impl FnMut(&[u8])) -> Parsed<()> {
    unquote(text, token, |piece| match piece {
        Piece::Character(character) => emit(character.encode_utf8(&mut [0; 4]).as_bytes()),
        Piece::Byte(byte) => emit(&[byte]),
    })
}

fn unquote(text: &[u8], token: Span, mut emit: impl FnMut(Piece)) -> Parsed<()> {
    let quote = text[token.start()];
    let mut offset = token.start() + 1;
    loop {
        let rest = &text[offset..token.end()];
        let here = |length| Span::new(offset, offset + length);
        let (piece, length) = match rest {
            [] | [b'\\'] => {
                let cure = format!("close it with `{}` on the same line", char::from(quote));
                return Err(Diagnostic::syntax(token, "this quotation never ends").help(cure));
            }
            [last] if *last == quote => return Ok(()),
            [b'\\', after @ ..] => escape(after).ok_or_else(|| {
                let span = here(1 + first_char(after).map_or(1, char::len_utf8));
                Diagnostic::syntax(span, format!("invalid escape {}", quoted(span.of(text))))
                    .help(r#"the escapes are \n \r \t \0 \\ \" \' and \x with two hex digits"#)
            })?,
            _ => {
                let character = first_char(rest).ok_or_else(|| {
                    Diagnostic::syntax(here(1), "this text is not UTF-8")
                        .help(r"save the file as UTF-8, or write the byte as \xNN")
                })?;
                (Piece::Character(character), character.len_utf8())
            }
        };
        emit(piece);
        offset += length;
    }
}

/// The escape whose backslash is before `text`, and its whole length.
fn escape(text: &[u8]) -> Option<(Piece, usize)> {
    let hex = |digit: u8| char::from(digit).to_digit(16);
    let (byte, length) = match *text {
        [b'n', ..] => (b'\n', 2),
        [b'r', ..] => (b'\r', 2),
        [b't', ..] => (b'\t', 2),
        [b'0', ..] => (0, 2),
        [byte @ (b'\\' | b'"' | b'\''), ..] => (byte, 2),
        [b'x', high, low, ..] => (u8::try_from(hex(high)? * 16 + hex(low)?).ok()?, 4),
        _ => return None,
    };
    Some((Piece::Byte(byte), length))
}
