//! Getting one message to one receiver: a VM, a host function, or the host that asks.

pub mod delegation;
pub mod messaging_phase;
pub mod wait_queues;

use super::member::Activity;
use super::remote::metadata::Stage;
use super::state::FleetState;
use super::trace::TracedMessage;
use crate::flux::agents::Refusal;
use crate::messaging::{Delivery, MAX_AGENT_ID, MailboxEntry, Port};
use crate::{Error, HostCall, MessageKind, Result};

pub const FIRST_TEMPORARY_ID: u32 = MAX_AGENT_ID + 1;
const TEMPORARY_IDS: u64 = 1 << 30;
/// How far the host's asks may overfill a mailbox, so that a flood cannot keep them out.
const PLACES_FOR_ASKS: usize = 64;

/// The host's ask that is in progress.
pub struct Question {
    id: u32,
    pub agent: u32,
    pub answer: Option<i32>,
}

/// A temporary id is a receiver too, for a host function that answers later.
pub fn receiver_id(id: i64) -> Result<u32> {
    i32::try_from(id)
        .ok()
        .and_then(|id| id.try_into().ok())
        .map_or_else(|| crate::messaging::agent_id(id), Ok)
}

#[derive(Clone, Copy)]
pub struct Envelope {
    pub from: u32,
    pub to: u32,
    pub kind: MessageKind,
    pub value: i32,
    /// The places that it may use beyond those that anyone may.
    pub privilege: usize,
    /// Whether it answers a request that its receiver, in another process, cannot know is taken.
    pub is_answer: bool,
}

impl Envelope {
    pub fn new(from: u32, to: u32, kind: MessageKind, value: i32) -> Self {
        Self { from, to, kind, value, privilege: 0, is_answer: false }
    }
}

impl FleetState {
    /// `own` is the sender's port, if the caller holds its lock.
    #[inline(always)]
    pub fn deliver(&mut self, post: Envelope, own: Option<&mut Port>) -> Result<(), Refusal> {
        let Envelope { from, to, kind, value, privilege, is_answer } = post;
        let places = self.mailbox_size.saturating_add(privilege);
        let Some(member) = self.members.get_mut(to) else { return self.deliver_to_host(post) };
        if member.activity == Activity::Stopped {
            return Err(Refusal::UnknownAgent);
        }
        let entry = MailboxEntry {
            sender: from.cast_signed(),
            value,
            is_request: kind == MessageKind::Ask,
        };
        let has_room = member.places_taken() < places;
        member.vm.warm();
        let mut receiver = None;
        let port = match own.filter(|_| from == to) {
            Some(port) => port,
            None => &mut receiver.insert(member.vm.lock_blocking()).port,
        };
        if is_answer {
            port.requests_taken(|agent| agent == entry.sender);
        }
        let delivery = port.accept(entry, can_answer(kind), has_room);
        member.unread = port.unread();
        drop(receiver);
        match delivery {
            Delivery::Refused => return Err(Refusal::Full),
            Delivery::Awaited if member.activity == Activity::Waiting => {
                member.activity = Activity::Ready;
                self.schedule.enqueue(to, member);
            }
            Delivery::Awaited | Delivery::Queued => {}
        }
        self.touch(to);
        self.note(post, false);
        Ok(())
    }

    fn deliver_to_host(&mut self, post: Envelope) -> Result<(), Refusal> {
        let Envelope { from, to, kind, value, .. } = post;
        if self.functions.contains_key(&to) {
            self.queue_call(HostCall { agent: to, value, sender: from, kind });
            self.note(post, false);
            return Ok(());
        } else if self.remote.is_some() {
            return self.export(post);
        }
        let issued = 0..self.questions.min(TEMPORARY_IDS);
        let is_temporary =
            to.checked_sub(FIRST_TEMPORARY_ID).is_some_and(|n| issued.contains(&n.into()));
        if !is_temporary || kind == MessageKind::Ask {
            return Err(Refusal::UnknownAgent);
        }
        let is_answered = |it: &&mut Question| (it.id, it.agent, it.answer) == (to, from, None);
        let question = self.question.as_mut().filter(is_answered).filter(|_| can_answer(kind));
        let is_dropped = question.map(|question| question.answer = Some(value)).is_none();
        self.note(post, is_dropped);
        Ok(())
    }

    /// For a message that may be lost.
    pub fn offer(&mut self, post: Envelope) {
        if self.deliver(post, None).is_err() {
            self.note(post, true);
        }
    }

