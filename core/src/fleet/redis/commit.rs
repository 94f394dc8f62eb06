//! A step, as the arguments that `lua/commit.lua` reads.

use std::collections::BTreeMap;
use std::time::Instant;

use redis::Cmd;

use super::RedisBackend;
use crate::Result;
use crate::fleet::remote::metadata::{AgentMetadata, Stage};
use crate::fleet::state::FleetState;

/// What the server has yet to hear, besides what `RemoteState` holds.
#[derive(Default)]
pub struct Unsaved {
    pub taken: BTreeMap<u32, Taken>,
    pub releases: BTreeMap<u32, ReleaseReason>,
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

pub enum ReleaseReason {
    Removed,
    Damaged(String),
    /// It stays as it is, for another process.
    Released,
}

impl RedisBackend {
    /// Whether other processes wait for this step, or would repeat a call if it were lost.
    pub(super) fn has_news(&self, fleet: &mut FleetState) -> bool {
        let (Unsaved { taken, releases, .. }, remote) = (&self.lease.unsaved, fleet.remote());
        !taken.is_empty()
            || !releases.is_empty()
            || !remote.outbox.batches.is_empty()
            || remote.has_called
    }

    pub(super) fn has_unsaved(&self, fleet: &mut FleetState) -> bool {
        self.has_news(fleet)
            || self.lease.unsaved.in_flight.is_some()
            || !fleet.remote().changed.is_empty()
            || fleet.dropped > 0
            || !fleet.schedule.round.is_empty()
    }

    /// Adds the step to `arguments`. If that fails, it is all still unsaved.
    pub(super) fn write_step(&mut self, fleet: &mut FleetState, arguments: &mut Cmd) -> Result<()> {
        let Unsaved { taken, releases, last_commit, .. } = &mut self.lease.unsaved;
        let mut changed = Vec::from_iter(fleet.remote().changed.iter().copied());
        changed.retain(|&id| fleet.hosts(id));
        arguments.arg(fleet.dropped).arg(changed.len() + releases.len());
        let mut new_metadata = Vec::new();
        for id in changed {
            let metadata = fleet.own_metadata(id);
            arguments.arg("store").arg(id);
            if fleet.remote().directory.get(&id) == Some(&metadata) {
                arguments.arg("").arg("");
            } else {
                arguments.arg(metadata.row()).arg(metadata.details()?);
                new_metadata.push((id, metadata));
            }
            let (taken, unread) = (taken.get(&id), fleet.count_unread(id));
            let malformed = taken.map_or(&[][..], |taken| &taken.malformed);
            arguments.arg(fleet.record(id)?).arg(taken.map_or("", |taken| &taken.last_entry));
            arguments.arg(unread.len()).arg(unread).arg(malformed.len()).arg(malformed);
        }
        for (id, release_reason) in std::mem::take(releases) {
            arguments.arg("depart").arg(id).arg(match &release_reason {
                ReleaseReason::Removed => (Stage::Removed.name(), ""),
                ReleaseReason::Damaged(reason) => (Stage::Damaged.name(), reason.as_str()),
                ReleaseReason::Released => ("", ""),
            });
        }
        let (own_size, remote) = (fleet.mailbox_size, fleet.remote());
        let batches = std::mem::take(&mut remote.outbox).batches;
        arguments.arg(batches.len());
        for ((from, to), batch) in batches {
            arguments.arg(from).arg(to).arg(batch.count).arg(batch.items).arg(own_size);
        }
        remote.directory.extend(new_metadata);
        remote.changed.clear();
        taken.clear();
        (remote.has_called, *last_commit, fleet.dropped) = (false, Some(Instant::now()), 0);
        Ok(())
    }

    /// The id is no longer this process's, from the next commit on.
    pub(super) fn depart(
        &mut self,
        fleet: &mut FleetState,
        id: u32,
        release_reason: ReleaseReason,
    ) {
        if let ReleaseReason::Removed = release_reason {
            fleet.give_up_requests(id);
            fleet.remote().peer_states.remove(&id);
            fleet.learn(id, AgentMetadata { stage: Stage::Removed, ..AgentMetadata::default() });
        }
        self.lease.unsaved.releases.insert(id, release_reason);
    }
}
