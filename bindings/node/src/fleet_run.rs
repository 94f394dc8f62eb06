//! A fleet's `run` and `ask`, on this thread or as jobs.

use flux_vm_core::Fleet;
use napi::bindgen_prelude::{Object, Unknown};
use napi::{Env, Result};
use napi_derive::napi;

use crate::convert::{Integer, immediate, saturate};
use crate::exception::details;
use crate::fleet::{borrow_fleet, idle_fleet};
use crate::hooks::Details;
use crate::job::{self, Request, Wake};
use crate::owner::accounted;
use crate::run::{Dispatch, NodeHost, limits};
use crate::run_async::{RemoteHost, Stoppable};
use crate::vm::Wait;

#[napi(object, object_from_js = false)]
pub struct Report {
    pub halted: Vec<u32>,
    pub faulted: Vec<(u32, Details)>,
    pub waiting: Vec<(u32, Wait)>,
    pub deadlocks: Vec<Vec<u32>>,
    pub dropped: i64,
    pub set_aside: Option<i64>,
}

impl From<flux_vm_core::Report> for Report {
    fn from(report: flux_vm_core::Report) -> Self {
        Self {
            halted: report.halted,
            faulted: report.faulted.iter().map(|(&id, error)| (id, details(error))).collect(),
            waiting: report.waiting.into_iter().map(|(id, wait)| (id, wait.into())).collect(),
            deadlocks: report.deadlocks,
            dropped: report.dropped.cast_signed(),
            set_aside: report.set_aside.map(u64::cast_signed),
        }
    }
}

impl Stoppable for Fleet {
    fn pass_on(&self, _: Request) {
        self.interrupt();
    }
}

#[napi(catch_unwind)]
pub fn fleet_run<'env>(
    env: &'env Env,
    slot: u32,
    receiver: Unknown<'env>,
    dispatch: Dispatch<'env>,
    max_cycles: Option<Integer>,
    timeout: Option<f64>,
    idle_timeout: Option<f64>,
) -> Result<Report> {
    NodeHost::new(env, receiver, dispatch).drive(&*borrow_fleet(env, slot)?, |fleet, host| {
        let limits = limits(max_cycles, timeout);
        accounted(env, || fleet.run_until_idle(limits, idle_timeout, host)).map(Report::from)
    })
}

#[napi(catch_unwind)]
#[allow(clippy::too_many_arguments, reason = "an object would cost more than the call")]
pub fn fleet_ask<'env>(
    env: &'env Env,
    slot: u32,
    receiver: Unknown<'env>,
    dispatch: Dispatch<'env>,
    id: Integer,
    value: Integer,
    max_cycles: Option<Integer>,
    timeout: Option<f64>,
) -> Result<i32> {
    NodeHost::new(env, receiver, dispatch).drive(&*borrow_fleet(env, slot)?, |fleet, host| {
        fleet.ask(saturate(&id), immediate(&value)?, limits(max_cycles, timeout), host)
    })
}

/// Gives the job's slot.
#[napi(catch_unwind)]
pub fn start_fleet_run(
    env: &Env,
    owner: Object<'_>,
    wake: Wake,
    slot: u32,
    max_cycles: Option<Integer>,
    timeout: Option<f64>,
    idle_timeout: Option<f64>,
) -> Result<u32> {
    let (fleet, limits) = (idle_fleet(env, slot)?, limits(max_cycles, timeout));
    job::start(env, owner, wake, move |link| {
        let host = &mut RemoteHost { subject: &fleet, link };
        fleet.run_until_idle(limits, idle_timeout, host).map(Report::from)
    })
}

/// Gives the job's slot.
#[napi(catch_unwind)]
#[allow(clippy::too_many_arguments, reason = "they are those of `fleet_ask`")]
pub fn start_fleet_ask(
    env: &Env,
    owner: Object<'_>,
    wake: Wake,
    slot: u32,
    id: Integer,
    value: Integer,
    max_cycles: Option<Integer>,
    timeout: Option<f64>,
) -> Result<u32> {
    let (fleet, limits) = (idle_fleet(env, slot)?, limits(max_cycles, timeout));
    job::start(env, owner, wake, move |link| {
        let host = &mut RemoteHost { subject: &fleet, link };
        fleet.ask(saturate(&id), immediate(&value)?, limits, host)
    })
}
