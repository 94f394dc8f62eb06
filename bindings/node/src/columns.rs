//! `Constraint.checkMany`, on typed arrays where they lie.

use flux_vm_core::constraint::{Column, Constraint, Element};
use flux_vm_core::{Host, HostCall};
use napi::bindgen_prelude::{Either, TypedArray, TypedArrayType};
use napi::{Env, Error, Result};
use napi_derive::napi;

use crate::constraint::{time, with_rule};
use crate::convert::{Integer, Output};
use crate::exception::OrThrow;
use crate::hooks;
use crate::run::Failure;

/// Fills `ok` and `values`. No array may be in shared memory.
#[napi(catch_unwind)]
pub fn constraint_check_many(
    env: &Env,
    slot: u32,
    columns: Vec<Either<TypedArray<'_>, Vec<&[u8]>>>,
    now: Option<Integer>,
    ok: Output<'_, u8>,
    values: Option<Output<'_, i64>>,
) -> Result<()> {
    let (rule, now) = (with_rule(slot, Constraint::clone)?, time(now.as_ref()).or_throw(env)?);
    let columns = columns.iter().map(|column| match column {
        Either::A(numbers) => Ok(Column::packed(&numbers.arraybuffer, element(numbers)?)),
        Either::B(strings) => Ok(Column::Bytes(strings)),
    });
    let columns = columns.collect::<Result<Vec<_>>>()?;
    rule.check_many(&columns, now, ok, values, &mut Poller(env)).map_err(|it| it.thrown(env))
}

fn element(array: &TypedArray<'_>) -> Result<Element> {
    Ok(match array.typed_array_type {
        TypedArrayType::Int8 => Element::I8,
        TypedArrayType::Uint8 | TypedArrayType::Uint8Clamped => Element::U8,
        TypedArrayType::Int16 => Element::I16,
        TypedArrayType::Uint16 => Element::U16,
        TypedArrayType::Int32 => Element::I32,
        TypedArrayType::Uint32 => Element::U32,
        TypedArrayType::Float32 => Element::F32,
        TypedArrayType::Float64 => Element::F64,
        TypedArrayType::BigInt64 => Element::I64,
        TypedArrayType::BigUint64 => Element::U64,
        _ => return Err(Error::from_reason("The typed array is of an unknown kind")),
    })
}

/// Lets `worker.terminate()` end a batch. The hook does nothing, so no buffer can be detached.
struct Poller<'env>(&'env Env);

impl Host for Poller<'_> {
    type Error = Failure;

    fn call(&mut self, _: HostCall) -> std::result::Result<Option<i32>, Failure> {
        Ok(None)
    }

    fn poll(&mut self) -> std::result::Result<(), Failure> {
        hooks::call(self.0, |hooks| &hooks.poll, ()).map_err(Failure::Host)
    }
}
