//! `run`, `step` and `call`, with Node as their host.

use flux_vm_core::{Error, Host, HostCall, Limits, Vm, word};
use napi::Env;
use napi::bindgen_prelude::{Either, FnArgs, Function, Unknown};
use napi_derive::napi;

use crate::convert::{Integer, entry, immediate, saturate};
use crate::exception::throw;
use crate::hooks;
use crate::lifetime::borrow_vm;
use crate::owner::accounted;

/// A method of the `FluxVM` or `Fleet` that calls what is bound to an agent, with a value and its sender; or
/// the tracing function, with a step.
pub(crate) type Dispatch<'env> = Function<'env, FnArgs<(Either<u32, Step>, i32, u32)>, Option<i64>>;

#[napi(object, object_from_js = false, use_nullable = true)]
pub struct Step {
    pub pc: i64,
    pub cycle: i64,
    pub line: Option<u32>,
    pub instruction: String,
}

impl From<flux_vm_core::Step> for Step {
    fn from(step: flux_vm_core::Step) -> Self {
        let flux_vm_core::Step { pc, cycle, source_line: line, .. } = step;
        Self { pc, cycle, line, instruction: step.to_string() }
    }
}

pub(crate) enum Failure {
    Vm(Error),
    /// What JavaScript threw is still pending.
    Host(napi::Error),
}

impl Failure {
    /// Leaves it pending in JavaScript.
    pub fn thrown(self, env: &Env) -> napi::Error {
        match self {
            Self::Vm(error) => throw(env, &error),
            Self::Host(error) => error,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Vm(error)
    }
}

pub(crate) struct NodeHost<'env> {
    env: &'env Env,
    receiver: Unknown<'env>,
    dispatch: Dispatch<'env>,
    /// Whether the guest has run for long since JavaScript last did.
    is_poll_due: bool,
}

impl<'env> NodeHost<'env> {
    pub fn new(env: &'env Env, receiver: Unknown<'env>, dispatch: Dispatch<'env>) -> Self {
        Self { env, receiver, dispatch, is_poll_due: false }
    }

    fn dispatch(
        &mut self,
        subject: Either<u32, Step>,
        value: i32,
        sender: u32,
    ) -> Result<Option<i64>, Failure> {
        self.is_poll_due = false;
        let arguments = (subject, value, sender).into();
        // Without a scope, the handles of every call would last as long as the run.
        let reply = self.env.run_in_scope(|| self.dispatch.apply(self.receiver, arguments));
        reply.map_err(Failure::Host)
    }

    pub fn drive<Subject, T>(
        mut self,
        subject: &Subject,
        work: impl FnOnce(&Subject, &mut Self) -> Result<T, Failure>,
    ) -> napi::Result<T> {
        work(subject, &mut self).map_err(|failure| failure.thrown(self.env))
    }
}

impl Host for NodeHost<'_> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>, Failure> {
        let reply = self.dispatch(Either::A(call.agent), call.value, call.sender)?;
        Ok(reply.map(word).transpose()?)
    }

    fn trace(&mut self, step: flux_vm_core::Step) -> Result<(), Failure> {
        self.dispatch(Either::B(step.into()), 0, 0).map(drop)
    }

    /// V8 stops a thread only inside JavaScript, so `worker.terminate()` needs this to end a run.
    fn poll(&mut self) -> Result<(), Failure> {
        if std::mem::take(&mut self.is_poll_due) {
            hooks::call(self.env, |hooks| &hooks.poll, ()).map_err(Failure::Host)?;
        }
        Ok(())
    }

    fn detach<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        self.is_poll_due = true;
        work()
    }
}

pub(crate) fn limits(max_cycles: Option<Integer>, timeout: Option<f64>) -> Limits {
    Limits { max_cycles: max_cycles.as_ref().map(saturate), timeout }
}

#[napi(catch_unwind)]
pub fn run<'env>(
    env: &'env Env,
    slot: u32,
    receiver: Unknown<'env>,
    dispatch: Dispatch<'env>,
    max_cycles: Option<Integer>,
    timeout: Option<f64>,
) -> napi::Result<()> {
    let limits = limits(max_cycles, timeout);
    let (host, vm) = (NodeHost::new(env, receiver, dispatch), borrow_vm(env, slot)?);
    host.drive(&*vm, |vm, host| accounted(env, || vm.run(limits, host)))
}

#[napi(catch_unwind)]
pub fn step<'env>(
    env: &'env Env,
    slot: u32,
    receiver: Unknown<'env>,
    dispatch: Dispatch<'env>,
) -> napi::Result<()> {
    NodeHost::new(env, receiver, dispatch).drive(&*borrow_vm(env, slot)?, Vm::step)
}

#[napi(catch_unwind)]
#[allow(clippy::too_many_arguments, reason = "an object would cost more than the call")]
pub fn call<'env>(
    env: &'env Env,
    slot: u32,
    receiver: Unknown<'env>,
    dispatch: Dispatch<'env>,
    label: Option<String>,
    address: Integer,
    args: Vec<Integer>,
    max_cycles: Option<Integer>,
    timeout: Option<f64>,
) -> napi::Result<i32> {
    let entry = entry(label.as_deref(), &address);
    NodeHost::new(env, receiver, dispatch).drive(&*borrow_vm(env, slot)?, |vm, host| {
        let args = args.iter().map(immediate).collect::<Result<Vec<_>, _>>()?;
        vm.call(entry, &args, limits(max_cycles, timeout), host)
    })
}
