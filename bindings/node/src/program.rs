//! `Program` and `Assembler`.

use flux_vm_core::Program;
use napi::bindgen_prelude::{BufferSlice, External};
use napi::{Env, Result};
use napi_derive::napi;

use crate::convert::{Integer, buffer, saturate, with_path};
use crate::exception::OrThrow;

#[napi(object, object_from_js = false, use_nullable = true)]
pub struct Warning {
    pub line: Option<u32>,
    pub column: Option<u32>,
    pub message: String,
}

/// The code, and the text of each warning.
#[napi(catch_unwind)]
pub fn assemble<'env>(env: &'env Env, source: &[u8]) -> Result<(BufferSlice<'env>, Vec<String>)> {
    let program = Program::from_source(source).or_throw(env)?;
    let warnings = program.warnings().iter().map(ToString::to_string).collect();
    Ok((buffer(env, program.code())?, warnings))
}

fn wrap(env: &Env, program: flux_vm_core::Result<Program>) -> Result<External<Program>> {
    let program = program.or_throw(env)?;
    let size = program.code().len();
    Ok(External::new_with_size_hint(program, size))
}

#[napi(catch_unwind)]
pub fn program_from_source(env: &Env, source: &[u8]) -> Result<External<Program>> {
    wrap(env, Program::from_source(source))
}

#[napi(catch_unwind)]
pub fn program_from_bytes(env: &Env, data: &[u8]) -> Result<External<Program>> {
    wrap(env, Program::from_bytes(data))
}

#[napi(catch_unwind)]
pub fn program_from_file(env: &Env, path: &[u8]) -> Result<External<Program>> {
    wrap(env, with_path(path, Program::from_file))
}

#[napi(catch_unwind)]
pub fn program_code<'env>(
    env: &'env Env,
    program: &External<Program>,
) -> Result<BufferSlice<'env>> {
    buffer(env, program.code())
}

#[napi(catch_unwind)]
pub fn program_symbols(program: &External<Program>) -> Vec<(String, u32)> {
    program.symbols().map(|(label, address)| (label.into(), address)).collect()
}

#[napi(catch_unwind)]
pub fn program_warnings(program: &External<Program>) -> Vec<Warning> {
    let convert = |warning: &flux_vm_core::Warning| Warning {
        line: warning.line(),
        column: warning.column(),
        message: warning.message().into(),
    };
    program.warnings().iter().map(convert).collect()
}

#[napi(catch_unwind)]
pub fn program_line_at(program: &External<Program>, address: Integer) -> Option<u32> {
    program.line_at(saturate(&address))
}

#[napi(catch_unwind)]
pub fn program_address_of_line(program: &External<Program>, line: Integer) -> Option<u32> {
    program.address_of_line(saturate(&line).try_into().ok()?)
}

#[napi(catch_unwind)]
pub fn program_to_bytes<'env>(
    env: &'env Env,
    program: &External<Program>,
) -> Result<BufferSlice<'env>> {
    buffer(env, &program.to_bytes().or_throw(env)?)
}

#[napi(catch_unwind)]
pub fn program_disassemble(env: &Env, program: &External<Program>) -> Result<String> {
    program.disassemble().or_throw(env)
}

#[napi(catch_unwind)]
pub fn program_to_source(env: &Env, program: &External<Program>) -> Result<String> {
    program.to_source().or_throw(env)
}
