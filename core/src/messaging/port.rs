//! An agent's own end of the network: its mailbox, its wait, its trust and its channels.

use std::collections::{BTreeMap, BTreeSet};

use super::mailbox::Mailbox;
use super::{MailboxEntry, Wait, WaitKind};
use crate::sys::native_memory::Charge;

/// Ids come from registers, so without a limit a guest could fill its host's memory with them.
pub const MAX_TRUSTED: u32 = 65_536;
/// About what an entry takes in the tree of trust.
const TRUSTED_SIZE: usize = 12;

/// What became of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// It is what the agent was waiting for.
    Awaited,
    Queued,
    Refused,
}

/// How far a waiting instruction has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pending {
    /// Nothing has happened yet, and the instruction starts afresh when it is next run.
    Receive(Option<i32>),
    Room(i32),
    /// The request is sent and must not be sent again.
    Ask(i32, Request),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    Queued,
    Taken,
    Answered(i32),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Port {
    pub mailbox: Mailbox,
    pub pending: Option<Pending>,
    /// The wait of the program proper, while the host calls one of its routines.
    suspended: Option<Pending>,
    pub(super) trust: BTreeMap<i32, u8>,
    pub channels: BTreeSet<u8>,
    trust_charge: Charge,
}

impl Port {
    #[inline]
    pub fn wait(&self) -> Option<Wait> {
        Some(match self.pending? {
            Pending::Receive(agent) => Wait { kind: WaitKind::Recv, agent },
            Pending::Room(agent) => Wait { kind: WaitKind::Send, agent: Some(agent) },
            Pending::Ask(agent, _) => Wait { kind: WaitKind::Ask, agent: Some(agent) },
        })
    }

    pub fn cancel_wait(&mut self) {
        self.pending = None;
    }

    pub fn suspend_wait(&mut self) {
        self.suspended = self.pending.take();
    }

    pub fn resume_wait(&mut self) {
        self.pending = self.suspended.take();
    }

    /// A copy for a VM that no call is running, and so has no wait to go back to.
    pub fn outside_call(&self) -> Self {
        Self { suspended: None, ..self.clone() }
    }

    /// Notes that the message just sent, if it was a request, went straight to its receiver.
    pub fn latest_request_taken(&mut self) {
        if let Some(Pending::Ask(_, request)) = &mut self.pending {
            *request = Request::Taken;
        }
    }

    /// Notes that the other side has this agent's request, so that its next message answers it.
    pub fn requests_taken(&mut self, is_taken: impl Fn(i32) -> bool) {
        for pending in [&mut self.pending, &mut self.suspended] {
            if let Some(Pending::Ask(agent, request @ Request::Queued)) = pending
                && is_taken(*agent)
            {
                *request = Request::Taken;
            }
        }
    }

    /// Takes a message in, unless there is no room for it and nothing waits for it.
    #[inline(always)]
    pub fn accept(&mut self, entry: MailboxEntry, can_answer: bool, has_room: bool) -> Delivery {
        if let (Some(Pending::Receive(from)), None) = (self.pending, self.suspended)
            && from.is_none_or(|from| from == entry.sender)
            && has_room
            && !entry.is_request
        {
            self.mailbox.push(entry);
            return Delivery::Awaited;
        }
        self.accept_any(entry, can_answer, has_room)
    }

    fn accept_any(&mut self, entry: MailboxEntry, can_answer: bool, has_room: bool) -> Delivery {
        let mut is_wanted = false;
        for pending in [&mut self.pending, &mut self.suspended].into_iter().flatten() {
            match pending {
                Pending::Ask(agent, request @ Request::Taken)
                    if can_answer && *agent == entry.sender =>
                {
                    *request = Request::Answered(entry.value);
                    return Delivery::Awaited;
                }
                Pending::Receive(Some(agent)) => is_wanted |= *agent == entry.sender,
                _ => {}
            }
        }
        // A flood from others must not keep out the one message that the agent waits for.
        if !has_room && (!is_wanted || self.mailbox.has_from(entry.sender)) {
            return Delivery::Refused;
        }
        if entry.is_request {
            self.mailbox.withdraw_requests(entry.sender);
        }
        self.mailbox.push(entry);
        is_wanted |= self.pending == Some(Pending::Receive(None));
        if is_wanted { Delivery::Awaited } else { Delivery::Queued }
    }

    /// As `accept`, for a message from the host to a mailbox of that size.
    pub fn accept_from_host(&mut self, sender: u32, value: i32, size: usize) -> bool {
        let entry = MailboxEntry { sender: sender.cast_signed(), value, is_request: false };
        self.accept(entry, true, self.unread() < size) != Delivery::Refused
    }

    #[inline]
    pub fn unread(&self) -> usize {
        self.mailbox.len()
    }

    /// The agent that an `AAsk` waits for, and the answer if that has come.
    #[inline]
    pub fn ask(&self) -> Option<(i32, Option<i32>)> {
        match self.pending? {
            Pending::Ask(agent, Request::Answered(answer)) => Some((agent, Some(answer))),
            Pending::Ask(agent, _) => Some((agent, None)),
            _ => None,
        }
    }

    pub fn has_from(&mut self, sender: u32) -> bool {
        self.mailbox.has_from(sender.cast_signed())
    }

    /// Of each unread message.
    pub fn senders(&self) -> impl Iterator<Item = u32> {
        self.mailbox.iter().map(|entry| entry.sender.cast_unsigned())
    }

    /// The agents that it trusts at least so far, in ascending order.
    pub fn trusted(&self, least: u8) -> impl Iterator<Item = u32> {
        self.trust.range(0..).filter(move |it| *it.1 >= least).map(|it| it.0.cast_unsigned())
    }

    pub fn channels(&self) -> &BTreeSet<u8> {
        &self.channels
    }

    pub fn trust_in(&self, agent: i32) -> u8 {
        self.trust.get(&agent).copied().unwrap_or(0)
    }

    /// False, and nothing changes, if the agent is new and the table of trust is full.
    #[must_use]
    pub fn set_trust(&mut self, agent: i32, level: u8) -> bool {
        if level == 0 {
            self.trust.remove(&agent);
        } else if self.trust.len() < MAX_TRUSTED as usize || self.trust.contains_key(&agent) {
            self.trust.insert(agent, level);
            self.charge_for_trust();
        } else {
            return false;
        }
        true
    }

    pub(super) fn charge_for_trust(&self) {
        self.trust_charge.set(self.trust.len() * TRUSTED_SIZE);
    }
}
