//! `run` and `ask`: stretches of the fleet, with the host's turn between them.

use std::sync::atomic::Ordering;
use std::time::Instant;

use try_lock::Locked;

use super::directory::Society;
use super::rounds::Progress;
use super::turn::Clock;
use super::{Fleet, Report, Shared, busy};
use crate::agents::agent_id;
use crate::vm::STINT;
use crate::{Error, ErrorCode, Host, Limits, Result, word};

impl Fleet {
    /// Runs until no agent can go on. `max_cycles` is each agent's total. After an error, the
    /// host's own included, another run carries on as if there had been none.
    pub fn run<H: Host>(&self, limits: Limits, host: &mut H) -> Result<Report, H::Error> {
        let mut run = Run::start(&self.0, limits)?;
        run.finish(host)?;
        Ok(run.society().report())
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
        run.society().pose(id, value)?;
        run.finish(host)?;
        let society = run.society();
        let answer = society.question.as_ref().and_then(|question| question.answer);
        Ok(answer.ok_or_else(|| society.lack_of_answer(id))?)
    }
}

impl Society {
    fn lack_of_answer(&self, id: u32) -> Error {
        let agent = self.describe(id);
        match self.members.get(id).and_then(|member| self.trouble(member)) {
            Some(error) if self.is_alive(id) => error,
            Some(error) => {
                let message = format!("Unknown agent: {agent} stopped before it answered: {error}");
                Error::new(ErrorCode::UnknownAgent, message)
            }
            None if self.is_alive(id) => {
                let message = format!(
                    "The ask would wait for good: {agent} has not answered, and no agent can go on"
                );
                Error::new(ErrorCode::WouldWait, message)
            }
            None => Error::new(
                ErrorCode::UnknownAgent,
                format!("Unknown agent: {agent} stopped before it answered"),
            ),
        }
    }
}

/// A run in progress. Dropping it, even in a panic, leaves the fleet free for the next.
struct Run<'a> {
    shared: &'a Shared,
    held: Option<Locked<'a, Society>>,
    limits: Limits,
    deadline: Option<Instant>,
}

impl<'a> Run<'a> {
    fn start(shared: &'a Shared, limits: Limits) -> Result<Self> {
        let deadline = limits.deadline()?;
        if shared.roster.is_running.swap(true, Ordering::Acquire) {
            return Err(busy());
        }
        shared.interrupt_requested.store(false, Ordering::Relaxed);
        let mut run = Self { shared, held: None, limits, deadline };
        let society = run.society();
        if let Some(&id) = society.unbound.first() {
            let agent = society.describe(id);
            return Err(Error::invalid_argument(format_args!(
                "{agent} is a host function that a snapshot cannot hold: bind it again, or remove it"
            )));
        }
        Ok(run)
    }

    fn society(&mut self) -> &mut Society {
        self.held.get_or_insert_with(|| {
            loop {
                if let Some(mut society) = self.shared.society.try_lock() {
                    self.shared.held_by_run.store(true, Ordering::Relaxed);
                    society.notice_changes();
                    break society;
                }
                std::thread::yield_now();
            }
        })
    }

    fn release(&mut self) {
        self.shared.held_by_run.store(false, Ordering::Relaxed);
        self.held = None;
    }

    fn finish<H: Host>(&mut self, host: &mut H) -> Result<(), H::Error> {
        let Self { shared: Shared { interrupt_requested, .. }, deadline, .. } = *self;
        let (budget, mut is_long) = (self.limits.budget(), false);
        self.society().set_budget(budget);
        loop {
            let society = self.society();
            let progress = if is_long {
                let turn = Instant::now() + STINT;
                let end = deadline.map_or(turn, |deadline| deadline.min(turn));
                host.detach(|| society.advance(Clock::new(Some(end), interrupt_requested)))
            } else {
                society.advance(Clock::new(None, interrupt_requested))
            };
            is_long = matches!(progress, Progress::TimeIsUp);
            if let Progress::Finished = progress {
                return Ok(());
            }
            self.release();
            if let Progress::Call(call) = progress {
                let result = host.call(call);
                self.society().complete(call, result.as_ref().ok().copied().flatten());
                self.release();
                result?;
            }
            host.poll()?;
            let is_requested = interrupt_requested.load(Ordering::Relaxed);
            self.limits.interruption(is_requested, deadline).map_or(Ok(()), Err)?;
        }
    }
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        self.society().question = None;
        self.release();
        self.shared.roster.is_running.store(false, Ordering::Release);
    }
}
