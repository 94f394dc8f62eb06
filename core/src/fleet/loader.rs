//! Reading the fields that `stored` writes.

use super::MAX_MAILBOX_SIZE;
use super::delivery::delegation::Job;
use super::delivery::wait_queues::WaitTarget;
use super::fields::{read_call, read_error, read_flag, read_monitor, read_name, read_option};
use super::member::{Activity, Function, Member, QueueState};
use super::scheduler::turn::{Ending, Turn};
use super::scheduler::{LARGEST_QUANTUM, MAX_TURNS, SMALLEST_QUANTUM};
use super::state::FleetState;
use super::stored::{ACTIVITIES, QUEUE_STATES, endings};
use super::trace::{MAX_TRACE_LIMIT, TracedMessage};
use crate::codec::{Reader, invalid};
use crate::flux::snapshot::StoredMachine;
use crate::flux::vm::Stored;
use crate::messaging::MAX_AGENT_ID;
use crate::{MessageKind, Result};

/// Far enough from the end of a `u64` that no counting overflows it.
const MAX_COUNTER: u64 = 1 << 62;

/// Fills an empty fleet. What follows from the stored fields is worked out, not trusted.
pub struct Loader<'a> {
    pub fleet: &'a mut FleetState,
    pub input: Reader<'a>,
    /// The most memory that agents and copies may have, and what those so far have.
    pub limit: u64,
    pub used: u64,
}

