//! Telling a dead process's lease from a live one's, by watching it.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use flux_vm_core::{AgentStatus, ErrorCode, Fleet};

use crate::failure::{Cause, Failure, Result};
use crate::{interrupt, output};

const GLANCE_INTERVAL: Duration = Duration::from_millis(100);

pub type Census = BTreeMap<u32, AgentStatus>;

/// What the server has under those ids.
pub fn census(fleet: &Fleet, ids: &BTreeSet<u32>) -> Result<Census> {
    let agents = fleet.status()?.into_iter().flat_map(|status| status.agents);
    let stored = agents.filter(|agent| ids.contains(&agent.id) && agent.state != "unspawned");
    Ok(stored.map(|agent| (agent.id, agent)).collect())
}

/// The owner, and the seconds left of its lease, unless that has lapsed.
pub fn holder(agent: &AgentStatus) -> Option<(&str, f64)> {
    agent.owner.as_deref().zip(agent.lease.filter(|&left| left > 0.0))
}

/// Waits until each lease in `seen` has lapsed or been renewed. The latter is an error for an agent
/// that `is_needed`.
pub fn outwait(
    fleet: &Fleet,
    ids: &BTreeSet<u32>,
    mut seen: Census,
    is_needed: impl Fn(u32) -> bool,
) -> Result<Census> {
    let held = seen.values().filter_map(|agent| Some((agent.id, holder(agent)?)));
    let Some((id, (owner, left))) = held.rev().max_by(|a, b| a.1.1.total_cmp(&b.1.1)) else {
        return Ok(seen);
    };
    output::note(format_args!(
        "Agent {id} is held by the process {owner}; waiting up to {left:.1} s for its lease to lapse"
    ));
    let (start, mut renewed) = (Instant::now(), BTreeSet::new());
    loop {
        std::thread::sleep(GLANCE_INTERVAL);
        interrupt::check()?;
        // A short lease may be renewed between two glances and still seem to shrink.
        let is_overdue = start.elapsed().as_secs_f64() > left;
        let (now, mut is_settled) = (census(fleet, ids)?, true);
        for (&id, agent) in &now {
            let Some((owner, left)) = holder(agent) else { continue };
            if is_overdue || seen.get(&id).and_then(holder).is_none_or(|before| left > before.1) {
                if is_needed(id) {
                    let message = format!(
                        "Agent {id} is held by the process {owner}, which is renewing its lease; \
                         stop that process, or leave the agent out with --only"
                    );
                    return Err(Failure::new(Cause::Vm(ErrorCode::Busy), message));
                }
                renewed.insert(id);
            }
            is_settled &= renewed.contains(&id);
        }
        if is_settled {
            return Ok(now);
        }
        seen = now;
    }
}
