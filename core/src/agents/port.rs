//! An agent's own end of the network: its mailbox, its wait, its trust and its channels.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::{QUEUE_SIZE, Wait, WaitKind};
use crate::machine::Fault;

/// Ids come from registers, so without a limit a guest could fill its host's memory with them.
pub(super) const MAX_TRUSTED: u32 = 65_536;

/// A message in a mailbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Letter {
    pub sender: i32,
    pub value: i32,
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
    pub(super) mailbox: VecDeque<Letter>,
    pub(super) pending: Option<Pending>,
    /// The wait of the program proper, while the host calls one of its routines.
    suspended: Option<Pending>,
    pub(super) trust: BTreeMap<i32, u8>,
    pub(super) channels: BTreeSet<u8>,
}

impl Port {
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

    /// Takes a message in, unless there is no room for it.
    pub fn accept(&mut self, sender: u32, value: i32) -> bool {
        let sender = sender.cast_signed();
        for pending in [&mut self.pending, &mut self.suspended] {
            if let Some(Pending::Ask(agent, request @ Request::Taken)) = pending
                && *agent == sender
            {
                *request = Request::Answered(value);
                return true;
            }
        }
        let has_room = self.mailbox.len() < QUEUE_SIZE || self.is_starved_of(sender);
        if has_room {
            self.mailbox.push_back(Letter { sender, value });
        }
        has_room
    }

    /// A flood from others must not keep out the one message that the agent waits for.
    fn is_starved_of(&self, sender: i32) -> bool {
        [self.pending, self.suspended].contains(&Some(Pending::Receive(Some(sender))))
            && self.find(Some(sender)).is_none()
    }

    fn find(&self, sender: Option<i32>) -> Option<usize> {
        self.mailbox.iter().position(|letter| sender.is_none_or(|sender| letter.sender == sender))
    }

    pub(super) fn receive(&mut self, sender: Option<i32>) -> Option<Letter> {
        self.mailbox.remove(self.find(sender)?)
    }

    pub(super) fn trust_in(&self, agent: i32) -> u8 {
        self.trust.get(&agent).copied().unwrap_or(0)
    }

    pub(super) fn set_trust(&mut self, agent: i32, level: u8) -> Result<(), Fault> {
        if level == 0 {
            self.trust.remove(&agent);
        } else if self.trust.len() < MAX_TRUSTED as usize || self.trust.contains_key(&agent) {
            self.trust.insert(agent, level);
        } else {
            return Err(Fault::TrustTableFull(MAX_TRUSTED));
        }
        Ok(())
    }
}