impl Loader<'_> {
    pub fn load(mut self) -> Result<()> {
        let fits = |size: u32| (1..=MAX_MAILBOX_SIZE).contains(&(size as usize));
        self.fleet.mailbox_size = self.input.valid("a mailbox's size", fits)? as usize;
        (self.fleet.dropped, self.fleet.questions) = (self.counter()?, self.counter()?);
        self.fleet.wait_queues.tickets = self.counter()?;
        let is_quantum = |quantum| (SMALLEST_QUANTUM..=LARGEST_QUANTUM).contains(&quantum);
        self.fleet.schedule.quantum = self.input.valid("the quantum", is_quantum)?;
        self.fleet.schedule.budget =
            self.input.valid("the budget", |it: i64| it >= 0)?.cast_unsigned();
        self.repeat("the number of agents", usize::MAX, Self::agent)?;
        self.fill_wait_queues()?;
        self.repeat("the number of jobs", usize::MAX, |loader| {
            let worker =
                loader.member_id("a job's worker", |it| it.activity != Activity::Stopped)?;
            let job = loader.job(worker)?;
            loader.fleet.member(worker).jobs.push_back(job);
            Ok(())
        })?;
        self.repeat("the queue's length", usize::MAX, |loader| {
            loader.input.get().map(|id| loader.fleet.schedule.queue.push_back(id))
        })?;
        self.fleet.schedule.is_computing = self.flag()?;
        self.repeat("the number of turns", MAX_TURNS, Self::turn)?;
        self.repeat("the number of calls", usize::MAX, Self::call)?;
        self.trace()?;
        self.input.finish()
    }

    fn repeat(
        &mut self,
        name: &str,
        most: usize,
        mut item: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        (0..self.input.count(name, 4, most)?).try_for_each(|_| item(self))
    }

    fn counter(&mut self) -> Result<u64> {
        self.input.valid("a counter", |count| count <= MAX_COUNTER)
    }

    fn flag(&mut self) -> Result<bool> {
        read_flag(&mut self.input)
    }

    fn member_id(&mut self, name: &str, is_fit: impl Fn(&Member) -> bool) -> Result<u32> {
        self.input.valid(name, |id| self.fleet.members.get(id).is_some_and(&is_fit))
    }

    fn afford(&mut self, machine: &StoredMachine<'_>) -> Result<()> {
        self.used += u64::from(machine.memory_size);
        match self.limit {
            limit if self.used > limit => {
                Err(invalid(format_args!("its agents' memory exceeds the limit of {limit} bytes")))
            }
            _ => Ok(()),
        }
    }

    fn agent(&mut self) -> Result<()> {
        let last = self.fleet.names.keys().next_back().copied();
        let id = self.input.valid("an agent's id", |id| id <= MAX_AGENT_ID && Some(id) > last)?;
        let name = read_name(&mut self.input)?;
        if !self.flag()? {
            self.fleet.names.insert(id, name.map(Box::from));
            self.fleet.functions.insert(id, Function { unread: 0 });
            self.fleet.unbound.insert(id);
            return Ok(());
        }
        let stored = Stored::read_fields(&mut self.input)?;
        self.afford(&stored.machine)?;
        let guest = stored.build(self.fleet.engine)?;
        let activity = self.input.choice("an agent's activity", &ACTIVITIES)?;
        let (queue_state, had_own_turn) =
            (self.input.choice("an agent's seat", &QUEUE_STATES)?, self.flag()?);
        let kind = self.input.valid("the kind of claim", |kind: u8| kind <= 3)?;
        let wait_target = match (kind, self.input.get()?, self.counter()?) {
            (0, ..) => None,
            (1, at, ticket) => Some(WaitTarget::Room { at, ticket }),
            (2, at, _) => Some(WaitTarget::Grant { at }),
            (_, from, _) => Some(WaitTarget::Answer { from }),
        };
        let fault = read_option(&mut self.input, read_error)?;
        let monitor = read_option(&mut self.input, read_monitor)?;
        if queue_state == QueueState::Paused {
            self.fleet.schedule.paused.insert(id);
        }
        let member = self.fleet.enrol(id, name, guest);
        (member.activity, member.queue_state, member.had_own_turn) =
            (activity, queue_state, had_own_turn);
        (member.wait_target, member.fault, member.monitor) = (wait_target, fault, monitor);
        Ok(())
    }

    fn fill_wait_queues(&mut self) -> Result<()> {
        let fleet = &mut *self.fleet;
        let wait_queues =
            Vec::from_iter(fleet.members.iter().map(|member| (member.id, member.wait_target)));
        let mut tickets = foldhash::HashSet::default();
        for (id, wait_target) in wait_queues {
            match wait_target {
                Some(WaitTarget::Room { at, ticket })
                    if !fleet.members.contains(at)
                        || ticket > fleet.wait_queues.tickets
                        || !tickets.insert(ticket) =>
                {
                    return Err(invalid("an agent waits for a place that it cannot have"));
                }
                Some(WaitTarget::Grant { at }) if !fleet.members.contains(at) => {}
                _ => fleet.join_wait_queue(id, wait_target),
            }
        }
        Ok(())
    }

    fn job(&mut self, worker: u32) -> Result<Box<Job>> {
        let (sender, has_sender) = (self.input.get()?, self.flag()?);
        let stored = StoredMachine::read(&mut self.input)?;
        self.afford(&stored)?;
        let machine = stored.build()?;
        let member = self.fleet.members.get_mut(sender).filter(|_| has_sender);
        let serial = member.map_or(0, |member| {
            member.workers.push(worker);
            member.serial
        });
        Job::new(sender, serial, machine, self.fleet.engine)
    }

    fn turn(&mut self) -> Result<()> {
        let id =
            self.member_id("a turn's agent", |member| member.queue_state == QueueState::InRound)?;
        if self.fleet.schedule.round.iter().any(|turn| turn.id == id) {
            return Err(invalid(format_args!("agent {id} has two turns")));
        }
        let left = self.input.valid("the rest of a turn", |left| left <= LARGEST_QUANTUM)?;
        let kind = self.input.valid("a turn's ending", |kind: u8| kind <= 5)?;
        let ending = match endings().get(usize::from(kind)) {
            Some(ending) => ending.clone(),
            None => Some(Ending::Faulted(read_error(&mut self.input)?)),
        };
        let job = self.flag()?.then(|| self.job(id)).transpose()?;
        let vm = self.fleet.member(id).vm.clone();
        self.fleet.schedule.round.push_back(Turn { id, vm, job, left, ending });
        Ok(())
    }

    fn call(&mut self) -> Result<()> {
        let agent =
            self.input.valid("a call's function", |id| self.fleet.functions.contains_key(&id))?;
        self.fleet.queue_call(read_call(agent, &mut self.input)?);
        Ok(())
    }

    fn trace(&mut self) -> Result<()> {
        let limit =
            self.input.valid("the trace's limit", |it: u32| it as usize <= MAX_TRACE_LIMIT)?
                as usize;
        (self.fleet.trace.limit, self.fleet.trace.forgotten) = (limit, self.counter()?);
        self.repeat("the trace's length", limit, |loader| {
            let (from, to) = (loader.input.get()?, loader.input.get()?);
            let kind = loader.input.choice("a message's kind", &MessageKind::ALL)?;
            let (value, is_dropped) = (loader.input.get()?, loader.flag()?);
            loader.fleet.trace.record(TracedMessage { from, to, kind, value, is_dropped });
            Ok(())
        })
    }
}
