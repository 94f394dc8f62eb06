//! Taking in what other processes have sent and changed.

use super::batch::Item;
use super::metadata::AgentMetadata;
use crate::fleet::delivery::delegation::Job;
use crate::fleet::delivery::{Envelope, can_answer};
use crate::fleet::state::{FleetState, unknown};
use crate::flux::snapshot::StoredMachine;
use crate::messaging::{Delivery, MailboxEntry};
use crate::{HostCall, MessageKind};

impl FleetState {
    /// The receiver is this process's.
    pub fn admit(&mut self, from: u32, to: u32, items: Vec<Item<'_>>) {
        for item in items {
            match item {
                Item::Message { kind, value, is_answer } => {
                    self.admit_message(Envelope {
                        is_answer,
                        ..Envelope::new(from, to, kind, value)
                    });
                }
                Item::Backlog(true) => _ = self.remote().peer_state(to).full.insert(from),
                Item::Backlog(false) => {
                    self.remote().peer_state(to).full.remove(&from);
                    self.wake(to);
                }
                Item::Gone => self.admit_removal(from, to),
                Item::Copy(serial, machine) => self.admit_copy(from, to, serial, *machine),
                Item::Result(serial, result) => self.close_copy(from, to, serial, result),
            }
        }
    }

    /// It was sent already, so even a stopped agent keeps it.
    fn admit_message(&mut self, post: Envelope) {
        let Envelope { from, to, kind, value, is_answer, .. } = post;
        self.note(post, false);
        let Some(member) = self.members.get_mut(to) else {
            return self.queue_call(HostCall { agent: to, value, sender: from, kind });
        };
        let (sender, mut guest) = (from.cast_signed(), member.vm.lock_blocking());
        guest.port.requests_taken(|agent| is_answer && agent == sender);
        let entry = MailboxEntry { sender, value, is_request: kind == MessageKind::Ask };
        let delivery = guest.port.accept(entry, can_answer(kind), true);
        member.foreign += guest.port.unread().saturating_sub(member.unread);
        member.unread = guest.port.unread();
        drop(guest);
        if delivery == Delivery::Awaited {
            self.wake(to);
        }
    }

    /// While the other is still stopped, the agent finds that out as it does in one process.
    fn admit_removal(&mut self, gone: u32, id: u32) {
        let Some(member) =
            self.members.get(id).filter(|_| self.is_alive(id) && self.is_alive(gone))
        else {
            return;
        };
        let (serial, has_copy) = (member.serial, member.workers.contains(&gone));
        self.member(id).fail_ask(gone);
        if has_copy {
            self.close_copy(gone, id, serial, Err(unknown(gone)));
        }
        self.wake(id);
    }

    fn admit_copy(&mut self, sender: u32, worker: u32, serial: u64, stored: StoredMachine<'_>) {
        let job = match self.members.contains(worker) && self.is_alive(worker) {
            true => {
                stored.build().and_then(|machine| Job::new(sender, serial, machine, self.engine))
            }
            false => Err(unknown(worker)),
        };
        match job {
            Ok(job) => {
                let address = i32::try_from(job.machine.pc).unwrap_or(0);
                self.note(Envelope::new(sender, worker, MessageKind::Delegate, address), false);
                self.member(worker).jobs.push_back(job);
                self.schedule(worker);
            }
            Err(error) => self.close_copy(worker, sender, serial, Err(error)),
        }
    }

    /// No turn may come before the messages that came with it, which were sent before any stop.
    pub fn learn(&mut self, id: u32, metadata: AgentMetadata) {
        if self.hosts(id) {
            return;
        }
        self.subscriptions.extend(metadata.channels.iter().map(|&channel| (channel, id)));
        self.remote().directory.insert(id, metadata);
        self.wake_waiters(id);
    }

    /// Faults the agents whose copies were with a worker of another process that has stopped.
    pub fn give_up_lost_copies(&mut self) {
        let copies = self
            .members
            .iter()
            .flat_map(|it| it.workers.iter().map(|&worker| (worker, it.id, it.serial)));
        let lost = copies.filter(|&(worker, ..)| !self.hosts(worker) && !self.is_alive(worker));
        for (worker, sender, serial) in Vec::from_iter(lost) {
            self.close_copy(worker, sender, serial, Err(unknown(worker)));
        }
    }
}
