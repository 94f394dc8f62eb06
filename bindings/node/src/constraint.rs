//! `Constraint`: compiling, and one check.

use flux_vm_core::Error;
use flux_vm_core::constraint::{Constraint, Input, InputKind, Parameter};
use napi::bindgen_prelude::{Either, Object};
use napi::{Env, Result};
use napi_derive::napi;

use crate::convert::{Integer, Output, exact};
use crate::exception::OrThrow;
use crate::owner::{Held, adopt, vacant, with_held};
use crate::program::Warning;

/// As many inputs as most rules have. Allocating places for them would cost as much as the check.
const FEW: usize = 8;

/// Gives the rule's slot.
#[napi(catch_unwind)]
pub fn constraint_compile(env: &Env, owner: Object<'_>, source: &[u8]) -> Result<u32> {
    let rule = Constraint::compile(source).or_throw(env)?;
    adopt(env, owner, Held::Constraint(rule))
}

/// Calls `work`, which must not run JavaScript, with the rule in `slot`.
#[inline]
pub(crate) fn with_rule<T>(slot: u32, work: impl FnOnce(&Constraint) -> T) -> Result<T> {
    with_held(slot, |held| if let Held::Constraint(it) = held { Some(work(it)) } else { None })
        .ok_or_else(vacant)
}

pub(crate) fn time(now: Option<&Integer>) -> flux_vm_core::Result<Option<i64>> {
    now.map(exact).transpose().map_err(|digits| {
        Error::invalid_argument(format_args!(
            "`now` does not fit a signed 64-bit integer: {digits}"
        ))
    })
}

#[napi(catch_unwind)]
pub fn constraint_max_steps(slot: u32) -> Result<u32> {
    with_rule(slot, Constraint::max_steps)
}

#[napi(catch_unwind)]
pub fn constraint_max_depth(slot: u32) -> Result<u32> {
    with_rule(slot, Constraint::max_depth)
}

/// Each warning, and its text with the place.
#[napi(catch_unwind)]
pub fn constraint_warnings(slot: u32) -> Result<Vec<(Warning, String)>> {
    with_rule(slot, |rule| rule.warnings().iter().map(|it| (it.into(), it.to_string())).collect())
}

#[napi(catch_unwind)]
pub fn constraint_inputs(slot: u32) -> Result<Vec<(String, &'static str)>> {
    let declared = |input: &Parameter| match input.kind() {
        InputKind::Integer => (input.name().into(), "int"),
        InputKind::Bytes => (input.name().into(), "bytes"),
    };
    with_rule(slot, |rule| rule.inputs().iter().map(declared).collect())
}

/// Gives the reason, if the row fails. All else crosses in `cells`, since making an object here
/// would cost ten times the check. They hold each integer at its input's index, and are left
/// holding the value, whether there is one, whether the rule trapped, and the line.
#[napi(catch_unwind)]
pub fn constraint_check(
    env: &Env,
    slot: u32,
    cells: Output<'_, i64>,
    strings: Option<Vec<&[u8]>>,
    now: Option<Integer>,
) -> Result<Option<String>> {
    let check = |rule: &Constraint| {
        let (mut few, mut many) = ([Input::Integer(0); FEW], Vec::new());
        let row = few.get_mut(..rule.inputs().len()).unwrap_or_else(|| {
            many.resize(rule.inputs().len(), Input::Integer(0));
            &mut many
        });
        let mut strings = strings.iter().flatten();
        for ((place, input), &cell) in row.iter_mut().zip(rule.inputs()).zip(&*cells) {
            let string = if input.kind() == InputKind::Bytes { strings.next() } else { None };
            *place = string.map_or(Input::Integer(cell), |bytes| Input::Bytes(bytes));
        }
        let verdict = rule.check(row, time(now.as_ref())?)?;
        let failure = verdict.failure();
        cells[..4].copy_from_slice(&[
            verdict.value.unwrap_or(0),
            verdict.value.is_some().into(),
            verdict.trapped.into(),
            failure.as_ref().map_or(0, |failure| failure.line.into()),
        ]);
        Ok(failure.map(|failure| failure.reason))
    };
    with_rule(slot, check)?.or_throw(env)
}

/// Throws unless a list of that length has one item for each input.
#[napi(catch_unwind)]
pub fn constraint_check_count(env: &Env, slot: u32, count: u32) -> Result<()> {
    with_rule(slot, |rule| rule.check_count(count as usize))?.or_throw(env)
}

/// Throws for a key that names no input.
#[napi(catch_unwind)]
pub fn constraint_refuse_key(env: &Env, slot: u32, key: String) -> Result<()> {
    Err(with_rule(slot, |rule| rule.surplus(key))?).or_throw(env)
}

/// Throws for an input that is missing, a number that is no safe integer, or a BigInt's digits.
#[napi(catch_unwind)]
pub fn constraint_refuse_value(
    env: &Env,
    slot: u32,
    index: u32,
    row: Option<u32>,
    value: Option<Either<f64, String>>,
) -> Result<()> {
    let refuse = |input: &Parameter, row| match value {
        None => Err(input.missing(row)),
        Some(Either::A(number)) => input.whole(number, row).map(drop),
        Some(Either::B(digits)) => Err(input.oversized(digits, row)),
    };
    with_input(slot, index, row, refuse)?.or_throw(env)
}

/// The input as the core's messages name it, for a `TypeError`.
#[napi(catch_unwind)]
pub fn constraint_describe(slot: u32, index: u32, row: Option<u32>) -> Result<String> {
    with_input(slot, index, row, Parameter::describe)
}

fn with_input<T>(
    slot: u32,
    index: u32,
    row: Option<u32>,
    work: impl FnOnce(&Parameter, Option<usize>) -> T,
) -> Result<T> {
    with_rule(slot, |rule| work(&rule.inputs()[index as usize], row.map(|row| row as usize)))
}
