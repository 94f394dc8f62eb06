//! A rule's inputs, from PHP values.

use std::iter::repeat_with;

use flux_vm_core::constraint::{Constraint, Input, InputKind, Parameter};
use flux_vm_core::printable;

use crate::zend::{Entries, Failure, Result, Value, type_error};

/// As many inputs as most rules have.
const FEW: usize = 8;
/// Beyond this, a string would only bury the message that quotes it.
const MAX_QUOTED: usize = 40;

/// Lends `count` places to `work`. For a few, allocating them would cost as much as the check.
#[inline(always)]
pub fn with_places<T, R>(
    count: usize,
    blank: impl Fn() -> T,
    work: impl FnOnce(&mut [T]) -> R,
) -> R {
    let (mut few, mut many): ([T; FEW], Vec<T>);
    work(if count <= FEW {
        few = std::array::from_fn(|_| blank());
        &mut few[..count]
    } else {
        many = repeat_with(blank).take(count).collect();
        &mut many
    })
}

/// Puts a list, or a map by name, in the rule's order. What a map leaves out stays null.
#[inline]
pub fn in_order(rule: &Constraint, given: &Entries, places: &mut [Value]) -> Result<()> {
    if given.is_list() {
        rule.check_count(given.count())?;
        for (index, place) in places.iter_mut().enumerate() {
            *place = given.item(index).unwrap_or_else(Value::null);
        }
        return Ok(());
    }
    let mut unused = given.count();
    for (input, place) in rule.inputs().iter().zip(places) {
        if let Some(value) = given.named(input.name()) {
            *place = value;
            unused -= 1;
        }
    }
    if unused == 0 { Ok(()) } else { Err(surplus(rule, given)) }
}

#[cold]
fn surplus(rule: &Constraint, given: &Entries) -> Failure {
    let is_input = |key: &[u8]| rule.inputs().iter().any(|input| input.name().as_bytes() == key);
    rule.surplus(given.keys().find(|key| !is_input(key)).unwrap_or_default()).into()
}

#[inline]
pub fn input<'a>(input: &Parameter, value: &'a Value) -> Result<Input<'a>> {
    match input.kind() {
        InputKind::Integer => integer(input, value, None).map(Input::Integer),
        InputKind::Bytes => bytes(input, value, None).map(Input::Bytes),
    }
}

#[inline]
pub fn bytes<'a>(input: &Parameter, value: &'a Value, row: Option<usize>) -> Result<&'a [u8]> {
    value.as_bytes().ok_or_else(|| refuse(input, value, row, "a string"))
}

#[inline]
pub fn integer(input: &Parameter, value: &Value, row: Option<usize>) -> Result<i64> {
    value.as_int().map_or_else(|| other_integer(input, value, row), Ok)
}

fn other_integer(input: &Parameter, value: &Value, row: Option<usize>) -> Result<i64> {
    if let Some(text) = value.as_bytes() {
        decimal(input, text, row)
    } else if let Some(float) = value.as_float() {
        Ok(input.whole(float, row)?)
    } else {
        value.as_bool().map(i64::from).ok_or_else(|| refuse(input, value, row, "an integer"))
    }
}

/// Stricter than PHP's numeric strings, which allow spaces and go through a float.
fn decimal(input: &Parameter, text: &[u8], row: Option<usize>) -> Result<i64> {
    if let Some(number) = str::from_utf8(text).ok().and_then(|text| text.parse().ok()) {
        return Ok(number);
    }
    let (start, rest) = text.split_at(text.len().min(MAX_QUOTED));
    let shown = printable(start) + if rest.is_empty() { "" } else { "..." };
    let ([b'+' | b'-', digits @ ..] | digits) = text;
    if !digits.is_empty() && digits.iter().all(u8::is_ascii_digit) {
        return Err(input.oversized(shown, row).into());
    }
    Err(mistyped(input, row, "an integer", &format!("string \"{shown}\"")))
}

/// For a value that is null, or of a type that the input cannot take.
#[cold]
pub fn refuse(input: &Parameter, value: &Value, row: Option<usize>, expected: &str) -> Failure {
    match value.is_null() {
        true => input.missing(row).into(),
        false => mistyped(input, row, expected, &value.type_name()),
    }
}

#[cold]
pub fn mistyped(input: &Parameter, row: Option<usize>, expected: &str, found: &str) -> Failure {
    let mut message = format!("{} must be {expected}, {found} given", input.describe(row));
    message[..1].make_ascii_uppercase();
    type_error(&message)
}
