//! `run` and `ask`: stretches of the fleet, with the host's turn between them.

use std::sync::atomic::Ordering;
use std::time::Instant;

use try_lock::Locked;

use super::scheduler::Progress;
use super::scheduler::turn::Clock;
use super::state::FleetState;
use super::{Fleet, Report, Shared, busy};
use crate::messaging::agent_id;
use crate::runtime::{TIME_SLICE, duration};
use crate::{Error, ErrorCode, Host, Limits, Result, word};

impl Fleet {
    /// Runs until no agent can go on. `max_cycles` is each agent's total. After an error, the
    /// host's own included, another run carries on as if there had been none.
    pub fn run<H: Host>(&self, limits: Limits, host: &mut H) -> Result<Report, H::Error> {
        self.run_until_idle(limits, None, host)
    }

    /// As [`run`](Self::run). On a server, where a message may come at any time, it also returns after
    /// `idle_timeout` seconds with nothing to do; with none, it waits for as long as any agent of
    /// this process does.
    pub fn run_until_idle<H: Host>(
        &self,
        limits: Limits,
        idle_timeout: Option<f64>,
        host: &mut H,
    ) -> Result<Report, H::Error> {
        #[cfg_attr(not(feature = "redis"), expect(unused_variables))]
        let idle_timeout = duration("an idle timeout", idle_timeout)?;
        let mut run = Run::start(&self.0, limits)?;
        #[cfg(feature = "redis")]
        if let Some(joined) = &self.0.joined {
            let outcome = joined.run(&mut run, idle_timeout, host);
            drop(run);
            return self.close_if_requested(host).map_err(Into::into).and(outcome);
        }
        run.work(None, host)?;
        Ok(run.fleet().report())
    }

    /// Sends a request from a temporary id, and runs until the agent answers it.
    pub fn ask<H: Host>(
        &self,
        id: i64,
        value: i64,
        limits: Limits,
        host: &mut H,
    ) -> Result<i32, H::Error> {
        let (id, value) = (agent_id(id)?, word(value)?);
        let mut run = Run::start(&self.0, limits)?;
        #[cfg(feature = "redis")]
        if let Some(joined) = &self.0.joined {
            let outcome = joined.ask(&mut run, id, value, host);
            drop(run);
            return self.close_if_requested(host).map_err(Into::into).and(outcome);
        }
        run.fleet().send_request(id, value)?;
        run.work(None, host)?;
        let fleet = run.fleet();
        let answer = fleet.question.as_ref().and_then(|question| question.answer);
        Ok(answer.ok_or_else(|| fleet.lack_of_answer(id))?)
    }
}

impl FleetState {
    fn lack_of_answer(&self, id: u32) -> Error {
        if !self.is_alive(id) {
            return self.early_stop(id);
        }
        self.members.get(id).and_then(|member| self.trouble(member)).unwrap_or_else(|| {
            let agent = self.describe(id);
            let message = format!(
                "The ask would wait for good: {agent} has not answered, and no agent can go on"
            );
            Error::new(ErrorCode::WouldWait, message)
        })
    }

    pub(super) fn early_stop(&self, id: u32) -> Error {
        let fault = self.members.get(id).and_then(|member| member.fault.as_ref());
        let (agent, cause) =
            (self.describe(id), fault.map_or(String::new(), |it| format!(": {it}")));
        Error::new(
            ErrorCode::UnknownAgent,
            format!("Unknown agent: {agent} stopped before it answered{cause}"),
        )
    }
}

/// A run in progress. Dropping it, even in a panic, leaves the fleet free for the next.
pub(super) struct Run<'a> {
    pub shared: &'a Shared,
    held: Option<Locked<'a, FleetState>>,
    pub limits: Limits,
    pub deadline: Option<Instant>,
}

impl<'a> Run<'a> {
    fn start(shared: &'a Shared, limits: Limits) -> Result<Self> {
        let deadline = limits.deadline()?;
        if shared.is_on_server() {
            // A forked child must not wait for a thread of its parent's.
            drop(shared.lock()?);
        }
        if shared.dirty_set.is_running.swap(true, Ordering::Acquire) {
            return Err(busy());
        }
        shared.interrupt_requested.store(false, Ordering::Relaxed);
        let mut run = Self { shared, held: None, limits, deadline };
        let fleet = run.fleet();
        if let Some(&id) = fleet.unbound.first() {
            let agent = fleet.describe(id);
            return Err(Error::invalid_argument(format_args!(
                "{agent} is a host function that a snapshot cannot hold: bind it again, or remove it"
            )));
        }
        Ok(run)
    }

    pub fn fleet(&mut self) -> &mut FleetState {
        self.held.get_or_insert_with(|| {
            loop {
                if let Some(mut fleet) = self.shared.fleet.try_lock() {
                    self.shared.held_by_run.store(true, Ordering::Relaxed);
                    fleet.notice_changes();
                    break fleet;
                }
                self.shared.wait_for_lock();
            }
        })
    }

    pub fn release(&mut self) {
        self.shared.held_by_run.store(false, Ordering::Relaxed);
        self.held = None;
    }

    /// Says whether no agent can go on. Otherwise it is time for a commit.
    pub fn work<H: Host>(
        &mut self,
        step_end: Option<Instant>,
        host: &mut H,
    ) -> Result<bool, H::Error> {
        let Self { shared: Shared { interrupt_requested, .. }, deadline, .. } = *self;
        let (budget, mut is_long) = (self.limits.budget(), false);
        self.fleet().set_budget(budget);
        loop {
            let fleet = self.fleet();
            let progress = if is_long {
                let turn = Instant::now() + TIME_SLICE;
                let end = deadline.into_iter().chain(step_end).fold(turn, Instant::min);
                host.detach(|| fleet.advance(Clock::new(Some(end), interrupt_requested)))
            } else {
                fleet.advance(Clock::new(None, interrupt_requested))
            };
            is_long = matches!(progress, Progress::TimeIsUp);
            if let Progress::Finished = progress {
                return Ok(true);
            }
            self.release();
            if let Progress::Call(call) = progress {
                let result = host.call(call);
                self.fleet().complete(call, result.as_ref().ok().copied().flatten());
                self.release();
                result?;
            }
            host.poll()?;
            let is_requested = interrupt_requested.load(Ordering::Relaxed);
            self.limits.interruption(is_requested, deadline).map_or(Ok(()), Err)?;
            if step_end.is_some_and(|end| Instant::now() >= end || self.fleet().is_commit_due()) {
                return Ok(false);
            }
        }
    }
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        self.fleet().question = None;
        self.fleet().remote.iter_mut().for_each(|remote| remote.call = None);
        self.release();
        self.shared.dirty_set.is_running.store(false, Ordering::SeqCst);
    }
}
