//! Opens a `FluxVM` that version 1, the pure-PHP package, serialized.
//!
//! It checked neither register numbers nor overflow. So its registers may go on beyond the 16 that
//! count, hold the null that was read from a missing one, or hold a float in place of an integer.

use std::fmt::Display;

use flux_vm_core::float_mode::in_default_mode;
use flux_vm_core::isa::register::COUNT;
use flux_vm_core::{Engine, Error, LegacyState, Vm};

use crate::state;
use crate::zend::{Failure, Fields, FromPhp, Native, Result, Value};

const ZERO_VECTOR: &[u8] = &[0; 256];

pub fn open<T: Native>(fields: &Fields<T>, engine: Engine) -> Result<Vm> {
    let field = |name| fields.take(name).ok_or_else(|| invalid(name, "is missing"));
    let int = |name| field(name)?.as_int().ok_or_else(|| invalid(name, "is not an int"));
    let gp = registers("gp", &field("gp")?, |value| value.as_int().or_else(|| wrapped(value)))?;
    let fp = registers("fp", &field("fp")?, float)?;
    let vr = registers("vr", &field("vr")?, |value| {
        (value.is_null() || value.as_bytes().is_some()).then(|| value.clone())
    })?;
    let state = LegacyState {
        gp,
        fp,
        vr: vr.each_ref().map(|vector| vector.as_bytes().unwrap_or(ZERO_VECTOR)),
        pc: int("pc")?,
        sp: int("sp")?,
        fp_reg: int("fp_reg")?,
        flags: int("flags")?,
        state: state::of(&field("state")?)?.ok_or_else(|| invalid("state", "is not a VMState"))?,
        memory: &memory(&field("memory")?)?,
        cycles_used: int("cyclesUsed")?,
    };
    // These follow from the others, or were set anew by each run.
    for name in ["stackBase", "cycleBudget", "instructionCount"] {
        fields.take(name);
    }
    Ok(Vm::from_legacy(state, engine)?)
}

fn registers<T>(name: &str, all: &Value, read: impl Fn(&Value) -> Option<T>) -> Result<[T; COUNT]> {
    let values = (0..COUNT).map(|index| item(name, all, index, &read));
    Ok(values.collect::<Result<Vec<T>>>()?.try_into().ok().expect("every register was read"))
}

fn memory(all: &Value) -> Result<Vec<u8>> {
    let size = all.item_count().ok_or_else(|| invalid("memory", "is not an array"))?;
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(size).map_err(|_| Error::out_of_memory(size))?;
    for address in 0..size {
        bytes.push(item("memory", all, address, |byte| byte.as_int()?.try_into().ok())?);
    }
    Ok(bytes)
}

fn item<T>(name: &str, all: &Value, index: usize, read: impl Fn(&Value) -> Option<T>) -> Result<T> {
    let refuse = |problem: &str| invalid(format_args!("{name}[{index}]"), problem);
    let value = all.item(index).ok_or_else(|| refuse("is missing"))?;
    read(&value).ok_or_else(|| match value.as_int() {
        Some(number) => refuse(&format!("cannot be {number}")),
        None => refuse(&format!("cannot be of type {}", value.type_name())),
    })
}

#[expect(clippy::cast_precision_loss, reason = "floats round")]
fn float(value: &Value) -> Option<f64> {
    let rounded = || value.as_int().map(|int| in_default_mode(|| int as f64));
    let number = f64::from_php(value).ok().or_else(rounded);
    number.or(value.is_null().then_some(0.0))
}

/// The low 32 bits of a float. As in PHP, those of an infinity or a NaN are zero.
#[expect(clippy::cast_possible_truncation, reason = "the remainder fits")]
fn wrapped(value: &Value) -> Option<i64> {
    float(value).map(|number| in_default_mode(|| (number % 2f64.powi(32)) as i64))
}

fn invalid(place: impl Display, problem: &str) -> Failure {
    Error::invalid_snapshot(format_args!("in a serialized FluxVM, {place} {problem}")).into()
}
