//! A long call of the core on another thread, with its callbacks on the event loop.
//!
//! The two threads take turns. `node/lib/job.cjs` is the loop's half: it calls [`serve_job`] until
//! there is nothing to do, and is woken when there is.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use flux_vm_core::native_memory::Account;
use flux_vm_core::{Error, ErrorCode};
use napi::bindgen_prelude::{
    Either, FromNapiValue, Function, JsValuesTupleIntoVec, Object, ToNapiValue, Unknown,
};
use napi::threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode};
use napi::{Env, Result, Status};
use napi_derive::napi;

use crate::exception::{refuse, throw};
use crate::owner::{Held, adopt, vacant, with_held};
use crate::spin::Spinner;
use crate::threads;

/// Calls JavaScript from any thread, and keeps the event loop alive until it is dropped.
pub type Wake = ThreadsafeFunction<(), (), (), Status, false>;
type Errand = Box<dyn FnOnce(Unknown<'_>) -> Result<Option<i64>> + Send>;
type Outcome = Box<dyn for<'env> FnOnce(&'env Env) -> Result<Unknown<'env>> + Send>;

/// What the loop can ask of a job, as in `job.cjs`. A request stands until the job ends.
#[derive(Clone, Copy)]
pub(crate) enum Request {
    Interrupt = 1,
    Halt = 2,
    /// Nobody wants the result, or will serve callbacks.
    Cancel = 4,
}

pub(crate) enum Failure {
    Core(Error),
    Cancelled,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Core(error)
    }
}

enum Event {
    Call(Errand),
    End(Outcome),
}

#[derive(Default)]
struct SharedState {
    event: Option<Event>,
    reply: Option<i64>,
    wake: Option<Wake>,
    is_loop_away: bool,
    is_job_asleep: bool,
}

/// What the two threads share.
#[derive(Default)]
pub(crate) struct Link {
    shared: Mutex<SharedState>,
    /// Changed only with the shared state locked.
    is_loops_turn: AtomicBool,
    job_resumed: Condvar,
    spinner: Spinner,
    requests: AtomicU8,
}

impl Link {
    pub fn is_requested(&self, request: Request) -> bool {
        self.requests.load(Ordering::Relaxed) & request as u8 != 0
    }

    /// A job must call this often, or it would outlive a worker that has ended.
    pub fn check(&self) -> std::result::Result<(), Failure> {
        if self.is_requested(Request::Cancel) { Err(Failure::Cancelled) } else { Ok(()) }
    }

    /// Calls the job's callback on the loop, and waits for what it returns.
    pub fn call<Arguments: JsValuesTupleIntoVec + Send + 'static>(
        &self,
        arguments: Arguments,
    ) -> std::result::Result<Option<i64>, Failure> {
        self.post(Event::Call(Box::new(|callback| {
            Function::<Arguments, Option<i64>>::from_unknown(callback)?.apply((), arguments)
        })));
        self.spin_until(false);
        let mut shared = self.shared();
        while self.is_loops_turn.load(Ordering::Relaxed) && self.check().is_ok() {
            shared.is_job_asleep = true;
            shared = self.job_resumed.wait(shared).unwrap_or_else(PoisonError::into_inner);
        }
        self.check().map(|()| shared.reply.take())
    }

    fn shared(&self) -> MutexGuard<'_, SharedState> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn post(&self, event: Event) {
        let mut shared = self.shared();
        shared.event = Some(event);
        self.is_loops_turn.store(true, Ordering::Relaxed);
        if let (true, Some(wake)) = (std::mem::take(&mut shared.is_loop_away), &shared.wake) {
            wake.call((), ThreadsafeFunctionCallMode::NonBlocking);
        }
    }

    fn rouse(&self, mut shared: MutexGuard<'_, SharedState>) {
        if std::mem::take(&mut shared.is_job_asleep) {
            drop(shared);
            self.job_resumed.notify_one();
        }
    }

    fn request(&self, requests: u8) {
        self.requests.fetch_or(requests, Ordering::Relaxed);
        self.rouse(self.shared());
    }

    fn spin_until(&self, is_loops_turn: bool) {
        self.spinner.wait(|| self.is_loops_turn.load(Ordering::Relaxed) == is_loops_turn);
    }
}

/// The loop's hold on a job. Dropping it, as the end of a worker does, cancels the job.
pub(crate) struct Job(Arc<Link>);

impl Drop for Job {
    fn drop(&mut self) {
        self.0.request(Request::Cancel as u8);
        self.0.shared().wake = None;
    }
}

/// Starts `work` on another thread, and gives the job's slot. What `work` captured is dropped before
/// the loop learns of its end.
pub(crate) fn start<T: ToNapiValue + Send + 'static>(
    env: &Env,
    owner: Object<'_>,
    wake: Wake,
    work: impl FnOnce(&Link) -> std::result::Result<T, Failure> + Send + 'static,
) -> Result<u32> {
    let shared = SharedState { wake: Some(wake), is_loop_away: true, ..SharedState::default() };
    let link = Arc::new(Link { shared: shared.into(), ..Link::default() });
    let (job, account) = (Job(link.clone()), Account::default());
    let task = move || {
        account.enter();
        let result = catch_unwind(AssertUnwindSafe(|| work(&link)));
        link.post(Event::End(Box::new(|env| match result {
            Ok(Ok(value)) => value.into_unknown(env),
            Ok(Err(Failure::Cancelled)) => ().into_unknown(env),
            Ok(Err(Failure::Core(error))) => Err(throw(env, &error)),
            Err(panic) => std::panic::resume_unwind(panic),
        })));
    };
    threads::spawn(Box::new(task)).map_err(|error| {
        refuse(env, ErrorCode::LimitExceeded, &format!("Cannot start a thread: {error}"))
    })?;
    adopt(env, owner, Held::Job(Rc::new(job)))
}

fn job_in(slot: u32) -> Result<Rc<Job>> {
    with_held(
        slot,
        |held| if let Held::Job(job) = held { job.clone().downcast().ok() } else { None },
    )
    .ok_or_else(vacant)
}

/// Gives true after a call of `callback`; false if there is nothing to do until the next waking; or
/// at the end, the result in an array. It throws what the job failed with.
#[napi(catch_unwind)]
pub fn serve_job<'env>(
    env: &'env Env,
    slot: u32,
    callback: Unknown<'env>,
) -> Result<Either<bool, Vec<Unknown<'env>>>> {
    let job = job_in(slot)?;
    let link = &*job.0;
    link.spin_until(true);
    let mut shared = link.shared();
    let event = shared.event.take();
    shared.is_loop_away = event.is_none();
    drop(shared);
    match event {
        None => Ok(Either::A(false)),
        Some(Event::End(outcome)) => Ok(Either::B(vec![outcome(env)?])),
        Some(Event::Call(errand)) => {
            let reply = errand(callback).inspect_err(|_| link.request(Request::Cancel as u8));
            let mut shared = link.shared();
            shared.reply = reply.as_ref().ok().copied().flatten();
            link.is_loops_turn.store(false, Ordering::Relaxed);
            link.rouse(shared);
            reply.map(|_| Either::A(true))
        }
    }
}

#[napi(catch_unwind)]
pub fn request_of_job(slot: u32, request: u8) -> Result<()> {
    job_in(slot).map(|job| job.0.request(request))
}
