//! The methods of `FluxVM` that run no code.

use flux_vm_core::float_mode::widen;
use flux_vm_core::{State, Vm};
use napi::bindgen_prelude::BufferSlice;
use napi::{Env, Result};
use napi_derive::napi;

use crate::convert::{Integer, buffer, immediate, register, saturate};
use crate::lifetime::with_vm;
use crate::program::program_in;

#[napi(object, object_from_js = false)]
pub struct Regs {
    #[napi(js_name = "GP")]
    pub gp: [i32; 16],
    #[napi(js_name = "FP")]
    pub fp: [f64; 16],
    #[napi(js_name = "PC")]
    pub pc: i64,
    #[napi(js_name = "SP")]
    pub sp: i32,
    #[napi(js_name = "FP_REG")]
    pub fp_reg: i32,
    #[napi(js_name = "FLAGS")]
    pub flags: i32,
    #[napi(js_name = "STATE")]
    pub state: &'static str,
}

#[napi(object, object_from_js = false)]
pub struct Stats {
    #[napi(js_name = "cycles_used")]
    pub cycles_used: i64,
    pub instructions: i64,
    pub state: &'static str,
    pub pc: i64,
    pub sp: i32,
    #[napi(js_name = "memory_size")]
    pub memory_size: u32,
}

#[napi(object, object_from_js = false, use_nullable = true)]
pub struct Message {
    pub to: Option<u32>,
    pub kind: &'static str,
    pub value: i32,
}

#[napi(object, object_from_js = false, use_nullable = true)]
pub struct Wait {
    pub kind: &'static str,
    pub agent: Option<i32>,
}

impl From<flux_vm_core::Wait> for Wait {
    fn from(wait: flux_vm_core::Wait) -> Self {
        Self { kind: wait.kind.name(), agent: wait.agent }
    }
}

#[napi(catch_unwind)]
pub fn load(env: &Env, slot: u32, bytecode: &[u8]) -> Result<()> {
    with_vm(env, slot, |vm| vm.load(bytecode))
}

#[napi(catch_unwind)]
pub fn load_program(env: &Env, slot: u32, program: u32) -> Result<()> {
    let program = program_in(program)?;
    with_vm(env, slot, |vm| vm.load_program(&program))
}

#[napi(catch_unwind)]
pub fn reset(env: &Env, slot: u32) -> Result<()> {
    with_vm(env, slot, Vm::reset)
}

#[napi(catch_unwind)]
pub fn halt(env: &Env, slot: u32) -> Result<()> {
    with_vm(env, slot, |vm| {
        vm.halt();
        Ok(())
    })
}

#[napi(catch_unwind)]
pub fn interrupt(env: &Env, slot: u32) -> Result<()> {
    with_vm(env, slot, |vm| {
        vm.interrupt();
        Ok(())
    })
}

#[napi(catch_unwind)]
pub fn get_engine(env: &Env, slot: u32) -> Result<&'static str> {
    with_vm(env, slot, |vm| Ok(vm.engine()?.name()))
}

#[napi(catch_unwind)]
pub fn get_state(env: &Env, slot: u32) -> Result<&'static str> {
    with_vm(env, slot, Vm::state).map(State::name)
}

#[napi(catch_unwind)]
pub fn get_gp(env: &Env, slot: u32, reg: Integer) -> Result<i32> {
    with_vm(env, slot, |vm| vm.gp(register(&reg)?))
}

#[napi(catch_unwind)]
pub fn set_gp(env: &Env, slot: u32, reg: Integer, value: Integer) -> Result<()> {
    with_vm(env, slot, |vm| vm.set_gp(register(&reg)?, immediate(&value)?))
}

#[napi(catch_unwind)]
pub fn get_fp(env: &Env, slot: u32, reg: Integer) -> Result<f64> {
    with_vm(env, slot, |vm| vm.fp(register(&reg)?).map(widen))
}

#[napi(catch_unwind)]
pub fn set_fp(env: &Env, slot: u32, reg: Integer, value: f64) -> Result<()> {
    with_vm(env, slot, |vm| vm.set_fp(register(&reg)?, value))
}

