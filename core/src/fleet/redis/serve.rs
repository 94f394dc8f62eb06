//! `run` and `ask` on a server: steps of the agents, with an exchange or a wait between them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::client::{Hearing, Inquiry};
use super::exchange::Saving;
use super::joined::Joined;
use crate::fleet::directory::Society;
use crate::fleet::run::Run;
use crate::runtime::STINT;
use crate::{Host, HostCall, Limits, MessageKind, NoHost, Report, Result};

/// A step's length while messages cross between processes, and otherwise.
const BUSY_STEP: Duration = Duration::from_millis(1);
const QUIET_STEP: Duration = STINT;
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
            let society = run.society();
            host.detach(|| self.part(society, None));
        }
        outcome?;
        let (report, station) = (run.society().report(), self.station());
        Ok(Report {
            dropped: station.tenure.dropped,
            set_aside: Some(station.tenure.set_aside),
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
        let (mut watch, society, mut station) = (watch(run, host), run.society(), self.enter()?);
        station.flush(society, &mut watch)?;
        let inquiry = station.begin_inquiry(agent, &mut watch)?;
        let posted = station.post(
            (inquiry.asker, agent),
            MessageKind::Ask,
            value,
            society.mailbox_size,
            &mut watch,
        );
        drop(station);
        let outcome = posted.and_then(|()| self.serve(run, Some(inquiry), None, &mut watch));
        let society = run.society();
        watch.detach(|| self.part(society, Some(inquiry)));
        Ok(outcome?.expect("with an ask, only its answer ends the run"))
    }

    /// What fails here is done by the next commit, or swept up by another client.
    fn part(&self, society: &mut Society, inquiry: Option<Inquiry>) {
        let mut station = self.station();
        briefly(PARTING, |host| {
            if station.has_unsaved(society) {
                let _ = station.exchange(society, Saving::Everything, host);
            }
            if inquiry.is_some() {
                let _ = station.end_inquiry(inquiry, host);
            }
        });
    }

    fn serve<H: Host>(
        &self,
        run: &mut Run<'_>,
        inquiry: Option<Inquiry>,
        idle_timeout: Option<Duration>,
        host: &mut H,
    ) -> Result<Option<i32>, H::Error> {
        let (mut saving, mut idle_since) = (Saving::Everything, Instant::now());
        loop {
            let (society, mut station, start) = (run.society(), self.station(), Instant::now());
            let had_news = station.has_news(society);
            station.sync(society, saving, host)?;
            let step = if had_news || station.has_news(society) { BUSY_STEP } else { QUIET_STEP };
            let step = step.max(start.elapsed() * WORK_PER_EXCHANGE).min(station.lease / 4);
            let streams = match inquiry.map(|inquiry| station.listen(inquiry, host)).transpose()? {
                Some(Hearing::Answer(answer)) => return Ok(Some(answer)),
                Some(Hearing::Stop) => {
                    return Err(society.early_stop(inquiry.map_or(0, |it| it.agent)).into());
                }
                Some(Hearing::Silence(streams)) => streams,
                None => Vec::new(),
            };
            drop(station);
            let is_finished = run.work(Some(Instant::now() + step), host)?;
            saving = if is_finished { Saving::Everything } else { Saving::IfDue };
            if !is_finished || self.station().has_unsaved(run.society()) {
                idle_since = Instant::now();
            } else {
                let (society, mut station) = (run.society(), self.station());
                let left = idle_timeout.map(|timeout| timeout.saturating_sub(idle_since.elapsed()));
                match inquiry {
                    None if left == Some(Duration::ZERO) || !society.has_listener() => {
                        return Ok(None);
                    }
                    Some(it)
                        if let Some(error) =
                            society.members.get(it.agent).and_then(|it| society.trouble(it)) =>
                    {
                        return Err(error.into());
                    }
                    _ => {}
                }
                let news = station.wait(left, streams, host)?;
                if let Some(answer) =
                    inquiry.and_then(|inquiry| station.answer_among(&news, inquiry))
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
