//! Who waits on whom, so that a waiting agent costs nothing until it can go on.
//!
//! When a full mailbox gets a free place, that is *granted* to the sender that has waited longest.
//! So no later sender, and no `ATell`, can take it first.

use std::collections::{BTreeMap, BTreeSet};

use crate::fleet::directory::Society;

/// What a waiting agent has coming from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// A place in its mailbox, after those with lower tickets.
    Room {
        at: u32,
        ticket: u64,
    },
    /// A place that is kept already.
    Grant {
        at: u32,
    },
    Answer {
        from: u32,
    },
}

/// The members' claims again, by whom they are on.
#[derive(Default)]
pub struct Claims {
    /// The sender for each receiver and ticket.
    senders: BTreeMap<(u32, u64), u32>,
    /// Each agent that was asked, with who asked it.
    askers: BTreeSet<(u32, u32)>,
    pub tickets: u64,
}

impl Society {
    #[inline]
    pub fn set_claim(&mut self, id: u32, claim: Option<Claim>) {
        let old = std::mem::replace(&mut self.member(id).claim, claim);
        if old != claim {
            self.record_claim(id, claim);
            self.release_claim(id, old);
        }
    }

    /// Keeps its place in the line, if it has one there.
    pub fn claim_room(&mut self, id: u32, at: u32) {
        if !matches!(self.member(id).claim, Some(Claim::Room { at: old, .. }) if old == at) {
            self.claims.tickets += 1;
            self.set_claim(id, Some(Claim::Room { at, ticket: self.claims.tickets }));
        }
    }

    pub fn record_claim(&mut self, id: u32, claim: Option<Claim>) {
        match claim {
            Some(Claim::Room { at, ticket }) => _ = self.claims.senders.insert((at, ticket), id),
            Some(Claim::Grant { at }) => self.member(at).granted += 1,
            Some(Claim::Answer { from }) => _ = self.claims.askers.insert((from, id)),
            None => {}
        }
    }

    fn release_claim(&mut self, id: u32, claim: Option<Claim>) {
        match claim {
            Some(Claim::Room { at, ticket }) => _ = self.claims.senders.remove(&(at, ticket)),
            Some(Claim::Grant { at }) => {
                // The receiver may have been removed, and its id given to another.
                if let Some(receiver) = self.members.get_mut(at) {
                    receiver.granted = receiver.granted.saturating_sub(1);
                    self.grant_places(at);
                }
            }
            Some(Claim::Answer { from }) => _ = self.claims.askers.remove(&(from, id)),
            None => {}
        }
    }

    #[inline(always)]
    pub fn grant_places(&mut self, at: u32) {
        if !self.claims.senders.is_empty() {
            self.grant_places_in_order(at);
        }
    }

    fn grant_places_in_order(&mut self, at: u32) {
        while let Some(sender) = self.first_in_line(at) {
            let Self { mailbox_size, .. } = *self;
            let receiver = self.member(at);
            if receiver.places_taken() >= mailbox_size {
                return;
            }
            self.set_claim(sender, Some(Claim::Grant { at }));
            self.wake(sender);
        }
    }

    #[inline]
    fn first_in_line(&self, at: u32) -> Option<u32> {
        self.claims.senders.range((at, 0)..=(at, u64::MAX)).next().map(|(_, &sender)| sender)
    }

    /// Before an agent is removed, since its id may be another's by the time that they look.
    pub fn fail_askers(&mut self, id: u32) {
        for (_, asker) in self.claims.askers.range((id, 0)..=(id, u32::MAX)) {
            self.members.get_mut(*asker).into_iter().for_each(|member| member.fail_ask(id));
        }
    }

    /// Wakes all who wait on an agent that has stopped or gone, to find that out.
    pub fn disappoint(&mut self, id: u32) {
        let senders =
            self.claims.senders.range((id, 0)..=(id, u64::MAX)).map(|(_, &sender)| sender);
        let askers = self.claims.askers.range((id, 0)..=(id, u32::MAX)).map(|&(_, asker)| asker);
        for waiter in senders.chain(askers).collect::<Vec<_>>() {
            self.set_claim(waiter, None);
            self.wake(waiter);
        }
    }
}
