//! One process's part of a fleet that lives on a server. Nothing here touches the network; that is
//! `station`'s job.
//!
//! Agents of this process talk as in any fleet. What they send elsewhere gathers in an outbox,
//! which is committed in one step with the records of all agents that changed. Every step takes in
//! *all* that has come, so no message between two agents of this process is ever on the server, and
//! none can overtake another.
//!
//! A mailbox takes whatever comes, so that no flood keeps out the sender that an agent waits for.
//! The limit is on each pair instead: the server tells a sender when a receiver has more than a
//! mailbox's worth of its messages unread, and again when that is over.

#![cfg_attr(not(feature = "redis"), allow(dead_code, reason = "only a station makes an outpost"))]

mod arrivals;
pub mod card;
mod outbox;
pub mod parcel;
pub mod record;

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use super::directory::Society;
use super::member::Activity;
use crate::HostCall;
use crate::messaging::MAX_AGENT_ID;
use card::{Card, Stage};
use outbox::Outbox;

#[derive(Default)]
pub struct Outpost {
    /// What the server has on each agent of the whole fleet.
    pub cards: BTreeMap<u32, Card>,
    pub ledgers: HashMap<u32, Ledger>,
    pub outbox: Outbox,
    /// The agents whose records are out of date.
    pub changed: HashSet<u32>,
    /// The call that the host is making, which stays in its function's record until it returns.
    pub call: Option<HostCall>,
    /// Whether a function has been called since the last commit.
    pub has_called: bool,
    /// Whether an agent has been taken on since mail was last taken in.
    pub has_newcomer: bool,
}

/// An agent's dealings with those of other processes.
#[derive(Default)]
pub struct Ledger {
    /// Those whose requests it has taken. Its next message to each is the answer.
    pub askers: BTreeSet<u32>,
    /// Those that have too many of its messages unread.
    pub full: BTreeSet<u32>,
    /// The ids that it has sent to, and that are not spawned yet.
    pub strangers: BTreeSet<u32>,
}

impl Society {
    /// Of a fleet that is known to be on a server.
    pub fn outpost(&mut self) -> &mut Outpost {
        self.outpost.as_mut().expect("the fleet has joined a server")
    }

    pub fn hosts(&self, id: u32) -> bool {
        self.members.contains(id) || self.functions.contains_key(&id)
    }

    /// Notes that the agent has changed.
    #[inline(always)]
    pub fn touch(&mut self, id: u32) {
        if let Some(outpost) = &mut self.outpost {
            outpost.note_change(id);
        }
    }

    /// Whether no turn may begin before the next exchange with the server.
    #[inline(always)]
    pub fn is_commit_due(&self) -> bool {
        self.outpost.as_ref().is_some_and(|it| it.outbox.is_full || it.has_newcomer)
    }

    /// Of an agent of another process.
    pub fn card(&self, id: u32) -> Option<&Card> {
        self.outpost.as_ref()?.cards.get(&id).filter(|_| !self.hosts(id))
    }

    /// For an id that is not this process's. One that is not spawned yet may still be.
    pub fn is_alive_elsewhere(&self, id: u32) -> bool {
        self.outpost.is_some()
            && id <= MAX_AGENT_ID
            && self.card(id).is_none_or(|card| card.stage.is_alive())
    }

    pub fn ids_elsewhere(&self) -> impl Iterator<Item = u32> {
        let cards = self.outpost.iter().flat_map(|outpost| &outpost.cards);
        cards
            .filter(|(id, card)| card.stage != Stage::Removed && !self.hosts(**id))
            .map(|(&id, _)| id)
    }

    /// Whether a message could still set anything going here.
    pub fn has_listener(&self) -> bool {
        let mut members = self.members.iter();
        !self.functions.is_empty() || members.any(|it| it.activity == Activity::Waiting)
    }

    /// One with the same settings and no agents.
    pub fn nursery(&self) -> Self {
        let mut empty =
            Self::new(self.mailbox_size, self.workers.threads, self.engine, self.roster.clone());
        empty.outpost = Some(Box::default());
        empty
    }

    /// One to take its place, with the trace and no agents.
    pub fn emptied(&mut self) -> Self {
        let mut next = self.nursery();
        (next.trace, next.schedule.budget) =
            (std::mem::take(&mut self.trace), self.schedule.budget);
        next
    }
}

impl Outpost {
    #[inline(never)]
    fn note_change(&mut self, id: u32) {
        self.changed.insert(id);
    }

    pub fn ledger(&mut self, id: u32) -> &mut Ledger {
        self.ledgers.entry(id).or_default()
    }
}
