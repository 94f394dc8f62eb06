//! Making a fleet, and the methods of `Fleet` that run no code.

use std::rc::Rc;

use flux_vm_core::{Engine, ErrorCode, Fleet, FleetOptions, Format, Program};
use napi::bindgen_prelude::{BufferSlice, Either, Object};
use napi::{Env, Result};
use napi_derive::napi;

use crate::convert::{Integer, buffer, immediate, saturate};
use crate::exception::{OrThrow, refuse};
use crate::lifetime::{BUSY_SLOT, adopt_vm, size_or_default};
use crate::owner::{Held, accounted, adopt, vacant, with_held};
use crate::program::program_in;

#[napi(object, object_from_js = false)]
pub struct TracedMessage {
    pub sender: u32,
    pub to: i32,
    pub kind: &'static str,
    pub value: i32,
    pub dropped: bool,
}

#[napi(object, object_from_js = false)]
pub struct Joined {
    pub name: String,
    pub server: String,
    pub warnings: Vec<String>,
}

/// The table is not borrowed afterwards, so JavaScript may run.
pub(crate) fn borrow_fleet(env: &Env, slot: u32) -> Result<Rc<Fleet>> {
    with_held(slot, |held| if let Held::Fleet(it) = held { Some(it.clone()) } else { None })
        .ok_or_else(|| match slot {
            BUSY_SLOT => busy(env),
            _ => refuse(env, ErrorCode::InvalidArgument, "The fleet has been disposed"),
        })
}

/// For a job, which must not start beneath a synchronous run.
pub(crate) fn idle_fleet(env: &Env, slot: u32) -> Result<Fleet> {
    let fleet = borrow_fleet(env, slot)?;
    // The table has one, and this is the other.
    if Rc::strong_count(&fleet) == 2 { Ok(Fleet::clone(&fleet)) } else { Err(busy(env)) }
}

fn busy(env: &Env) -> napi::Error {
    refuse(env, ErrorCode::Busy, "The fleet is busy: it is being run already")
}

fn with_fleet<T>(
    env: &Env,
    slot: u32,
    work: impl FnOnce(&Fleet) -> flux_vm_core::Result<T>,
) -> Result<T> {
    work(&*borrow_fleet(env, slot)?).or_throw(env)
}

fn options(env: &Env, threads: Option<Integer>, engine: Option<&str>) -> Result<FleetOptions> {
    let mut options = FleetOptions::default();
    options.threads = threads.as_ref().map_or(options.threads, saturate);
    options.engine = Engine::select(engine).or_throw(env)?;
    Ok(options)
}

/// Gives the new fleet's slot.
#[napi(catch_unwind)]
#[allow(clippy::too_many_arguments, reason = "they are the constructor's")]
pub fn create_fleet(
    env: &Env,
    owner: Object<'_>,
    mailbox_size: Option<Integer>,
    threads: Option<Integer>,
    engine: Option<String>,
    url: Option<String>,
    name: Option<String>,
    lease: Option<f64>,
) -> Result<u32> {
    let mut options = options(env, threads, engine.as_deref())?;
    options.mailbox_size = mailbox_size.as_ref().map_or(options.mailbox_size, saturate);
    let fleet = Fleet::open(url.as_deref(), name.as_deref(), lease, options);
    adopt(env, owner, Held::Fleet(fleet.or_throw(env)?.into()))
}

/// Nothing for a fleet with no server.
#[napi(catch_unwind)]
pub fn fleet_joined(env: &Env, slot: u32) -> Result<Option<Joined>> {
    let fleet = borrow_fleet(env, slot)?;
    Ok(fleet.name().zip(fleet.server()).map(|(name, server)| Joined {
        name: name.into(),
        server: server.into(),
        warnings: fleet.warnings().into(),
    }))
}

#[napi(catch_unwind)]
pub fn fleet_resume(env: &Env, slot: u32, id: Integer) -> Result<()> {
    with_fleet(env, slot, |fleet| fleet.resume(saturate(&id))).map(drop)
}

#[napi(catch_unwind)]
pub fn fleet_close(env: &Env, slot: u32) -> Result<()> {
    with_fleet(env, slot, Fleet::close)
}

/// Gives the new fleet's slot.
#[napi(catch_unwind)]
pub fn fleet_from_snapshot(
    env: &Env,
    owner: Object<'_>,
    bytes: &[u8],
    max_memory: Option<Integer>,
    threads: Option<Integer>,
    engine: Option<String>,
) -> Result<u32> {
    let options = options(env, threads, engine.as_deref())?;
    let fleet = Fleet::from_snapshot(bytes, max_memory.as_ref().map(saturate), options);
    adopt(env, owner, Held::Fleet(fleet.or_throw(env)?.into()))
}

