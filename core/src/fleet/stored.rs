//! A whole fleet as bytes, and back. `docs/snapshots.md` has the layout.

use std::sync::atomic::Ordering;

use super::delivery::delegation::Job;
use super::delivery::wait_queues::WaitTarget;
use super::fields::{FLAGS, write_call, write_error, write_monitor, write_name, write_option};
use super::loader::Loader;
use super::member::{Activity, Member, QueueState};
use super::scheduler::turn::Ending;
use super::state::FleetState;
use super::trace::TracedMessage;
use super::{Fleet, FleetOptions, busy};
use crate::codec::{Envelope, Writer};
use crate::flux::snapshot::write_machine;
use crate::{MessageKind, Result};

const ENVELOPE: Envelope = Envelope { magic: *b"\x89FLUXFL\n", version: 1, subject: "a fleet" };
pub const ACTIVITIES: [Activity; 3] = [Activity::Ready, Activity::Waiting, Activity::Stopped];
pub const QUEUE_STATES: [QueueState; 4] =
    [QueueState::None, QueueState::Queued, QueueState::InRound, QueueState::Paused];

impl Fleet {
    /// The whole state, even in the middle of a round. Of host functions it has the ids.
    pub fn snapshot(&self) -> Result<Vec<u8>> {
        self.refuse_on_server("a snapshot")?;
        let fleet = self.lock()?;
        ENVELOPE.seal(256, |out| fleet.write(out))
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
        let limit = crate::flux::vm::memory_limit(max_memory)?;
        Loader { fleet: &mut *fleet.lock()?, input: ENVELOPE.open(snapshot)?, limit, used: 0 }
            .load()?;
        Ok(fleet)
    }

    /// Takes on the state in a snapshot; if that fails, nothing changes. An id that is a VM in both
    /// keeps its handle, and one that is a function in both stays bound.
    pub fn restore(&self, snapshot: &[u8]) -> Result<()> {
        self.refuse_on_server("restoring")?;
        let mut old = self.lock()?;
        if self.0.dirty_set.is_running.load(Ordering::Relaxed) {
            return Err(busy());
        }
        let mut new = FleetState::new(
            old.mailbox_size,
            old.workers.threads,
            old.engine,
            old.dirty_set.clone(),
        );
        Loader { fleet: &mut new, input: ENVELOPE.open(snapshot)?, limit: u64::MAX, used: 0 }
            .load()?;
        new.unbound.retain(|id| !old.functions.contains_key(id) || old.unbound.contains(id));
        new.keep_handles(&mut old);
        *old = new;
        Ok(())
    }
}

impl FleetState {
    fn write(&self, out: &mut Writer) -> Result<()> {
        let schedule = &self.schedule;
        out.size(self.mailbox_size)?
            .put(self.dropped)?
            .put(self.questions)?
            .put(self.wait_queues.tickets)?;
        out.put(schedule.quantum)?.put(schedule.budget)?.size(self.names.len())?;
        for (id, name) in &self.names {
            write_name(name.as_deref(), out.put(*id)?)?;
            write_option(self.members.get(*id), out, write_member)?;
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
            write_call(call, out.put(call.agent)?)?;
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
    member.vm.lock_blocking().write(out)?;
    out.choice(&ACTIVITIES, member.activity)?.choice(&QUEUE_STATES, member.queue_state)?;
    let (kind, agent, ticket): (u8, _, _) = match member.wait_target {
        None => (0, 0, 0),
        Some(WaitTarget::Room { at, ticket }) => (1, at, ticket),
        Some(WaitTarget::Grant { at }) => (2, at, 0),
        Some(WaitTarget::Answer { from }) => (3, from, 0),
    };
    out.choice(&FLAGS, member.had_own_turn)?.put(kind)?.put(agent)?.put(ticket)?;
    write_option(member.fault.as_ref(), out, write_error)?;
    write_option(member.monitor.as_deref(), out, write_monitor)
}
