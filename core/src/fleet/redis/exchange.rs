//! One round trip that commits a step and brings what has come, and the wait between two of them.

use std::time::{Duration, Instant};

use redis::Value;

use super::RedisBackend;
use super::lua::{EXCHANGE, Part, arguments};
use crate::codec::invalid;
use crate::fleet::remote::batch::{self, Item};
use crate::fleet::remote::metadata::AgentMetadata;
use crate::fleet::state::FleetState;
use crate::runtime::TIME_SLICE;
use crate::{ErrorCode, Host, Result};

/// How often agents that only compute, or only talk among themselves, are saved.
const CHECKPOINT: Duration = Duration::from_millis(250);
const LONGEST_WAIT: Duration = Duration::from_secs(30);
const PAGE: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Saving {
    Everything,
    IfDue,
}

/// Why this process's state no longer continues the server's.
#[derive(Clone, Copy)]
pub enum ResyncCause {
    Revoked,
    /// The server has lost commits.
    Behind,
}

/// Those of one agent, in pages.
type Entries = (u32, Vec<Value>);

impl RedisBackend {
    /// As `exchange`, and after a break it goes back to what the server has.
    pub(super) fn sync<H: Host>(
        &mut self,
        fleet: &mut FleetState,
        saving: Saving,
        host: &mut H,
    ) -> Result<(), H::Error> {
        match self.exchange(fleet, saving, host)? {
            Some(cause) => self.recover(fleet, cause, host),
            None => Ok(()),
        }
    }

    /// Saves whatever is unsaved.
    pub(super) fn flush<H: Host>(
        &mut self,
        fleet: &mut FleetState,
        host: &mut H,
    ) -> Result<(), H::Error> {
        if self.has_unsaved(fleet) { self.sync(fleet, Saving::Everything, host) } else { Ok(()) }
    }

    pub(super) fn exchange<H: Host>(
        &mut self,
        fleet: &mut FleetState,
        saving: Saving,
        host: &mut H,
    ) -> Result<Option<ResyncCause>, H::Error> {
        if !self.lease.has_lease {
            return Ok(None);
        }
        if self.lease.unsaved.in_flight.is_some()
            && let Some(cause) = self.send_step(fleet, host)?
        {
            return Ok(Some(cause));
        }
        let is_due = saving == Saving::Everything
            || self.has_news(fleet)
            || self.lease.unsaved.last_commit.is_none_or(|last| last.elapsed() >= CHECKPOINT);
        if is_due {
            fleet.settle_round();
        }
        let has_step = is_due && self.has_unsaved(fleet);
        let (lease, number) = (&self.lease, self.lease.commits + u64::from(has_step));
        let mut arguments =
            arguments!(&lease.token, number, self.lease_millis(), &self.label, &lease.changes);
        if has_step {
            self.write_step(fleet, &mut arguments)?;
        }
        (self.lease.commits, self.lease.unsaved.in_flight) = (number, Some(arguments));
        self.send_step(fleet, host)
    }

    /// The step stays in flight until all of the reply is here.
    fn send_step<H: Host>(
        &mut self,
        fleet: &mut FleetState,
        host: &mut H,
    ) -> Result<Option<ResyncCause>, H::Error> {
        let Some(arguments) = self.lease.unsaved.in_flight.take() else { return Ok(None) };
        let outcome = self.call(&EXCHANGE, &arguments, host);
        self.lease.unsaved.in_flight = Some(arguments);
        let reply = outcome?;
        let reply = Part(&reply);
        match reply.at(0).text() {
            "ok" => {}
            "revoked" => return Ok(Some(ResyncCause::Revoked)),
            "behind" => return Ok(Some(ResyncCause::Behind)),
            _ => return Err(self.unexpected().into()),
        }
        let inboxes = reply
            .at(4)
            .items()
            .filter_map(|it| Some((it.at(0).id().filter(|&id| fleet.hosts(id))?, it)));
        let (mut all, mut polled) = (Vec::new(), Instant::now());
        for (id, inbox) in inboxes {
            all.push((id, self.read_inbox(id, inbox, &mut polled, host)?));
        }
        let had_new_agent = fleet.remote().has_new_agent;
        for changed in reply.at(3).items() {
            let metadata = AgentMetadata::read(changed.at(1).bytes(), changed.at(2).bytes());
            changed
                .at(0)
                .id()
                .zip(metadata)
                .into_iter()
                .for_each(|(id, metadata)| fleet.learn(id, metadata));
        }
        self.take_in(fleet, &all)?;
        if had_new_agent || reply.at(3).items().len() > 0 {
            fleet.give_up_lost_copies();
        }
        let lease = &mut self.lease;
        (lease.bell, lease.changes) = (reply.at(1).text().into(), reply.at(2).text().into());
        (lease.dropped, lease.set_aside) = (reply.at(5).count(), reply.at(6).count());
        Ok(None)
    }

