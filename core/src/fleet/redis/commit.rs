//! A step, as the arguments that `scripts/commit.lua` reads.

use std::collections::BTreeMap;
use std::time::Instant;

use redis::Cmd;

use super::Station;
use crate::Result;
use crate::fleet::directory::Society;
use crate::fleet::remote::card::{Card, Stage};

/// What the server has yet to hear, besides what the outpost holds.
#[derive(Default)]
pub struct Unsaved {
    pub taken: BTreeMap<u32, Taken>,
    pub departures: BTreeMap<u32, Departure>,
    /// A commit that has had no reply. It is sent again, unchanged, before any other.
    pub in_flight: Option<Cmd>,
    pub last_commit: Option<Instant>,
}

/// What was read of an agent's inbox.
#[derive(Default)]
pub struct Taken {
    pub last_entry: String,
    /// The id of each, and what is wrong with it.
    pub malformed: Vec<(String, String)>,
}

pub enum Departure {
    Removed,
    Damaged(String),
    /// It stays as it is, for another process.
    Released,
}

impl Station {
    /// Whether other processes wait for this step, or would repeat a call if it were lost.
    pub(super) fn has_news(&self, society: &mut Society) -> bool {
        let (Unsaved { taken, departures, .. }, outpost) =
            (&self.tenure.unsaved, society.outpost());
        !taken.is_empty()
            || !departures.is_empty()
            || !outpost.outbox.parcels.is_empty()
            || outpost.has_called
    }

    pub(super) fn has_unsaved(&self, society: &mut Society) -> bool {
        self.has_news(society)
            || self.tenure.unsaved.in_flight.is_some()
            || !society.outpost().changed.is_empty()
            || society.dropped > 0
            || !society.schedule.round.is_empty()
    }

    /// Adds the step to `arguments`. If that fails, it is all still unsaved.
    pub(super) fn write_step(&mut self, society: &mut Society, arguments: &mut Cmd) -> Result<()> {
        let Unsaved { taken, departures, last_commit, .. } = &mut self.tenure.unsaved;
        let mut changed = Vec::from_iter(society.outpost().changed.iter().copied());
        changed.retain(|&id| society.hosts(id));
        arguments.arg(society.dropped).arg(changed.len() + departures.len());
        let mut new_cards = Vec::new();
        for id in changed {
            let card = society.own_card(id);
            arguments.arg("store").arg(id);
            if society.outpost().cards.get(&id) == Some(&card) {
                arguments.arg("").arg("");
            } else {
                arguments.arg(card.row()).arg(card.details()?);
                new_cards.push((id, card));
            }
            let (taken, unread) = (taken.get(&id), society.count_unread(id));
            let malformed = taken.map_or(&[][..], |taken| &taken.malformed);
            arguments.arg(society.record(id)?).arg(taken.map_or("", |taken| &taken.last_entry));
            arguments.arg(unread.len()).arg(unread).arg(malformed.len()).arg(malformed);
        }
        for (id, departure) in std::mem::take(departures) {
            arguments.arg("depart").arg(id).arg(match &departure {
                Departure::Removed => (Stage::Removed.name(), ""),
                Departure::Damaged(reason) => (Stage::Damaged.name(), reason.as_str()),
                Departure::Released => ("", ""),
            });
        }
        let (own_size, outpost) = (society.mailbox_size, society.outpost());
        let parcels = std::mem::take(&mut outpost.outbox).parcels;
        arguments.arg(parcels.len());
        for ((from, to), parcel) in parcels {
            arguments.arg(from).arg(to).arg(parcel.count).arg(parcel.items).arg(own_size);
        }
        outpost.cards.extend(new_cards);
        outpost.changed.clear();
        taken.clear();
        (outpost.has_called, *last_commit, society.dropped) = (false, Some(Instant::now()), 0);
        Ok(())
    }

    /// The id is no longer this process's, from the next commit on.
    pub(super) fn depart(&mut self, society: &mut Society, id: u32, departure: Departure) {
        if let Departure::Removed = departure {
            society.give_up_requests(id);
            society.outpost().ledgers.remove(&id);
            society.learn(id, Card { stage: Stage::Removed, ..Card::default() });
        }
        self.tenure.unsaved.departures.insert(id, departure);
    }
}
