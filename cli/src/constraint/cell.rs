//! A cell's text as an integer or as bytes. No float is involved, so nothing is rounded.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;
use flux_vm_core::printable;

/// Beyond this, a float may be the rounding of another integer. The hosts refuse those too.
const LARGEST_EXACT_FLOAT: u64 = (1 << 53) - 1;
/// From here on a spreadsheet saves six digits and an exponent, and drops the rest.
const SMALLEST_ABRIDGED: u64 = 100_000_000_000;
const MAX_SHOWN: usize = 40;

const EMPTY: &str = "is empty";
const NOT_A_NUMBER: &str = "is not a number";
const OVERSIZED: &str = "does not fit a signed 64-bit integer";

/// What is wrong with a cell, as the rest of a sentence about its column.
pub type Parsed<T> = Result<T, String>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    /// As people and spreadsheets write, in any country.
    Local,
    Json,
}

/// With no padding. What is not UTF-8 is taken for the commonest code page.
pub fn trimmed(cell: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(cell) {
        Ok(text) => text.trim_matches(is_padding).into(),
        Err(_) => {
            let text = WINDOWS_1252.decode_without_bom_handling(cell).0;
            text.trim_matches(is_padding).to_owned().into()
        }
    }
}

/// Files that were joined have byte-order marks within them, and DOS ends a file with Ctrl-Z.
pub fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{FEFF}' | '\x1A')
}

pub fn is_blank(cell: &[u8]) -> bool {
    !cell.first().is_some_and(u8::is_ascii_graphic) && trimmed(cell).is_empty()
}

/// In backticks, safe to print and of bounded length.
pub fn shown(text: &str) -> String {
    match text.char_indices().nth(MAX_SHOWN) {
        Some((end, _)) => format!("`{}...`", printable(&text[..end])),
        None => format!("`{}`", printable(text)),
    }
}

#[inline]
pub fn integer(cell: &[u8], notation: Notation) -> Parsed<i64> {
    plain(cell).map_or_else(|| spelt(cell, notation), Ok)
}

/// Too few digits to overflow, with at most a minus sign.
#[inline]
fn plain(cell: &[u8]) -> Option<i64> {
    let (sign, digits) = cell.strip_prefix(b"-").map_or((1, cell), |digits| (-1, digits));
    if !(1..=18).contains(&digits.len()) {
        return None;
    }
    let add = |sum, byte: &u8| byte.is_ascii_digit().then(|| sum * 10 + i64::from(byte - b'0'));
    Some(sign * digits.iter().try_fold(0, add)?)
}

#[inline(never)]
fn spelt(cell: &[u8], notation: Notation) -> Parsed<i64> {
    // Padding is common, and so is the `.0` that a column of floats leaves.
    let bare = cell.trim_ascii();
    let short = bare.strip_suffix(b".0").or(bare.strip_suffix(b".00")).filter(|it| it.len() < 16);
    if let Some(value) = plain(short.unwrap_or(bare)) {
        return Ok(value);
    }
    match &*trimmed(cell) {
        "" => Err(EMPTY.into()),
        text if text.eq_ignore_ascii_case("true") => Ok(1),
        text if text.eq_ignore_ascii_case("false") => Ok(0),
        text => {
            decimal(&narrowed(text), notation).map_err(|cause| format!("{cause}: {}", shown(text)))
        }
    }
}

/// East Asian keyboards type digits and signs in their full-width forms.
fn narrowed(text: &str) -> Cow<'_, str> {
    let narrow = |character| match character {
        '！'..='～' => char::from_u32(u32::from(character) - 0xFEE0).unwrap_or(character),
        _ => character,
    };
    if text.is_ascii() { text.into() } else { text.chars().map(narrow).collect() }
}

fn are_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn decimal(text: &str, notation: Notation) -> Result<i64, &'static str> {
    let negated = text.strip_prefix(['-', '−']);
    let size = negated.or(text.strip_prefix('+')).unwrap_or(text);
    if notation == Notation::Local {
        refuse_groups(size)?;
    }
    let (mantissa, exponent) = size.split_once(['e', 'E']).unwrap_or((size, "0"));
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let count = whole.len() + fraction.len();
    let exponent = exponent.parse::<i32>().map_err(|_| NOT_A_NUMBER)?;
    if count == 0 || !are_digits(whole) || !are_digits(fraction) {
        return Err(NOT_A_NUMBER);
    }
    // How many digits stand before the point, once the exponent has moved it.
    let point = whole.len().saturating_add_signed(exponent as isize);
    let digits = || whole.bytes().chain(fraction.bytes()).map(|digit| u64::from(digit - b'0'));
    if digits().skip(point).any(|digit| digit != 0) {
        return Err("is not a whole number");
    }
    // Twenty zeros overflow any number but 0.
    let zeros = std::iter::repeat_n(0, point.saturating_sub(count).min(20));
    let add = |sum: u64, digit| sum.checked_mul(10)?.checked_add(digit);
    let value = digits().take(point).chain(zeros).try_fold(0, add).ok_or(OVERSIZED)?;
    let signed = match negated {
        Some(_) => 0_i64.checked_sub_unsigned(value),
        None => value.try_into().ok(),
    };
    let signed = signed.ok_or(OVERSIZED)?;
    if whole.len() < size.len() && value > LARGEST_EXACT_FLOAT {
        return Err("is a float too large to be exact");
    }
    if notation == Notation::Local && point > count && value >= SMALLEST_ABRIDGED {
        return Err("may have been rounded by a spreadsheet, so it needs all its digits");
    }
    Ok(signed)
}

/// `1,000` and `1.000` are each a thousand in one country and one in another.
fn refuse_groups(size: &str) -> Result<(), &'static str> {
    let is_mark = |mark: char| matches!(mark, ',' | '.' | '\'' | '’') || mark.is_whitespace();
    let mut groups = size.split(is_mark);
    let (Some(first), Some(second)) = (groups.next(), groups.next()) else { return Ok(()) };
    let is_grouped = (1..=3).contains(&first.len()) && !first.starts_with('0') && second.len() == 3;
    if !is_grouped || !size.split(is_mark).all(are_digits) {
        return Ok(());
    }
    Err(match groups.next().is_none() && size.contains([',', '.']) {
        true => "is ambiguous, as its separator may mark thousands or decimals",
        false => "must be written without thousands separators",
    })
}

/// Bytes may be secret, so an error does not show them.
pub fn bytes(cell: &[u8], out: &mut Vec<u8>) -> Parsed<()> {
    let text = trimmed(cell);
    if text.is_empty() {
        return Err(format!("{EMPTY}; write `0x` for no bytes"));
    }
    let digits = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(&text);
    out.resize(digits.len() / 2, 0);
    hex::decode_to_slice(digits, out).map_err(|_| {
        match digits.chars().find(|digit| !digit.is_ascii_hexdigit()) {
            Some(stray) => format!("is not hex: it has {}", shown(&stray.to_string())),
            None => format!("has an odd number of hex digits ({})", digits.len()),
        }
    })
}
