//! `Disassembler`.

use flux_vm_core::{Disassembler, Error};
use napi::bindgen_prelude::External;
use napi::{Env, Result};
use napi_derive::napi;

use crate::exception::OrThrow;

#[napi(catch_unwind)]
pub fn disassemble(env: &Env, bytecode: &[u8]) -> Result<String> {
    flux_vm_core::disassemble(bytecode).or_throw(env)
}

#[napi(catch_unwind)]
pub fn create_disassembler(env: &Env, bytecode: &[u8]) -> Result<External<Disassembler>> {
    let (mut code, size) = (Vec::new(), bytecode.len());
    code.try_reserve_exact(size).map_err(|_| Error::out_of_memory(size)).or_throw(env)?;
    code.extend_from_slice(bytecode);
    Ok(External::new_with_size_hint(Disassembler::new(code), size))
}

#[napi(catch_unwind)]
pub fn disassembler_all(env: &Env, disassembler: &mut External<Disassembler>) -> Result<String> {
    disassembler.disassemble().or_throw(env)
}

#[napi(catch_unwind)]
pub fn disassembler_next(disassembler: &mut External<Disassembler>) -> Option<String> {
    disassembler.disassemble_one()
}

/// The address of the next line, and the size of the code.
#[napi(catch_unwind)]
pub fn disassembler_progress(disassembler: &External<Disassembler>) -> [i64; 2] {
    [disassembler.position(), disassembler.code().len()]
        .map(|size| size.try_into().unwrap_or(i64::MAX))
}
