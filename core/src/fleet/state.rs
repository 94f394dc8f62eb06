//! A fleet's whole state, and the coming and going of its agents.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use foldhash::HashMap;

use super::delivery::wait_queues::{WaitQueues, WaitTarget};
use super::delivery::{FIRST_TEMPORARY_ID, Question};
use super::member::{Activity, Function, Member, QueueState};
use super::members::Members;
use super::remote::RemoteState;
use super::remote::metadata::Stage;
use super::scheduler::{Schedule, Workers};
use super::trace::Trace;
use crate::flux::machine::Fault;
use crate::flux::vm::{DirtySet, Guest, Link};
use crate::{Engine, Error, ErrorCode, HostCall, Result, State, Vm};

pub const MAX_NAME_SIZE: usize = 256;

pub type Names = BTreeMap<u32, Option<Box<str>>>;

/// Nothing that affects a result ever iterates over `members` or a hash map.
pub struct FleetState {
    pub mailbox_size: usize,
    pub engine: Engine,
    pub dirty_set: Arc<DirtySet>,
    /// Every agent.
    pub names: Names,
    pub members: Members,
    pub functions: HashMap<u32, Function>,
    pub unbound: BTreeSet<u32>,
    /// Each channel with a subscriber. The subscriber's own list has the last word.
    pub subscriptions: BTreeSet<(u8, u32)>,
    pub wait_queues: WaitQueues,
    pub schedule: Schedule,
    pub workers: Workers,
    /// Made before any agent's next turn.
    pub calls: VecDeque<HostCall>,
    pub question: Option<Question>,
    /// The asks that the host has made, each with a temporary id.
    pub questions: u64,
    pub enrolled: u64,
    pub dropped: u64,
    pub trace: Trace,
    /// For a fleet that lives on a server.
    pub remote: Option<Box<RemoteState>>,
}

pub fn unknown(id: u32) -> Error {
    Fault::UnknownAgent(id.cast_signed()).into()
}

impl FleetState {
    pub fn new(
        mailbox_size: usize,
        threads: usize,
        engine: Engine,
        dirty_set: Arc<DirtySet>,
    ) -> Self {
        Self {
            mailbox_size,
            engine,
            dirty_set,
            names: Names::new(),
            members: Members::default(),
            functions: HashMap::default(),
            unbound: BTreeSet::new(),
            subscriptions: BTreeSet::new(),
            wait_queues: WaitQueues::default(),
            schedule: Schedule::default(),
            workers: Workers::new(threads),
            calls: VecDeque::new(),
            question: None,
            questions: 0,
            enrolled: 0,
            dropped: 0,
            trace: Trace::default(),
            remote: None,
        }
    }

    /// One that is known to be there.
    #[inline]
    pub fn member(&mut self, id: u32) -> &mut Member {
        self.members.get_mut(id).expect("an agent's traces are removed with it")
    }

    /// Whether a message to that id can ever be read.
    pub fn is_alive(&self, id: u32) -> bool {
        match self.members.get(id) {
            Some(member) => member.activity != Activity::Stopped,
            None => self.functions.contains_key(&id) || self.is_alive_elsewhere(id),
        }
    }

    pub fn describe(&self, id: u32) -> String {
        match self.names.get(&id).or_else(|| Some(&self.metadata(id)?.name)) {
            Some(Some(name)) => format!("agent {id} ({})", crate::printable(&**name)),
            _ if id >= FIRST_TEMPORARY_ID => format!("the host's ask {id}"),
            _ => format!("agent {id}"),
        }
    }

    /// Why nothing can be sent to that id.
    pub fn absent(&self, id: u32) -> Error {
        if !self.members.contains(id)
            && self.metadata(id).is_none_or(|it| it.stage == Stage::Removed)
        {
            return unknown(id);
        }
        Error::new(
            ErrorCode::UnknownAgent,
            format!("Unknown agent: {} has stopped", self.describe(id)),
        )
    }

    pub fn check_new_agent(&self, id: u32, name: Option<&str>) -> Result<()> {
        if self.names.contains_key(&id) {
            let agent = self.describe(id);
            return Err(Error::invalid_argument(format_args!("the fleet has {agent} already")));
        }
        check_name(name)
    }

    pub fn link(&self, id: u32) -> Option<Box<Link>> {
        let (mailbox_size, dirty_set) = (self.mailbox_size, self.dirty_set.clone());
        Some(Box::new(Link { id, mailbox_size, dirty_set, is_changed: false }))
    }

    pub fn enrol(&mut self, id: u32, name: Option<&str>, mut guest: Guest) -> &mut Member {
        guest.link = self.link(id);
        self.subscriptions.extend(guest.port.channels().iter().map(|&channel| (channel, id)));
        self.enrolled += 1;
        let unread = guest.port.unread();
        let member = Member { unread, ..Member::new(id, Vm::holding(guest), self.enrolled) };
        self.names.insert(id, name.map(Box::from));
        self.members.insert(member)
    }