/// Throws if the slot stands for a fleet that is busy or disposed.
#[napi(catch_unwind)]
pub fn check_fleet(env: &Env, slot: u32) -> Result<()> {
    borrow_fleet(env, slot).map(drop)
}

#[napi(catch_unwind)]
pub fn fleet_snapshot(env: &Env, slot: u32) -> Result<BufferSlice<'_>> {
    buffer(env, &with_fleet(env, slot, Fleet::snapshot)?)
}

#[napi(catch_unwind)]
pub fn fleet_restore(env: &Env, slot: u32, bytes: &[u8]) -> Result<()> {
    accounted(env, || with_fleet(env, slot, |fleet| fleet.restore(bytes)))
}

/// Takes a program's slot or bytecode, and gives the new VM's slot.
#[napi(catch_unwind)]
pub fn fleet_spawn(
    env: &Env,
    owner: Object<'_>,
    slot: u32,
    id: Integer,
    program: Either<u32, &[u8]>,
    memory_size: Option<Integer>,
    name: Option<String>,
) -> Result<u32> {
    let program = match program {
        Either::A(slot) => program_in(slot)?,
        // Wrapped, so that bytecode which begins as a `.flux` file does is still taken as it is.
        Either::B(code) => Program::read("program", code, Some(Format::Raw)).or_throw(env)?,
    };
    let vm = with_fleet(env, slot, |fleet| {
        fleet.spawn(saturate(&id), &program, size_or_default(memory_size), name.as_deref())
    })?;
    adopt_vm(env, owner, vm)
}

#[napi(catch_unwind)]
pub fn fleet_has_vm(env: &Env, slot: u32, id: Integer) -> Result<bool> {
    Ok(with_fleet(env, slot, |fleet| fleet.agent(saturate(&id)))?.is_some())
}

/// Gives a new slot for a VM that the fleet is known to have.
#[napi(catch_unwind)]
pub fn fleet_agent(env: &Env, owner: Object<'_>, slot: u32, id: Integer) -> Result<u32> {
    let vm = with_fleet(env, slot, |fleet| fleet.agent(saturate(&id)))?;
    adopt_vm(env, owner, vm.ok_or_else(vacant)?)
}

#[napi(catch_unwind)]
pub fn fleet_bind(env: &Env, slot: u32, id: Integer, name: Option<String>) -> Result<u32> {
    with_fleet(env, slot, |fleet| fleet.bind(saturate(&id), name.as_deref()))
}

#[napi(catch_unwind)]
pub fn fleet_remove(env: &Env, slot: u32, id: Integer) -> Result<u32> {
    with_fleet(env, slot, |fleet| fleet.remove(saturate(&id)))
}

#[napi(catch_unwind)]
pub fn fleet_ids(env: &Env, slot: u32) -> Result<Vec<u32>> {
    with_fleet(env, slot, Fleet::ids)
}

#[napi(catch_unwind)]
pub fn fleet_deliver(
    env: &Env,
    slot: u32,
    to: Integer,
    sender: Integer,
    value: Integer,
) -> Result<()> {
    with_fleet(env, slot, |it| it.deliver(saturate(&to), saturate(&sender), immediate(&value)?))
}

#[napi(catch_unwind)]
pub fn fleet_expect(env: &Env, slot: u32, id: Integer, protocol: String) -> Result<()> {
    with_fleet(env, slot, |fleet| fleet.expect(saturate(&id), &protocol))
}

#[napi(catch_unwind)]
pub fn fleet_interrupt(env: &Env, slot: u32) -> Result<()> {
    borrow_fleet(env, slot).map(|fleet| fleet.interrupt())
}

#[napi(catch_unwind)]
pub fn fleet_set_trace_limit(env: &Env, slot: u32, limit: Integer) -> Result<()> {
    with_fleet(env, slot, |fleet| fleet.set_trace_limit(saturate(&limit)))
}

#[napi(catch_unwind)]
pub fn fleet_trace(env: &Env, slot: u32) -> Result<Vec<TracedMessage>> {
    let convert = |message: flux_vm_core::TracedMessage| TracedMessage {
        sender: message.from,
        to: message.to.cast_signed(),
        kind: message.kind.name(),
        value: message.value,
        dropped: message.is_dropped,
    };
    Ok(with_fleet(env, slot, Fleet::trace)?.into_iter().map(convert).collect())
}

#[napi(catch_unwind)]
pub fn fleet_to_mermaid(env: &Env, slot: u32) -> Result<String> {
    with_fleet(env, slot, Fleet::to_mermaid)
}
