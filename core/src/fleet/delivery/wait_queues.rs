//! Who waits on whom, so that a waiting agent costs nothing until it can go on.
//!
//! When a full mailbox gets a free place, that is *granted* to the sender that has waited longest.
//! So no later sender, and no `ATell`, can take it first.

use std::collections::{BTreeMap, BTreeSet};

use crate::fleet::state::FleetState;

/// What a waiting agent needs from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WaitTarget {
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

/// The agents that wait, by the agent that they wait for.
#[derive(Default)]
pub struct WaitQueues {
    /// The sender for each receiver and ticket.
    senders: BTreeMap<(u32, u64), u32>,
    /// Each agent that was asked, with who asked it.
    askers: BTreeSet<(u32, u32)>,
    pub tickets: u64,
}

impl FleetState {
    #[inline]
    pub fn set_wait_target(&mut self, id: u32, wait_target: Option<WaitTarget>) {
        let old = std::mem::replace(&mut self.member(id).wait_target, wait_target);
        if old != wait_target {
            self.join_wait_queue(id, wait_target);
            self.leave_wait_queue(id, old);
        }
    }

    /// Keeps its place in the line, if it has one there.
    pub fn wait_for_room(&mut self, id: u32, at: u32) {
        if !matches!(self.member(id).wait_target, Some(WaitTarget::Room { at: old, .. }) if old == at)
        {
            self.wait_queues.tickets += 1;
            self.set_wait_target(
                id,
                Some(WaitTarget::Room { at, ticket: self.wait_queues.tickets }),
            );
        }
    }

    pub fn join_wait_queue(&mut self, id: u32, wait_target: Option<WaitTarget>) {
        match wait_target {
            Some(WaitTarget::Room { at, ticket }) => {
                _ = self.wait_queues.senders.insert((at, ticket), id)
            }
            Some(WaitTarget::Grant { at }) => self.member(at).granted += 1,
            Some(WaitTarget::Answer { from }) => _ = self.wait_queues.askers.insert((from, id)),
            None => {}
        }
    }

    fn leave_wait_queue(&mut self, id: u32, wait_target: Option<WaitTarget>) {
        match wait_target {
            Some(WaitTarget::Room { at, ticket }) => {
                _ = self.wait_queues.senders.remove(&(at, ticket))
            }
            Some(WaitTarget::Grant { at }) => {
                // The receiver may have been removed, and its id given to another.
                if let Some(receiver) = self.members.get_mut(at) {
                    receiver.granted = receiver.granted.saturating_sub(1);
                    self.grant_places(at);
                }
            }
            Some(WaitTarget::Answer { from }) => _ = self.wait_queues.askers.remove(&(from, id)),
            None => {}
        }
    }

    #[inline(always)]
    pub fn grant_places(&mut self, at: u32) {
        if !self.wait_queues.senders.is_empty() {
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
            self.set_wait_target(sender, Some(WaitTarget::Grant { at }));
            self.wake(sender);
        }
    }

    #[inline]
    fn first_in_line(&self, at: u32) -> Option<u32> {
        self.wait_queues.senders.range((at, 0)..=(at, u64::MAX)).next().map(|(_, &sender)| sender)
    }

    /// Before an agent is removed, since its id may be another's by the time that they look.
    pub fn fail_askers(&mut self, id: u32) {
        for (_, asker) in self.wait_queues.askers.range((id, 0)..=(id, u32::MAX)) {
            self.members.get_mut(*asker).into_iter().for_each(|member| member.fail_ask(id));
        }
    }

    /// Wakes all who wait on an agent that has stopped or gone, to find that out.
    pub fn wake_waiters(&mut self, id: u32) {
        let senders =
            self.wait_queues.senders.range((id, 0)..=(id, u64::MAX)).map(|(_, &sender)| sender);
        let askers =
            self.wait_queues.askers.range((id, 0)..=(id, u32::MAX)).map(|&(_, asker)| asker);
        for waiter in senders.chain(askers).collect::<Vec<_>>() {
            self.set_wait_target(waiter, None);
            self.wake(waiter);
        }
    }
}
