//! Text as people save it.

use std::borrow::Cow;

use crate::Result;
use crate::sys::allocation::with_capacity;

/// Stands for what is not valid UTF-16. It is not valid UTF-8 either.
const INVALID: u8 = 0xFF;

/// Ctrl-Z, with which DOS ends a text file.
const END_MARK: u8 = 0x1A;

type ByteOrder = fn([u8; 2]) -> u16;

/// The text's own bytes, and their order if they are UTF-16.
fn detect(data: &[u8]) -> (&[u8], Option<ByteOrder>) {
    match data {
        [0xEF, 0xBB, 0xBF, text @ ..] => (text, None),
        [0xFF, 0xFE, text @ ..] => (text, Some(u16::from_le_bytes)),
        [0xFE, 0xFF, text @ ..] => (text, Some(u16::from_be_bytes)),
        _ => {
            let orders: [ByteOrder; 2] = [u16::from_le_bytes, u16::from_be_bytes];
            (data, orders.into_iter().find(|&order| is_unmarked_utf16(data, order)))
        }
    }
}

fn units(data: &[u8], order: ByteOrder) -> impl Iterator<Item = u16> {
    data.as_chunks().0.iter().map(move |&pair| order(pair))
}

/// Bytecode is full of zeros too, so the text must also begin and go on as source does.
fn is_unmarked_utf16(data: &[u8], order: ByteOrder) -> bool {
    let begins_source = |first: u8| {
        char::from(first).is_whitespace() || first.is_ascii_alphabetic() || b"#;._".contains(&first)
    };
    let text = || units(data, order);
    data.len().is_multiple_of(2)
        && (text().next().is_some_and(|first| u8::try_from(first).is_ok_and(begins_source))
            || text().take(2).eq([u16::from(b'/'); 2]))
        && (text().any(|unit| matches!(unit, 0x0A | 0x0D))
            || text().filter(|&unit| unit < 0x80).count() > data.len() / 4)
}

/// Whether `data` has no control character but white space.
pub(crate) fn is_text(data: &[u8]) -> bool {
    let is_control = |unit: u16| matches!(unit, 0..=0x08 | 0x0E..=0x1F | 0x7F);
    match detect(data) {
        (text, Some(order)) => !units(text, order).any(is_control),
        (text, None) => !text.iter().any(|&byte| is_control(byte.into())),
    }
}

/// The text, without its byte-order mark or a Ctrl-Z at its end.
pub fn to_utf8(data: &[u8]) -> Result<Cow<'_, [u8]>> {
    let (data, order) = detect(data);
    let Some(order) = order else { return Ok(data[..end_of(data)].into()) };
    let mut text = with_capacity(data.len().div_ceil(2) * 3)?;
    for decoded in char::decode_utf16(units(data, order)) {
        match decoded {
            Ok(character) => text.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            Err(_) => text.push(INVALID),
        }
    }
    if !data.len().is_multiple_of(2) {
        text.push(INVALID);
    }
    text.truncate(end_of(&text));
    Ok(text.into())
}

/// Where `text` ends: at a Ctrl-Z that only others and white space follow, if it has one.
fn end_of(text: &[u8]) -> usize {
    let last = text.iter().rposition(|&byte| byte != END_MARK && !byte.is_ascii_whitespace());
    let mut tail = last.map_or(0, |last| last + 1)..text.len();
    tail.find(|&index| text[index] == END_MARK).unwrap_or(text.len())
}

/// The character that `text` begins with, if that is UTF-8.
pub(super) fn first_char(text: &[u8]) -> Option<char> {
    text[..text.len().min(4)].utf8_chunks().next()?.valid().chars().next()
}

pub(super) fn is_continuation(byte: u8) -> bool {
    byte & 0xC0 == 0x80
}

pub(super) fn is_line_break(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}
