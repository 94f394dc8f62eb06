//! Sending to the agents of other processes.

use std::collections::BTreeMap;

use super::card::Stage;
use super::parcel::{self, Parcel};
use crate::fleet::delivery::delegation::TRUST_NEEDED;
use crate::fleet::delivery::{FIRST_TEMPORARY_ID, Post, can_answer};
use crate::fleet::directory::Society;
use crate::flux::agents::Refusal;
use crate::flux::machine::{Fault, Machine};
use crate::messaging::Letter;
use crate::{MessageKind, Result};

/// They keep a commit short, since the server does nothing else meanwhile.
const MAX_PARCELS: usize = 1024;
const MAX_BYTES: usize = 1 << 20;
/// Ids come from registers, so without a limit a guest could fill the server with inboxes.
const MAX_STRANGERS: usize = 1024;
const MAX_CLIENTS: usize = 256;

#[derive(Default)]
pub struct Outbox {
    /// By sender and receiver.
    pub parcels: BTreeMap<(u32, u32), Parcel>,
    bytes: usize,
    pub is_full: bool,
}

impl Outbox {
    fn add(&mut self, pair: (u32, u32), item: &[u8]) -> &mut Parcel {
        self.bytes += item.len();
        self.is_full |= self.bytes >= MAX_BYTES || self.parcels.len() >= MAX_PARCELS;
        let parcel = self.parcels.entry(pair).or_default();
        parcel.items.extend_from_slice(item);
        parcel
    }
}

impl Society {
    #[inline(never)]
    pub fn export(&mut self, post: Post) -> Result<(), Refusal> {
        let Post { from, to, kind, value, is_answer, .. } = post;
        let (own_size, outpost) = (self.mailbox_size, self.outpost());
        let card = outpost.cards.get(&to);
        let size = card.map_or(own_size, |card| card.mailbox_size);
        if to.cast_signed() < 0 || card.is_some_and(|card| !card.stage.is_alive()) {
            return Err(Refusal::UnknownAgent);
        } else if to < FIRST_TEMPORARY_ID {
            let (is_stranger, ledger) = (card.is_none(), outpost.ledger(from));
            let is_one_too_many = is_stranger
                && ledger.strangers.len() >= MAX_STRANGERS
                && !ledger.strangers.contains(&to);
            if is_one_too_many || !is_answer && ledger.full.contains(&to) {
                return Err(Refusal::Full);
            }
            ledger.strangers.extend(is_stranger.then_some(to));
        } else if kind == MessageKind::Ask {
            return Err(Refusal::UnknownAgent);
        } else if outpost.outbox.parcels.contains_key(&(from, to)) || !can_answer(kind) {
            // A client takes one answer.
            self.note(post, true);
            return Ok(());
        }
        let parcel = outpost.outbox.add((from, to), &parcel::message(kind, value, is_answer));
        parcel.count += 1;
        outpost.outbox.is_full |= parcel.count >= size;
        self.note(post, false);
        Ok(())
    }

    /// Whether this message answers a request.
    #[inline(never)]
    pub fn answers(&mut self, from: u32, to: u32, kind: MessageKind) -> bool {
        let ledger = self.outpost().ledgers.get_mut(&from);
        can_answer(kind) && ledger.is_some_and(|ledger| ledger.askers.remove(&to))
    }

    /// The agent has taken this from its mailbox.
    #[inline(never)]
    pub fn note_taken(&mut self, id: u32, letter: Letter) {
        let sender = letter.sender.cast_unsigned();
        if self.hosts(sender) {
            self.touch(sender);
        } else {
            let member = self.member(id);
            member.foreign = member.foreign.saturating_sub(1);
        }
        if letter.is_request {
            self.note_request(id, sender);
        }
    }

    /// Even an asker of this process may be in another by the time that it is answered.
    pub fn note_request(&mut self, id: u32, asker: u32) {
        let askers = &mut self.outpost().ledger(id).askers;
        askers.insert(asker);
        // Clients give up without a word, so only the latest are kept.
        if let Some(&oldest) = askers.range(FIRST_TEMPORARY_ID..).nth_back(MAX_CLIENTS) {
            askers.remove(&oldest);
        }
    }

    /// Tells those whose requests the agent had taken that it has stopped, for its id may be
    /// running again by the time that they look.
    pub fn give_up_requests(&mut self, id: u32) {
        let ledger = self.outpost.as_mut().and_then(|outpost| outpost.ledgers.get_mut(&id));
        for asker in ledger.map(|ledger| std::mem::take(&mut ledger.askers)).unwrap_or_default() {
            if asker >= FIRST_TEMPORARY_ID || !self.hosts(asker) && self.is_alive(asker) {
                self.outpost().outbox.add((id, asker), &[parcel::GONE]);
            }
        }
    }

    /// How far a worker that is no VM of this process trusts the sender. None if that is not known yet.
    pub fn trust_elsewhere(&self, worker: u32, sender: u32) -> Option<u8> {
        if self.hosts(worker) {
            return Some(0);
        }
        let card =
            self.card(worker).filter(|card| !matches!(card.stage, Stage::New | Stage::Damaged))?;
        Some(card.trusted.binary_search(&sender).map_or(0, |_| TRUST_NEEDED))
    }

    pub fn export_copy(&mut self, post: Post, machine: &Machine) -> Result<(), Refusal> {
        let item = parcel::copy(self.member(post.from).serial, machine);
        let item = item.map_err(|_| Refusal::Fault(Fault::OutOfMemory(machine.memory.size())))?;
        self.outpost().outbox.add((post.from, post.to), &item);
        Ok(())
    }

    pub fn export_result(&mut self, worker: u32, sender: u32, serial: u64, result: &Result<i32>) {
        match parcel::result(serial, result) {
            Ok(item) => _ = self.outpost().outbox.add((worker, sender), &item),
            Err(_) => return self.dropped += 1,
        }
        if let Ok(value) = result {
            self.note(Post::new(worker, sender, MessageKind::Delegate, *value), false);
        }
    }
}
