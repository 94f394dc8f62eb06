//! Sending to the agents of other processes.

use std::collections::BTreeMap;

use super::batch::{self, MessageBatch};
use super::metadata::Stage;
use crate::fleet::delivery::delegation::TRUST_NEEDED;
use crate::fleet::delivery::{Envelope, FIRST_TEMPORARY_ID, can_answer};
use crate::fleet::state::FleetState;
use crate::flux::agents::Refusal;
use crate::flux::machine::{Fault, Machine};
use crate::messaging::MailboxEntry;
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
    pub batches: BTreeMap<(u32, u32), MessageBatch>,
    bytes: usize,
    pub is_full: bool,
}

impl Outbox {
    fn add(&mut self, pair: (u32, u32), item: &[u8]) -> &mut MessageBatch {
        self.bytes += item.len();
        self.is_full |= self.bytes >= MAX_BYTES || self.batches.len() >= MAX_PARCELS;
        let batch = self.batches.entry(pair).or_default();
        batch.items.extend_from_slice(item);
        batch
    }
}

impl FleetState {
    #[inline(never)]
    pub fn export(&mut self, post: Envelope) -> Result<(), Refusal> {
        let Envelope { from, to, kind, value, is_answer, .. } = post;
        let (own_size, remote) = (self.mailbox_size, self.remote());
        let metadata = remote.directory.get(&to);
        let size = metadata.map_or(own_size, |metadata| metadata.mailbox_size);
        if to.cast_signed() < 0 || metadata.is_some_and(|metadata| !metadata.stage.is_alive()) {
            return Err(Refusal::UnknownAgent);
        } else if to < FIRST_TEMPORARY_ID {
            let (is_unspawned, peer_state) = (metadata.is_none(), remote.peer_state(from));
            let is_one_too_many = is_unspawned
                && peer_state.unspawned.len() >= MAX_STRANGERS
                && !peer_state.unspawned.contains(&to);
            if is_one_too_many || !is_answer && peer_state.full.contains(&to) {
                return Err(Refusal::Full);
            }
            peer_state.unspawned.extend(is_unspawned.then_some(to));
        } else if kind == MessageKind::Ask {
            return Err(Refusal::UnknownAgent);
        } else if remote.outbox.batches.contains_key(&(from, to)) || !can_answer(kind) {
            // A client takes one answer.
            self.note(post, true);
            return Ok(());
        }
        let batch = remote.outbox.add((from, to), &batch::message(kind, value, is_answer));
        batch.count += 1;
        remote.outbox.is_full |= batch.count >= size;
        self.note(post, false);
        Ok(())
    }

    /// Whether this message answers a request.
    #[inline(never)]
    pub fn answers(&mut self, from: u32, to: u32, kind: MessageKind) -> bool {
        let peer_state = self.remote().peer_states.get_mut(&from);
        can_answer(kind) && peer_state.is_some_and(|peer_state| peer_state.askers.remove(&to))
    }

    /// The agent has taken this from its mailbox.
    #[inline(never)]
    pub fn note_taken(&mut self, id: u32, entry: MailboxEntry) {
        let sender = entry.sender.cast_unsigned();
        if self.hosts(sender) {
            self.touch(sender);
        } else {
            let member = self.member(id);
            member.foreign = member.foreign.saturating_sub(1);
        }
        if entry.is_request {
            self.note_request(id, sender);
        }
    }

    /// Even an asker of this process may be in another by the time that it is answered.
    pub fn note_request(&mut self, id: u32, asker: u32) {
        let askers = &mut self.remote().peer_state(id).askers;
        askers.insert(asker);
        // Clients give up without a word, so only the latest are kept.
        if let Some(&oldest) = askers.range(FIRST_TEMPORARY_ID..).nth_back(MAX_CLIENTS) {
            askers.remove(&oldest);
        }
    }

    /// Tells those whose requests the agent had taken that it has stopped, for its id may be
    /// running again by the time that they look.
    pub fn give_up_requests(&mut self, id: u32) {
        let peer_state = self.remote.as_mut().and_then(|remote| remote.peer_states.get_mut(&id));
        for asker in
            peer_state.map(|peer_state| std::mem::take(&mut peer_state.askers)).unwrap_or_default()
        {
            if asker >= FIRST_TEMPORARY_ID || !self.hosts(asker) && self.is_alive(asker) {
                self.remote().outbox.add((id, asker), &[batch::GONE]);
            }
        }
    }

    /// How far a worker that is no VM of this process trusts the sender. None if that is not known yet.
    pub fn trust_elsewhere(&self, worker: u32, sender: u32) -> Option<u8> {
        if self.hosts(worker) {
            return Some(0);
        }
        let metadata = self
            .metadata(worker)
            .filter(|metadata| !matches!(metadata.stage, Stage::New | Stage::Damaged))?;
        Some(metadata.trusted.binary_search(&sender).map_or(0, |_| TRUST_NEEDED))
    }

    pub fn export_copy(&mut self, post: Envelope, machine: &Machine) -> Result<(), Refusal> {
        let item = batch::copy(self.member(post.from).serial, machine);
        let item = item.map_err(|_| Refusal::Fault(Fault::OutOfMemory(machine.memory.size())))?;
        self.remote().outbox.add((post.from, post.to), &item);
        Ok(())
    }

    pub fn export_result(&mut self, worker: u32, sender: u32, serial: u64, result: &Result<i32>) {
        match batch::result(serial, result) {
            Ok(item) => _ = self.remote().outbox.add((worker, sender), &item),
            Err(_) => return self.dropped += 1,
        }
        if let Ok(value) = result {
            self.note(Envelope::new(worker, sender, MessageKind::Delegate, *value), false);
        }
    }
}