    #[inline]
    pub fn note(&mut self, Envelope { from, to, kind, value, .. }: Envelope, is_dropped: bool) {
        self.dropped += u64::from(is_dropped);
        self.trace.record(TracedMessage { from, to, kind, value, is_dropped });
    }

    pub fn deliver_for_host(&mut self, to: u32, sender: u32, value: i32) -> Result<()> {
        let is_answer = self.remote.is_some() && self.functions.contains_key(&sender);
        self.post_for_host(Envelope {
            is_answer,
            ..Envelope::new(sender, to, MessageKind::Send, value)
        })
    }

    /// Sends the host's request from a new temporary id.
    pub fn send_request(&mut self, agent: u32, value: i32) -> Result<()> {
        let number = u32::try_from(self.questions % TEMPORARY_IDS).unwrap_or(0);
        let id = FIRST_TEMPORARY_ID + number;
        let post = Envelope::new(id, agent, MessageKind::Ask, value);
        self.post_for_host(Envelope { privilege: PLACES_FOR_ASKS, ..post })?;
        self.questions += 1;
        self.question = Some(Question { id, agent, answer: None });
        Ok(())
    }

    fn post_for_host(&mut self, post: Envelope) -> Result<()> {
        // VMs cannot outrun a function, since it is called before their next turn. The host can.
        let places = self.mailbox_size + post.privilege;
        let is_full =
            self.functions.get(&post.to).is_some_and(|function| function.unread >= places);
        match if is_full { Err(Refusal::Full) } else { self.deliver(post, None) } {
            Ok(()) => Ok(()),
            Err(Refusal::Full) => Err(Error::mailbox_full(self.mailbox_size)),
            Err(_) => Err(self.absent(post.to)),
        }
    }

    /// Sends back what a function returned.
    pub fn complete(&mut self, call: HostCall, reply: Option<i32>) {
        if let Some(remote) = &mut self.remote {
            // The agents have gone back to their records meanwhile, where it is yet to be made.
            let Some(_) = remote.call.take() else { return };
            remote.has_called = true;
            remote.changed.extend([call.agent, call.sender]);
            if reply.is_none() && call.kind == MessageKind::Ask {
                self.note_request(call.agent, call.sender);
            }
        }
        let mut privilege = 0;
        if let Some(sender) = self.members.get_mut(call.sender) {
            sender.waiting_since = None;
            let mut guest = sender.vm.lock_blocking();
            // Or a guest could loop for free through a function that cancels its ask.
            if call.kind == MessageKind::Ask && guest.port.ask().is_none() {
                guest.machine.cycles += 1;
            }
            // The sender has had no chance yet to wait for it, so a flood must not keep it out.
            if sender.places_taken() >= self.mailbox_size && !guest.port.has_from(call.agent) {
                privilege = usize::MAX;
            }
        }
        let Some(value) = reply else { return };
        let is_answer = self.remote.is_some() && call.kind == MessageKind::Ask;
        let post = Envelope {
            privilege,
            is_answer,
            ..Envelope::new(call.agent, call.sender, MessageKind::Tell, value)
        };
        let is_from_function = || {
            self.functions.contains_key(&call.sender)
                || self
                    .metadata(call.sender)
                    .is_some_and(|metadata| metadata.stage == Stage::Function)
        };
        // Two functions that always answer would otherwise never end.
        if call.kind == MessageKind::Tell && is_from_function() {
            self.note(post, true);
        } else if self.remote.as_ref().is_some_and(|remote| remote.has_new_agent) {
            // The function may have resumed the sender, whose earlier replies are still on the server.
            self.export(post).unwrap_or_else(|_| self.note(post, true));
        } else {
            self.offer(post);
        }
    }

    pub fn queue_call(&mut self, call: HostCall) {
        self.functions.entry(call.agent).and_modify(|function| function.unread += 1);
        self.calls.push_back(call);
        self.touch(call.agent);
    }

    pub fn next_call(&mut self) -> Option<HostCall> {
        let call = self.calls.pop_front()?;
        self.functions.entry(call.agent).and_modify(|function| function.unread -= 1);
        self.remote.iter_mut().for_each(|remote| remote.call = Some(call));
        Some(call)
    }
}

pub fn can_answer(kind: MessageKind) -> bool {
    matches!(kind, MessageKind::Send | MessageKind::Tell)
}