    pub fn bind(&mut self, id: u32, name: Option<&str>) -> Result<()> {
        if self.unbound.contains(&id) {
            check_name(name)?;
            self.unbound.remove(&id);
        } else {
            self.check_new_agent(id, name)?;
            self.functions.insert(id, Function { unread: 0 });
        }
        let known = self.names.entry(id).or_default();
        *known = name.map(Box::from).or(known.take());
        Ok(())
    }

    pub fn remove(&mut self, id: u32) -> Result<()> {
        self.names.remove(&id).ok_or_else(|| unknown(id))?;
        self.fail_askers(id);
        if let Some(function) = self.functions.remove(&id) {
            self.unbound.remove(&id);
            self.dropped += function.unread as u64;
            self.calls.retain(|call| call.agent != id);
            self.wake_waiters(id);
            return Ok(());
        }
        self.stop(id, None);
        let member = self.members.remove(id).expect("it is no function");
        self.dropped += member.unread as u64;
        self.dequeue(id, member.queue_state);
        if member.granted + member.workers.len() > 0 {
            for other in self.members.iter_mut() {
                other
                    .wait_target
                    .take_if(|wait_target| *wait_target == WaitTarget::Grant { at: id });
                let before = other.jobs.len();
                other.jobs.retain(|job| job.serial != member.serial);
                self.dropped += (before - other.jobs.len()) as u64;
            }
        }
        if !self.subscriptions.is_empty() {
            (0..=u8::MAX).for_each(|channel| _ = self.subscriptions.remove(&(channel, id)));
        }
        member.vm.leave_fleet();
        Ok(())
    }

    /// Gives each VM the handle that its id had in `old`.
    pub fn keep_handles(&mut self, old: &mut Self) {
        for member in self.members.iter_mut() {
            if let Some(former) = old.members.get_mut(member.id) {
                std::mem::swap(&mut *former.vm.lock_blocking(), &mut *member.vm.lock_blocking());
                std::mem::swap(&mut former.vm, &mut member.vm);
                member.spare = None;
            }
        }
        for turn in &mut self.schedule.round {
            self.members.get(turn.id).iter().for_each(|member| turn.vm = member.vm.clone());
        }
        std::mem::swap(&mut self.workers, &mut old.workers);
    }

    /// Lets the agent's own program try again.
    #[inline]
    pub fn wake(&mut self, id: u32) {
        if let Some(member) = self.members.get_mut(id).filter(|it| it.activity == Activity::Waiting)
        {
            member.activity = Activity::Ready;
            self.schedule.enqueue(id, member);
        }
    }

    pub fn schedule(&mut self, id: u32) {
        if let Some(member) = self.members.get_mut(id) {
            self.schedule.enqueue(id, member);
        }
    }

    pub fn stop(&mut self, id: u32, fault: Option<Error>) {
        self.set_wait_target(id, None);
        self.touch(id);
        let member = self.member(id);
        if std::mem::replace(&mut member.activity, Activity::Stopped) == Activity::Stopped {
            return;
        }
        member.fault = fault;
        if member.queue_state == QueueState::Paused {
            member.queue_state = QueueState::None;
            self.schedule.paused.remove(&id);
        }
        self.wake_waiters(id);
        self.abandon_jobs(id);
        self.give_up_requests(id);
    }

    /// Catches up with what the host has done to agents through their own handles.
    #[inline]
    pub fn notice_changes(&mut self) {
        for id in self.dirty_set.take_changed() {
            self.touch(id);
            let Some(member) = self.members.get_mut(id) else { continue };
            let mut guest = member.vm.lock_blocking();
            guest.link.iter_mut().for_each(|link| link.is_changed = false);
            self.subscriptions.extend(guest.port.channels().iter().map(|&channel| (channel, id)));
            (member.unread, member.waiting_since) = (guest.port.unread(), None);
            let state = guest.machine.state;
            drop(guest);
            if state == State::Halted && member.queue_state != QueueState::InRound {
                member.fault = None;
                self.stop(id, None);
            } else if member.activity != Activity::Stopped
                || matches!(state, State::Running | State::Yielded)
            {
                if std::mem::replace(&mut member.activity, Activity::Ready) == Activity::Stopped {
                    member.fault = None;
                }
                self.schedule.resume(id, member);
                self.grant_places(id);
            }
        }
    }
}

pub fn check_name(name: Option<&str>) -> Result<()> {
    match name.map(str::len) {
        Some(size) if size > MAX_NAME_SIZE => Err(Error::invalid_argument(format_args!(
            "an agent's name has at most {MAX_NAME_SIZE} bytes, not {size}"
        ))),
        _ => Ok(()),
    }
}

impl Drop for FleetState {
    fn drop(&mut self) {
        self.members.iter().for_each(|member| member.vm.leave_fleet());
    }
}
