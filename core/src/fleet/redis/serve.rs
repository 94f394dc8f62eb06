//! `run` and `ask` on a server: steps of the agents, with an exchange or a wait between them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::client::{AskPoll, PendingAsk};
use super::exchange::Saving;
use super::joined::Joined;
use crate::fleet::run::Run;
use crate::fleet::state::FleetState;
use crate::runtime::TIME_SLICE;
use crate::{Host, HostCall, Limits, MessageKind, NoHost, Report, Result};

/// A step's length while messages cross between processes, and otherwise.
const BUSY_STEP: Duration = Duration::from_millis(1);
const QUIET_STEP: Duration = TIME_SLICE;
/// A step is at least this many times as long as the exchange before it.
const WORK_PER_EXCHANGE: u32 = 4;
/// How long a run that has failed tries to tidy up, in seconds.
const PARTING: f64 = 0.25;

/// A host whose waits also end at a timeout or an interrupt.
pub struct Watch<'a, H> {
    host: &'a mut H,
    limits: Limits,
    deadline: Option<Instant>,
    interrupt_requested: Option<&'a AtomicBool>,
}

impl<H: Host> Host for Watch<'_, H> {
    type Error = H::Error;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>, H::Error> {
        self.host.call(call)
    }

    fn poll(&mut self) -> Result<(), H::Error> {
        self.host.poll()?;
        let is_requested = self.interrupt_requested.is_some_and(|it| it.load(Ordering::Relaxed));
        Ok(self.limits.interruption(is_requested, self.deadline).map_or(Ok(()), Err)?)
    }

    fn detach<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        self.host.detach(work)
    }
}

/// For work that is worth trying, and not worth waiting for.
pub fn briefly(seconds: f64, work: impl FnOnce(&mut Watch<'_, NoHost>)) {
    let limits = Limits { timeout: Some(seconds), ..Limits::NONE };
    let deadline = limits.deadline().ok().flatten();
    work(&mut Watch { host: &mut NoHost, limits, deadline, interrupt_requested: None });
}

impl Joined {
    pub fn run<H: Host>(
        &self,
        run: &mut Run<'_>,
        idle_timeout: Option<Duration>,
        host: &mut H,
    ) -> Result<Report, H::Error> {
        drop(self.enter()?);
        let outcome = self.serve(run, None, idle_timeout, &mut watch(run, host));
        if outcome.is_err() {
            let fleet = run.fleet();
            host.detach(|| self.part(fleet, None));
        }
        outcome?;
        let (report, backend) = (run.fleet().report(), self.backend());
        Ok(Report {
            dropped: backend.lease.dropped,
            set_aside: Some(backend.lease.set_aside),
            ..report
        })
    }

    pub fn ask<H: Host>(
        &self,
        run: &mut Run<'_>,
        agent: u32,
        value: i32,
        host: &mut H,
    ) -> Result<i32, H::Error> {
        let (mut watch, fleet, mut backend) = (watch(run, host), run.fleet(), self.enter()?);
        backend.flush(fleet, &mut watch)?;
        let pending_ask = backend.begin_ask(agent, &mut watch)?;
        let posted = backend.post(
            (pending_ask.asker, agent),
            MessageKind::Ask,
            value,
            fleet.mailbox_size,
            &mut watch,
        );
        drop(backend);
        let outcome = posted.and_then(|()| self.serve(run, Some(pending_ask), None, &mut watch));
        let fleet = run.fleet();
        watch.detach(|| self.part(fleet, Some(pending_ask)));
        Ok(outcome?.expect("with an ask, only its answer ends the run"))
    }

    /// What fails here is done by the next commit, or swept up by another client.
    fn part(&self, fleet: &mut FleetState, pending_ask: Option<PendingAsk>) {
        let mut backend = self.backend();
        briefly(PARTING, |host| {
            if backend.has_unsaved(fleet) {
                let _ = backend.exchange(fleet, Saving::Everything, host);
            }
            if pending_ask.is_some() {
                let _ = backend.end_ask(pending_ask, host);
            }
        });
    }

    fn serve<H: Host>(
        &self,
        run: &mut Run<'_>,
        pending_ask: Option<PendingAsk>,
        idle_timeout: Option<Duration>,
        host: &mut H,
    ) -> Result<Option<i32>, H::Error> {
        let (mut saving, mut idle_since) = (Saving::Everything, Instant::now());
        loop {
            let (fleet, mut backend, start) = (run.fleet(), self.backend(), Instant::now());
            let had_news = backend.has_news(fleet);
            backend.sync(fleet, saving, host)?;
            let step = if had_news || backend.has_news(fleet) { BUSY_STEP } else { QUIET_STEP };
            let step = step.max(start.elapsed() * WORK_PER_EXCHANGE).min(backend.lease_time / 4);
            let streams = match pending_ask
                .map(|pending_ask| backend.listen(pending_ask, host))
                .transpose()?
            {
                Some(AskPoll::Answer(answer)) => return Ok(Some(answer)),
                Some(AskPoll::Stop) => {
                    return Err(fleet.early_stop(pending_ask.map_or(0, |it| it.agent)).into());
                }
                Some(AskPoll::Silence(streams)) => streams,
                None => Vec::new(),
            };
            drop(backend);
            let is_finished = run.work(Some(Instant::now() + step), host)?;
            saving = if is_finished { Saving::Everything } else { Saving::IfDue };
            if !is_finished || self.backend().has_unsaved(run.fleet()) {
                idle_since = Instant::now();
            } else {
                let (fleet, mut backend) = (run.fleet(), self.backend());
                let left = idle_timeout.map(|timeout| timeout.saturating_sub(idle_since.elapsed()));
                match pending_ask {
                    None if left == Some(Duration::ZERO) || !fleet.has_listener() => {
                        return Ok(None);
                    }
                    Some(it)
                        if let Some(error) =
                            fleet.members.get(it.agent).and_then(|it| fleet.trouble(it)) =>
                    {
                        return Err(error.into());
                    }
                    _ => {}
                }
                let news = backend.wait(left, streams, host)?;
                if let Some(answer) =
                    pending_ask.and_then(|pending_ask| backend.answer_among(&news, pending_ask))
                {
                    return Ok(Some(answer));
                }
            }
            run.release();
            host.poll()?;
        }
    }
}

fn watch<'a, H>(run: &Run<'a>, host: &'a mut H) -> Watch<'a, H> {
    let interrupt_requested = Some(&run.shared.interrupt_requested);
    Watch { host, limits: run.limits, deadline: run.deadline, interrupt_requested }
}