#[napi(catch_unwind)]
pub fn get_vector(env: &Env, slot: u32, reg: Integer) -> Result<BufferSlice<'_>> {
    buffer(env, &with_vm(env, slot, |vm| vm.vector(register(&reg)?))?)
}

#[napi(catch_unwind)]
pub fn set_vector(env: &Env, slot: u32, reg: Integer, bytes: &[u8]) -> Result<()> {
    with_vm(env, slot, |vm| vm.set_vector(register(&reg)?, bytes))
}

#[napi(catch_unwind)]
pub fn get_pc(env: &Env, slot: u32) -> Result<i64> {
    with_vm(env, slot, Vm::pc)
}

#[napi(catch_unwind)]
pub fn set_pc(env: &Env, slot: u32, pc: Integer) -> Result<()> {
    with_vm(env, slot, |vm| vm.set_pc(immediate(&pc)?))
}

#[napi(catch_unwind)]
pub fn get_sp(env: &Env, slot: u32) -> Result<i32> {
    with_vm(env, slot, Vm::sp)
}

#[napi(catch_unwind)]
pub fn get_flags(env: &Env, slot: u32) -> Result<i32> {
    with_vm(env, slot, Vm::flags)
}

#[napi(catch_unwind)]
pub fn regs(env: &Env, slot: u32) -> Result<Regs> {
    let flux_vm_core::Regs { gp, fp, pc, sp, fp_reg, flags, state } = with_vm(env, slot, Vm::regs)?;
    Ok(Regs { gp, fp: fp.map(widen), pc, sp, fp_reg, flags, state: state.name() })
}

#[napi(catch_unwind)]
pub fn stats(env: &Env, slot: u32) -> Result<Stats> {
    let flux_vm_core::Stats { cycles_used, state, pc, sp, memory_size } =
        with_vm(env, slot, Vm::stats)?;
    Ok(Stats { cycles_used, instructions: cycles_used, state: state.name(), pc, sp, memory_size })
}

#[napi(catch_unwind)]
pub fn mem(env: &Env, slot: u32, start: Integer, len: Integer) -> Result<BufferSlice<'_>> {
    buffer(env, &with_vm(env, slot, |vm| vm.mem(saturate(&start), saturate(&len)))?)
}

#[napi(catch_unwind)]
pub fn read_memory(
    env: &Env,
    slot: u32,
    address: Integer,
    length: Integer,
) -> Result<BufferSlice<'_>> {
    buffer(env, &with_vm(env, slot, |vm| vm.read_memory(saturate(&address), saturate(&length)))?)
}

#[napi(catch_unwind)]
pub fn write_memory(env: &Env, slot: u32, address: Integer, bytes: &[u8]) -> Result<()> {
    with_vm(env, slot, |vm| vm.write_memory(saturate(&address), bytes))
}

#[napi(catch_unwind)]
pub fn bind(env: &Env, slot: u32, id: Integer) -> Result<u32> {
    with_vm(env, slot, |vm| vm.bind(saturate(&id)))
}

#[napi(catch_unwind)]
pub fn unbind(env: &Env, slot: u32, id: Integer) -> Result<u32> {
    with_vm(env, slot, |vm| vm.unbind(saturate(&id)))
}

#[napi(catch_unwind)]
pub fn deliver(env: &Env, slot: u32, sender: Integer, value: Integer) -> Result<()> {
    with_vm(env, slot, |vm| vm.deliver(saturate(&sender), immediate(&value)?))
}

#[napi(catch_unwind)]
pub fn take_messages(env: &Env, slot: u32) -> Result<Vec<Message>> {
    let messages = with_vm(env, slot, Vm::take_messages)?.into_iter();
    Ok(messages
        .map(|sent| Message { to: sent.to, kind: sent.kind.name(), value: sent.value })
        .collect())
}

#[napi(catch_unwind)]
pub fn waiting_on(env: &Env, slot: u32) -> Result<Option<Wait>> {
    Ok(with_vm(env, slot, Vm::waiting_on)?.map(Wait::from))
}
