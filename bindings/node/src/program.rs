//! `Program` and `Assembler`.

use flux_vm_core::Program;
use napi::bindgen_prelude::{BufferSlice, Object};
use napi::{Env, Result};
use napi_derive::napi;

use crate::convert::{Integer, buffer, saturate, with_path};
use crate::exception::OrThrow;
use crate::owner::{Held, adopt, vacant, with_held};

#[napi(object, object_from_js = false, use_nullable = true)]
pub struct Warning {
    pub line: Option<u32>,
    pub column: Option<u32>,
    pub message: String,
}

impl From<&flux_vm_core::Warning> for Warning {
    fn from(warning: &flux_vm_core::Warning) -> Self {
        Self { line: warning.line(), column: warning.column(), message: warning.message().into() }
    }
}

/// The code, and the text of each warning.
#[napi(catch_unwind)]
pub fn assemble<'env>(env: &'env Env, source: &[u8]) -> Result<(BufferSlice<'env>, Vec<String>)> {
    let program = Program::from_source(source).or_throw(env)?;
    let warnings = program.warnings().iter().map(ToString::to_string).collect();
    Ok((buffer(env, program.code())?, warnings))
}

/// Gives the program's slot.
fn wrap(env: &Env, owner: Object<'_>, program: flux_vm_core::Result<Program>) -> Result<u32> {
    adopt(env, owner, Held::Program(program.or_throw(env)?))
}

pub(crate) fn program_in(slot: u32) -> Result<Program> {
    with_held(slot, |held| if let Held::Program(it) = held { Some(it.clone()) } else { None })
        .ok_or_else(vacant)
}

#[napi(catch_unwind)]
pub fn program_from_source(env: &Env, owner: Object<'_>, source: &[u8]) -> Result<u32> {
    wrap(env, owner, Program::from_source(source))
}

#[napi(catch_unwind)]
pub fn program_from_bytes(env: &Env, owner: Object<'_>, data: &[u8]) -> Result<u32> {
    wrap(env, owner, Program::from_bytes(data))
}

#[napi(catch_unwind)]
pub fn program_from_file(env: &Env, owner: Object<'_>, path: &[u8]) -> Result<u32> {
    wrap(env, owner, with_path(path, Program::from_file))
}

#[napi(catch_unwind)]
pub fn program_code(env: &Env, slot: u32) -> Result<BufferSlice<'_>> {
    buffer(env, program_in(slot)?.code())
}

#[napi(catch_unwind)]
pub fn program_symbols(slot: u32) -> Result<Vec<(String, u32)>> {
    Ok(program_in(slot)?.symbols().map(|(label, address)| (label.into(), address)).collect())
}

#[napi(catch_unwind)]
pub fn program_warnings(slot: u32) -> Result<Vec<Warning>> {
    Ok(program_in(slot)?.warnings().iter().map(Warning::from).collect())
}

#[napi(catch_unwind)]
pub fn program_line_at(slot: u32, address: Integer) -> Result<Option<u32>> {
    Ok(program_in(slot)?.line_at(saturate(&address)))
}

#[napi(catch_unwind)]
pub fn program_address_of_line(slot: u32, line: Integer) -> Result<Option<u32>> {
    let program = program_in(slot)?;
    Ok(saturate(&line).try_into().ok().and_then(|line| program.address_of_line(line)))
}

#[napi(catch_unwind)]
pub fn program_to_bytes(env: &Env, slot: u32) -> Result<BufferSlice<'_>> {
    buffer(env, &program_in(slot)?.to_bytes().or_throw(env)?)
}

#[napi(catch_unwind)]
pub fn program_disassemble(env: &Env, slot: u32) -> Result<String> {
    program_in(slot)?.disassemble().or_throw(env)
}

#[napi(catch_unwind)]
pub fn program_to_source(env: &Env, slot: u32) -> Result<String> {
    program_in(slot)?.to_source().or_throw(env)
}
