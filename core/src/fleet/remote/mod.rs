//! One process's part of a fleet that lives on a server. Nothing here touches the network; that is
//! the job of `fleet::redis`.
//!
//! Agents of this process talk as in any fleet. What they send elsewhere gathers in an outbox,
//! which is committed in one step with the records of all agents that changed. Every step takes in
//! *all* that has come, so no message between two agents of this process is ever on the server, and
//! none can overtake another.
//!
//! A mailbox takes whatever comes, so that no flood keeps out the sender that an agent waits for.
//! The limit is on each pair instead: the server tells a sender when a receiver has more than a
//! mailbox's worth of its messages unread, and again when that is over.

#![cfg_attr(
    not(feature = "redis"),
    allow(dead_code, reason = "only `fleet::redis` makes this state")
)]

pub mod batch;
mod inbound;
pub mod metadata;
mod outbox;
pub mod record;

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::member::Activity;
use super::state::FleetState;
use crate::HostCall;
use crate::messaging::MAX_AGENT_ID;
use metadata::{AgentMetadata, Stage};
use outbox::Outbox;

#[derive(Default)]
pub struct RemoteState {
    /// What the server has on each agent of the whole fleet.
    pub directory: BTreeMap<u32, AgentMetadata>,
    pub peer_states: HashMap<u32, PeerState>,
    pub outbox: Outbox,
    /// The agents whose records are out of date.
    pub changed: HashSet<u32>,
    /// The call that the host is making, which stays in its function's record until it returns.
    pub call: Option<HostCall>,
    /// Whether a function has been called since the last commit.
    pub has_called: bool,
    /// Whether an agent has been taken on since mail was last taken in.
    pub has_new_agent: bool,
}

/// An agent's dealings with those of other processes.
#[derive(Default)]
pub struct PeerState {
    /// Those whose requests it has taken. Its next message to each is the answer.
    pub askers: BTreeSet<u32>,
    /// Those that have too many of its messages unread.
    pub full: BTreeSet<u32>,
    /// The ids that it has sent to, and that are not spawned yet.
    pub unspawned: BTreeSet<u32>,
}

impl FleetState {
    /// This process's part of the fleet, which must be on a server.
    pub fn remote(&mut self) -> &mut RemoteState {
        self.remote.as_mut().expect("the fleet has joined a server")
    }

    pub fn hosts(&self, id: u32) -> bool {
        self.members.contains(id) || self.functions.contains_key(&id)
    }

    /// Notes that the agent has changed.
    #[inline(always)]
    pub fn touch(&mut self, id: u32) {
        if let Some(remote) = &mut self.remote {
            remote.note_change(id);
        }
    }

    /// Whether no turn may begin before the next exchange with the server.
    #[inline(always)]
    pub fn is_commit_due(&self) -> bool {
        self.remote.as_ref().is_some_and(|it| it.outbox.is_full || it.has_new_agent)
    }

    /// The metadata of an agent of another process.
    pub fn metadata(&self, id: u32) -> Option<&AgentMetadata> {
        self.remote.as_ref()?.directory.get(&id).filter(|_| !self.hosts(id))
    }

    /// For an id that is not this process's. One that is not spawned yet may still be.
    pub fn is_alive_elsewhere(&self, id: u32) -> bool {
        self.remote.is_some()
            && id <= MAX_AGENT_ID
            && self.metadata(id).is_none_or(|metadata| metadata.stage.is_alive())
    }

    pub fn ids_elsewhere(&self) -> impl Iterator<Item = u32> {
        let directory = self.remote.iter().flat_map(|remote| &remote.directory);
        directory
            .filter(|(id, metadata)| metadata.stage != Stage::Removed && !self.hosts(**id))
            .map(|(&id, _)| id)
    }

    /// Whether a message could still set anything going here.
    pub fn has_listener(&self) -> bool {
        let mut members = self.members.iter();
        !self.functions.is_empty() || members.any(|it| it.activity == Activity::Waiting)
    }

    /// Makes an empty fleet with the same settings.
    pub fn staging(&self) -> Self {
        let mut empty =
            Self::new(self.mailbox_size, self.workers.threads, self.engine, self.dirty_set.clone());
        empty.remote = Some(Box::default());
        empty
    }

    /// Makes an empty fleet to take this one's place, and gives it the trace.
    pub fn emptied(&mut self) -> Self {
        let mut next = self.staging();
        (next.trace, next.schedule.budget) =
            (std::mem::take(&mut self.trace), self.schedule.budget);
        next
    }
}

impl RemoteState {
    #[inline(never)]
    fn note_change(&mut self, id: u32) {
        self.changed.insert(id);
    }

    pub fn peer_state(&mut self, id: u32) -> &mut PeerState {
        self.peer_states.entry(id).or_default()
    }
}