    /// Reads on to the entry that was the last when the script ran, and no further: a later one may
    /// rest on a change of agents' metadata that this process has not seen.
    fn read_inbox<H: Host>(
        &mut self,
        id: u32,
        inbox: Part<'_>,
        polled: &mut Instant,
        host: &mut H,
    ) -> Result<Vec<Value>, H::Error> {
        let (mut pages, end) = (vec![inbox.at(1).0.clone()], inbox.at(2).text());
        if matches!(end, "" | "0") {
            return Ok(pages);
        }
        loop {
            let last = pages.last().and_then(|page| Part(page).items().next_back());
            let start = match last.map(|entry| entry.at(0).text()) {
                Some(last) if last != end => format!("({last}"),
                None if pages.len() == 1 => "-".into(),
                _ => break,
            };
            let command = arguments!(
                "XRANGE",
                self.key(format_args!("inbox:{id}")),
                start,
                end,
                "COUNT",
                PAGE
            );
            pages.push(self.connection.request(&command.get_packed_command(), host)?);
            if polled.elapsed() >= TIME_SLICE {
                host.poll()?;
                *polled = Instant::now();
            }
        }
        Ok(pages)
    }

    /// It takes in all, or for lack of memory nothing.
    fn take_in(&mut self, fleet: &mut FleetState, inboxes: &[Entries]) -> Result<()> {
        let mut opened = Vec::new();
        for (id, pages) in inboxes {
            for entry in pages.iter().flat_map(|page| Part(page).items()) {
                match open(entry) {
                    Err(error) if error.code() == ErrorCode::OutOfMemory => return Err(error),
                    contents => crate::sys::allocation::push(
                        &mut opened,
                        (*id, entry.at(0).text(), contents),
                    )?,
                }
            }
        }
        (self.lease.unsaved.in_flight, fleet.remote().has_new_agent) = (None, false);
        if !opened.is_empty() {
            fleet.hurry_round();
        }
        for (id, entry, contents) in opened {
            let taken = self.lease.unsaved.taken.entry(id).or_default();
            entry.clone_into(&mut taken.last_entry);
            fleet.touch(id);
            match contents {
                Ok((from, items)) => fleet.admit(from, id, items),
                Err(error) => {
                    let cause = error.message().trim_start_matches("Invalid snapshot: ");
                    taken
                        .malformed
                        .push((entry.into(), format!("Malformed entry {entry}: {cause}")));
                }
            }
        }
        Ok(())
    }

    /// Blocks until there is news for this process's agents or in one of the other `streams`, and
    /// for no longer than its lease allows.
    pub(super) fn wait<H: Host>(
        &mut self,
        longest: Option<Duration>,
        mut streams: Vec<(String, String)>,
        host: &mut H,
    ) -> Result<Value, H::Error> {
        let mut length = longest.map_or(LONGEST_WAIT, |longest| longest.min(LONGEST_WAIT));
        if self.lease.has_lease {
            length = length.min(self.lease_time / 4);
            streams.retain(|(key, _)| !key.ends_with(":changes"));
            streams.push((self.key("changes"), self.lease.changes.clone()));
            streams.push((
                self.key(format_args!("bell:{}", self.lease.token)),
                self.lease.bell.clone(),
            ));
        }
        // To `BLOCK`, 0 means for ever.
        let (millis, (keys, ids)): (_, (Vec<_>, Vec<_>)) =
            (length.as_millis() + 1, streams.into_iter().unzip());
        let command =
            arguments!("XREAD", "COUNT", 1, "BLOCK", millis.to_string(), "STREAMS", keys, ids);
        self.connection.wait(&command.get_packed_command(), length.max(TIME_SLICE), host)
    }
}

/// An entry's sender and items.
pub fn open(entry: Part<'_>) -> Result<(u32, Vec<Item<'_>>)> {
    let fields = entry.at(1);
    if !fields.items().step_by(2).map(Part::text).eq(["from", "count", "items"]) {
        return Err(invalid("its fields are not from, count and items"));
    }
    let from = fields.at(1).id().ok_or_else(|| invalid("its sender is no id"))?;
    let items = batch::read(fields.at(5).bytes())?;
    let count = items.iter().filter(|item| matches!(item, Item::Message { .. })).count();
    if items.is_empty() || fields.at(3).text().parse() != Ok(count) {
        return Err(invalid("its count is not that of its messages"));
    }
    Ok((from, items))
}
