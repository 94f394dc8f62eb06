//! Why each agent is not running.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::member::{Activity, Member, QueueState};
use super::state::FleetState;
use crate::{Error, Wait};

/// Where a fleet stands when no agent can go on. It covers the fleet's whole life.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// In ascending order.
    pub halted: Vec<u32>,
    /// Among them those that have spent their budget, which are only paused.
    pub faulted: BTreeMap<u32, Error>,
    /// What each of the others waits for.
    pub waiting: BTreeMap<u32, Wait>,
    /// Each cycle of waits, from its smallest id: each agent waits for the next.
    pub deadlocks: Vec<Vec<u32>>,
    /// The messages that could not be delivered.
    pub dropped: u64,
    /// For a fleet on a server, the malformed entries and damaged snapshots that were set aside.
    pub set_aside: Option<u64>,
}

impl FleetState {
    pub fn report(&self) -> Report {
        let mut report = Report { dropped: self.dropped, ..Report::default() };
        let mut waiting = Vec::new();
        for member @ &Member { id, .. } in self.names.keys().filter_map(|&id| self.members.get(id))
        {
            match self.trouble(member) {
                Some(error) => _ = report.faulted.insert(id, error),
                None if member.activity == Activity::Stopped => report.halted.push(id),
                None => {
                    waiting.extend(member.vm.lock_blocking().port.wait().map(|wait| (id, wait)))
                }
            }
        }
        report.waiting = waiting.into_iter().collect();
        report.deadlocks = deadlocks(&report.waiting);
        report
    }

    pub fn trouble(&self, member: &Member) -> Option<Error> {
        if member.queue_state != QueueState::Paused {
            return member.fault.clone();
        }
        let guest = member.vm.lock_blocking();
        let error = Error::cycle_budget_exceeded(self.schedule.budget.cast_signed());
        Some(guest.locate(error, guest.machine.pc))
    }
}

/// An agent waits for at most one other, so each walk either ends or enters one cycle.
fn deadlocks(waiting: &BTreeMap<u32, Wait>) -> Vec<Vec<u32>> {
    let next = |id: &u32| waiting.get(id)?.agent.map(i32::cast_unsigned);
    let (mut walk_of, mut cycles) = (HashMap::default(), Vec::new());
    for &start in waiting.keys().filter(|id| next(id).is_some()) {
        let mut walk = Vec::new();
        for id in std::iter::successors(Some(start), next) {
            match walk_of.get(&id) {
                None => _ = walk_of.insert(id, start),
                Some(&walker) if walker != start => break,
                Some(_) => {
                    let mut cycle = Vec::from_iter(walk.into_iter().skip_while(|&it| it != id));
                    let smallest = (0..cycle.len()).min_by_key(|&index| cycle[index]);
                    cycle.rotate_left(smallest.unwrap_or(0));
                    cycles.push(cycle);
                    break;
                }
            }
            walk.push(id);
        }
    }
    cycles.sort_unstable();
    cycles
}
