//! `Loader`.

use flux_vm_core::loader;
use napi::bindgen_prelude::BufferSlice;
use napi::{Env, Result};
use napi_derive::napi;

use crate::convert::{buffer, with_path};
use crate::exception::OrThrow;

#[napi(catch_unwind)]
pub fn loader_load<'env>(env: &'env Env, path: &[u8]) -> Result<BufferSlice<'env>> {
    buffer(env, &with_path(path, loader::load).or_throw(env)?)
}

#[napi(catch_unwind)]
pub fn loader_from_bytes<'env>(env: &'env Env, data: &[u8]) -> Result<BufferSlice<'env>> {
    buffer(env, loader::from_bytes(data).or_throw(env)?)
}

#[napi(catch_unwind)]
pub fn loader_create<'env>(env: &'env Env, code: &[u8]) -> Result<BufferSlice<'env>> {
    buffer(env, &loader::create(code).or_throw(env)?)
}

#[napi(catch_unwind)]
pub fn loader_validate(path: &[u8]) -> bool {
    with_path(path, loader::validate)
}
