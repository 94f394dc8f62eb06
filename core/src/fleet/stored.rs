//! A whole fleet as bytes, and back. `docs/snapshots.md` has the layout.

use std::sync::atomic::Ordering;

use super::claims::Claim;
use super::delegation::Job;
use super::directory::Society;
use super::loader::Loader;
use super::member::{Activity, Member, Seat};
use super::trace::TracedMessage;
use super::turn::Ending;
use super::{Fleet, FleetOptions, busy};
use crate::snapshot::{Envelope, Writer, write_machine};
use crate::{Error, MessageKind, Result};

const ENVELOPE: Envelope = Envelope { magic: *b"\x89FLUXFL\n", version: 1, subject: "a fleet" };
pub const ACTIVITIES: [Activity; 3] = [Activity::Ready, Activity::Waiting, Activity::Stopped];
pub const SEATS: [Seat; 4] = [Seat::None, Seat::Queued, Seat::InRound, Seat::Paused];
pub const FLAGS: [bool; 2] = [false, true];

impl Fleet {
    /// The whole state, even in the middle of a round. Of host functions it has the ids.
    pub fn snapshot(&self) -> Result<Vec<u8>> {
        let society = self.lock()?;
        ENVELOPE.seal(256, |out| society.write(out))
    }

    /// A new fleet in the state of a snapshot, unless its agents and their copies have more than
    /// `max_memory` bytes of memory in all. The size of mailboxes is the snapshot's. Each host
    /// function must be bound again before it runs.
    pub fn from_snapshot(
        snapshot: &[u8],
        max_memory: Option<i64>,
        options: FleetOptions,
    ) -> Result<Self> {
        let fleet = Self::new(options)?;
        let limit = crate::vm::memory_limit(max_memory)?;
        Loader { society: &mut *fleet.lock()?, input: ENVELOPE.open(snapshot)?, limit, used: 0 }
            .load()?;
        Ok(fleet)
    }

    /// Takes on the state in a snapshot; if that fails, nothing changes. An id that is a VM in both
    /// keeps its handle, and one that is a function in both stays bound.
    pub fn restore(&self, snapshot: &[u8]) -> Result<()> {
        let mut old = self.lock()?;
        if self.0.roster.is_running.load(Ordering::Relaxed) {
            return Err(busy());
        }
        let mut new =
            Society::new(old.mailbox_size, old.workers.threads, old.engine, old.roster.clone());
        Loader { society: &mut new, input: ENVELOPE.open(snapshot)?, limit: u64::MAX, used: 0 }
            .load()?;
        new.unbound.retain(|id| !old.functions.contains_key(id) || old.unbound.contains(id));
        for member in new.members.iter_mut() {
            if let Some(former) = old.members.get_mut(member.id) {
                std::mem::swap(&mut *former.vm.seize(), &mut *member.vm.seize());
                std::mem::swap(&mut former.vm, &mut member.vm);
                member.spare = None;
            }
        }
        for turn in &mut new.schedule.round {
            new.members.get(turn.id).iter().for_each(|member| turn.vm = member.vm.clone());
        }
        std::mem::swap(&mut new.workers, &mut old.workers);
        *old = new;
        Ok(())
    }
}

impl Society {
    fn write(&self, out: &mut Writer) -> Result<()> {
        let schedule = &self.schedule;
        out.size(self.mailbox_size)?
            .put(self.dropped)?
            .put(self.questions)?
            .put(self.claims.tickets)?;
        out.put(schedule.quantum)?.put(schedule.budget)?.size(self.names.len())?;
        for (id, name) in &self.names {
            out.put(*id)?
                .choice(&FLAGS, name.is_some())?
                .blob(name.as_deref().unwrap_or("").as_bytes())?;
            let member = self.members.get(*id);
            out.choice(&FLAGS, member.is_some())?;
            member.map_or(Ok(()), |member| write_member(member, out))?;
        }
        let jobs = self.names.keys().filter_map(|&id| self.members.get(id));
        let jobs =
            Vec::from_iter(jobs.flat_map(|member| member.jobs.iter().map(|job| (member.id, job))));
        out.size(jobs.len())?;
        for (worker, job) in jobs {
            self.write_job(job, out.put(worker)?)?;
        }
        out.size(schedule.queue.len())?;
        schedule.queue.iter().try_for_each(|&id| out.put(id).map(drop))?;
        out.choice(&FLAGS, schedule.is_computing)?.size(schedule.round.len())?;
        for turn in &schedule.round {
            out.put(turn.id)?.put(turn.left)?;
            match &turn.ending {
                Some(Ending::Faulted(error)) => write_error(error, out.put(5u8)?)?,
                ending => _ = out.choice(&endings(), ending.clone())?,
            }
            out.choice(&FLAGS, turn.job.is_some())?;
            turn.job.iter().try_for_each(|job| self.write_job(job, out))?;
        }
        out.size(self.calls.len())?;
        for call in &self.calls {
            out.put(call.agent)?
                .put(call.sender)?
                .put(call.value)?
                .choice(&MessageKind::ALL, call.kind)?;
        }
        out.size(self.trace.limit)?.put(self.trace.forgotten)?.size(self.trace.messages.len())?;
        for &TracedMessage { from, to, kind, value, is_dropped } in &self.trace.messages {
            out.put(from)?
                .put(to)?
                .choice(&MessageKind::ALL, kind)?
                .put(value)?
                .choice(&FLAGS, is_dropped)?;
        }
        Ok(())
    }

    fn write_job(&self, job: &Job, out: &mut Writer) -> Result<()> {
        let has_sender = self.members.get(job.sender).is_some_and(|it| it.serial == job.serial);
        write_machine(&job.machine, out.put(job.sender)?.choice(&FLAGS, has_sender)?)
    }
}

/// All but a fault, which comes next.
pub fn endings() -> [Option<Ending>; 5] {
    [None, Some(Ending::Spent), Some(Ending::Message), Some(Ending::Halted), Some(Ending::Yielded)]
}

fn write_member(member: &Member, out: &mut Writer) -> Result<()> {
    member.vm.seize().write(out)?;
    out.choice(&ACTIVITIES, member.activity)?.choice(&SEATS, member.seat)?;
    let (kind, agent, ticket): (u8, _, _) = match member.claim {
        None => (0, 0, 0),
        Some(Claim::Room { at, ticket }) => (1, at, ticket),
        Some(Claim::Grant { at }) => (2, at, 0),
        Some(Claim::Answer { from }) => (3, from, 0),
    };
    out.choice(&FLAGS, member.had_own_turn)?.put(kind)?.put(agent)?.put(ticket)?;
    out.choice(&FLAGS, member.fault.is_some())?;
    member.fault.iter().try_for_each(|error| write_error(error, out))?;
    out.choice(&FLAGS, member.monitor.is_some())?;
    if let Some(monitor) = &member.monitor {
        out.blob(monitor.protocol.text.as_bytes())?
            .put(u32::try_from(monitor.state).unwrap_or(u32::MAX))?;
    }
    Ok(())
}

fn write_error(error: &Error, out: &mut Writer) -> Result<()> {
    out.put(error.code().number())?.blob(error.message().as_bytes())?;
    out.choice(&FLAGS, error.pc().is_some())?.put(error.pc().unwrap_or(0))?;
    out.put(error.source_line().unwrap_or(0)).map(drop)
}
