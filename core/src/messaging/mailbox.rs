//! Unread messages, in order of arrival and, where that is asked for, by sender.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::sys::native_memory::Charge;

/// A receive that would pass over more messages than this makes an index instead.
const LONGEST_SEARCH: usize = 16;
/// About what a message takes in the two trees of an index.
const INDEXED_SIZE: usize = 64;

/// A message in a mailbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MailboxEntry {
    pub sender: i32,
    pub value: i32,
    /// Whether its sender, in a fleet, waits for it to be taken and answered.
    pub is_request: bool,
}

/// The messages after `first` are in the index while there is one, and otherwise in the queue.
#[derive(Clone, Debug, Default)]
pub struct Mailbox {
    /// One that came to an empty mailbox. Most do, and so need no memory of their own.
    first: Option<MailboxEntry>,
    queue: VecDeque<MailboxEntry>,
    index: Option<Box<Index>>,
    /// For the queue.
    charge: Charge,
}

#[derive(Clone, Debug, Default)]
struct Index {
    by_arrival: BTreeMap<u64, MailboxEntry>,
    by_sender: BTreeSet<(i32, u64)>,
    arrivals: u64,
    charge: Charge,
}

impl Index {
    fn push(&mut self, entry: MailboxEntry) {
        self.arrivals += 1;
        self.by_arrival.insert(self.arrivals, entry);
        self.by_sender.insert((entry.sender, self.arrivals));
        self.charge.set(self.by_arrival.len().next_power_of_two() * INDEXED_SIZE);
    }

    fn oldest(&self, sender: Option<i32>) -> Option<u64> {
        match sender {
            None => self.by_arrival.keys().next().copied(),
            Some(id) => self.by_sender.range((id, 0)..=(id, u64::MAX)).next().map(|&(_, at)| at),
        }
    }
}

impl Mailbox {
    #[inline]
    pub fn len(&self) -> usize {
        let later = self.index.as_ref().map_or(self.queue.len(), |index| index.by_arrival.len());
        later + usize::from(self.first.is_some())
    }

    pub fn iter(&self) -> impl Iterator<Item = &MailboxEntry> {
        self.first
            .iter()
            .chain(&self.queue)
            .chain(self.index.iter().flat_map(|index| index.by_arrival.values()))
    }

    #[inline]
    pub fn push(&mut self, entry: MailboxEntry) {
        match &mut self.index {
            None if self.first.is_none() && self.queue.is_empty() => self.first = Some(entry),
            None if self.queue.len() == self.queue.capacity() => self.push_to_full_queue(entry),
            None => self.queue.push_back(entry),
            Some(index) => index.push(entry),
        }
    }

    #[cold]
    fn push_to_full_queue(&mut self, entry: MailboxEntry) {
        self.queue.push_back(entry);
        self.charge.set(self.queue.capacity() * size_of::<MailboxEntry>());
    }

    pub fn has_from(&mut self, sender: i32) -> bool {
        self.first.is_some_and(|first| first.sender == sender)
            || self.position(Some(sender)).is_some()
            || self.index.as_ref().is_some_and(|index| index.oldest(Some(sender)).is_some())
    }

    /// Makes plain messages of the requests that the sender no longer waits on.
    pub fn withdraw_requests(&mut self, sender: i32) {
        if self.has_from(sender) {
            let indexed = self.index.iter_mut().flat_map(|index| index.by_arrival.values_mut());
            let theirs = self
                .first
                .iter_mut()
                .chain(&mut self.queue)
                .chain(indexed)
                .filter(|it| it.sender == sender);
            theirs.for_each(|entry| entry.is_request = false);
        }
    }

    /// The oldest message from that sender, or from any.
    #[inline]
    pub fn take(&mut self, sender: Option<i32>) -> Option<MailboxEntry> {
        match self.first.take_if(|first| sender.is_none_or(|sender| first.sender == sender)) {
            None if !self.queue.is_empty() || self.index.is_some() => self.take_later(sender),
            first => first,
        }
    }

    fn take_later(&mut self, sender: Option<i32>) -> Option<MailboxEntry> {
        match self.position(sender) {
            Some(0) => self.queue.pop_front(),
            Some(position) => self.queue.remove(position),
            None => self.take_indexed(sender),
        }
    }

    /// Where in the queue the message is. If that is not found soon, all move to the index.
    #[inline]
    fn position(&mut self, sender: Option<i32>) -> Option<usize> {
        let is_wanted = |entry: &MailboxEntry| sender.is_none_or(|sender| entry.sender == sender);
        let found = self.queue.iter().take(LONGEST_SEARCH).position(is_wanted);
        if found.is_none() && self.queue.len() > LONGEST_SEARCH {
            let index = self.index.insert(Box::default());
            std::mem::take(&mut self.queue).into_iter().for_each(|entry| index.push(entry));
            self.charge.set(0);
        }
        found
    }

    fn take_indexed(&mut self, sender: Option<i32>) -> Option<MailboxEntry> {
        let index = self.index.as_mut()?;
        let arrival = index.oldest(sender)?;
        let entry = index.by_arrival.remove(&arrival)?;
        index.by_sender.remove(&(entry.sender, arrival));
        if index.by_arrival.is_empty() {
            self.index = None;
        }
        Some(entry)
    }
}

impl From<Vec<MailboxEntry>> for Mailbox {
    fn from(entries: Vec<MailboxEntry>) -> Self {
        let charge = Charge::new(entries.capacity() * size_of::<MailboxEntry>());
        Self { first: None, queue: entries.into(), index: None, charge }
    }
}

impl PartialEq for Mailbox {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Mailbox {}
