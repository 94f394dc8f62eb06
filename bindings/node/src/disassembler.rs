//! `Disassembler`.

use flux_vm_core::{Disassembler, Error};
use napi::bindgen_prelude::Object;
use napi::{Env, Result};
use napi_derive::napi;

use crate::exception::OrThrow;
use crate::owner::{Held, adopt, vacant, with_held};

#[napi(catch_unwind)]
pub fn disassemble(env: &Env, bytecode: &[u8]) -> Result<String> {
    flux_vm_core::disassemble(bytecode).or_throw(env)
}

#[napi(catch_unwind)]
pub fn create_disassembler(env: &Env, owner: Object<'_>, bytecode: &[u8]) -> Result<u32> {
    let (mut code, size) = (Vec::new(), bytecode.len());
    code.try_reserve_exact(size).map_err(|_| Error::out_of_memory(size)).or_throw(env)?;
    code.extend_from_slice(bytecode);
    adopt(env, owner, Held::Disassembler(Disassembler::new(code).into()))
}

fn with_disassembler<T>(slot: u32, work: impl FnOnce(&mut Disassembler) -> T) -> Result<T> {
    let result = with_held(slot, |held| match held {
        Held::Disassembler(disassembler) => Some(work(&mut disassembler.borrow_mut())),
        _ => None,
    });
    result.ok_or_else(vacant)
}

#[napi(catch_unwind)]
pub fn disassembler_all(env: &Env, slot: u32) -> Result<String> {
    with_disassembler(slot, Disassembler::disassemble)?.or_throw(env)
}

#[napi(catch_unwind)]
pub fn disassembler_next(slot: u32) -> Result<Option<String>> {
    with_disassembler(slot, Disassembler::disassemble_one)
}

/// The address of the next line, and the size of the code.
#[napi(catch_unwind)]
pub fn disassembler_progress(slot: u32) -> Result<[i64; 2]> {
    let sizes = with_disassembler(slot, |it| [it.position(), it.code().len()])?;
    Ok(sizes.map(|size| size.try_into().unwrap_or(i64::MAX)))
}
