//! `runAsync`: a run as a job.

use flux_vm_core::{Host, HostCall, Step, Vm, word};
use napi::Env;
use napi::bindgen_prelude::{FnArgs, Object};
use napi_derive::napi;

use crate::convert::Integer;
use crate::job::{self, Failure, Link, Request, Wake};
use crate::lifetime::idle_vm;
use crate::run::{self, limits};

/// What a job runs.
pub(crate) trait Stoppable {
    fn pass_on(&self, request: Request);
}

impl Stoppable for Vm {
    fn pass_on(&self, request: Request) {
        if let Request::Halt = request { self.halt() } else { self.interrupt() }
    }
}

pub(crate) struct RemoteHost<'a> {
    pub subject: &'a dyn Stoppable,
    pub link: &'a Link,
}

impl Host for RemoteHost<'_> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>, Failure> {
        let reply = self.link.call(FnArgs::from((call.agent, call.value, call.sender)))?;
        Ok(reply.map(word).transpose()?)
    }

    fn trace(&mut self, step: Step) -> Result<(), Failure> {
        self.link.call(FnArgs::from((run::Step::from(step), 0, 0))).map(drop)
    }

    /// The core forgets what was asked of it before this thread began the run, so it is asked again.
    fn poll(&mut self) -> Result<(), Failure> {
        for request in [Request::Halt, Request::Interrupt] {
            if self.link.is_requested(request) {
                self.subject.pass_on(request);
            }
        }
        self.link.check()
    }
}

/// Gives the job's slot.
#[napi(catch_unwind)]
pub fn start_run(
    env: &Env,
    owner: Object<'_>,
    wake: Wake,
    slot: u32,
    max_cycles: Option<Integer>,
    timeout: Option<f64>,
) -> napi::Result<u32> {
    let (vm, limits) = (idle_vm(env, slot)?, limits(max_cycles, timeout));
    job::start(env, owner, wake, move |link| vm.run(limits, &mut RemoteHost { subject: &vm, link }))
}
