//! Looking at a whole fleet, and deleting it.

use super::RedisBackend;
use super::lua::{DELETE, Part, STATUS, arguments};
use super::ownership::held;
use crate::fleet::remote::metadata::AgentMetadata;
use crate::sys::float_mode::in_default_mode;
use crate::{NoHost, Result, printable};

const MAX_LISTED_ASIDE: usize = 100;

/// A fleet on a server, across all of its processes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FleetStatus {
    /// In ascending order of id.
    pub agents: Vec<AgentStatus>,
    /// The messages that could not be delivered.
    pub dropped: u64,
    /// The number of malformed entries and damaged snapshots that were set aside.
    pub set_aside: u64,
    /// The latest 100 of those, oldest first.
    pub latest_set_aside: Vec<SetAside>,
}

/// An agent, or an id that has messages before it is spawned.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AgentStatus {
    /// Its id.
    pub id: u32,
    /// The name that it was given.
    pub name: Option<String>,
    /// `unspawned`, `new`, `running`, `halted`, `faulted`, `function` or `damaged`.
    pub state: &'static str,
    /// The process that holds it, as its machine's name and its process id.
    pub owner: Option<String>,
    /// The seconds left of the owner's lease. Below 0, it has lapsed.
    pub lease: Option<f64>,
    /// The messages that it has not read.
    pub backlog: u64,
}

/// A malformed entry or a damaged snapshot.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SetAside {
    /// Its id in the fleet's stream `aside`, which keeps the content.
    pub entry: String,
    /// Whose it was.
    pub agent: Option<u32>,
    /// What was wrong with it.
    pub reason: String,
}

impl RedisBackend {
    pub(super) fn status(&mut self) -> Result<Option<FleetStatus>> {
        let reply = self.call(&STATUS, &arguments!(MAX_LISTED_ASIDE), &mut NoHost)?;
        let reply = Part(&reply);
        let mut agents = Vec::from_iter(reply.at(2).items().filter_map(agent));
        agents.sort_unstable_by_key(|agent| agent.id);
        let latest = reply.at(5).items().rev().map(|it| SetAside {
            entry: printable(it.at(0).bytes()),
            agent: it.at(1).id(),
            reason: printable(it.at(2).bytes()),
        });
        let (dropped, set_aside, latest_set_aside) =
            (reply.at(3).count(), reply.at(4).count(), latest.collect());
        Ok(reply.at(1).optional_bytes().map(|_| FleetStatus {
            agents,
            dropped,
            set_aside,
            latest_set_aside,
        }))
    }

    pub(super) fn delete(&mut self, is_forced: bool) -> Result<bool> {
        let reply = self.call(&DELETE, &arguments!(is_forced), &mut NoHost)?;
        self.ticket = None;
        match Part(&reply).at(0).text() {
            "ok" => Ok(Part(&reply).at(1).optional_bytes().is_some()),
            "held" => Err(held("The fleet", Part(&reply))),
            _ => Err(self.unexpected()),
        }
    }
}

fn agent(listed: Part<'_>) -> Option<AgentStatus> {
    let metadata = AgentMetadata::read(listed.at(1).bytes(), listed.at(2).bytes());
    let owner = listed.at(4).optional_bytes().map(printable);
    Some(AgentStatus {
        id: listed.at(0).id()?,
        state: metadata.as_ref().map_or("unspawned", |metadata| metadata.stage.name()),
        name: metadata.and_then(|metadata| metadata.name).map(String::from),
        lease: owner.as_ref().map(|_| in_default_mode(|| listed.at(5).number() as f64 / 1000.0)),
        owner,
        backlog: listed.at(3).count(),
    })
}
