//! `--only`: the agents of the file that this process hosts.

use std::collections::BTreeSet;

use super::super::agent_table::AgentTable;
use super::super::document::quoted;
use crate::console;

/// `picks` are ids, ranges and names. Each must stand for at least one agent.
pub fn choose(agent_table: &AgentTable, picks: &[String]) -> Result<BTreeSet<u32>, String> {
    let (all, mut chosen) = (everyone(agent_table), BTreeSet::new());
    for pick in picks.iter().map(|pick| pick.trim()) {
        let (first, last) = pick.split_once('-').unwrap_or((pick, pick));
        let range = first.trim().parse::<u32>().ok().zip(last.trim().parse::<u32>().ok());
        let mut found: Vec<u32> = match range {
            Some((first, last)) => {
                all.range(first..).take_while(|&&id| id <= last).copied().collect()
            }
            None => all.iter().copied().filter(|&id| agent_table.name(id) == Some(pick)).collect(),
        };
        if found.is_empty() && pick == "console" {
            found.extend(consoles(agent_table));
        }
        if found.is_empty() {
            let pick = quoted(pick);
            return Err(format!(
                "the file has no agent {pick}; give ids, ranges, names or `console`"
            ));
        }
        chosen.extend(found);
    }
    Ok(chosen)
}

pub fn everyone(agent_table: &AgentTable) -> BTreeSet<u32> {
    agent_table.groups().flat_map(|group| group.ids.clone()).chain(consoles(agent_table)).collect()
}

/// The console's agents, except those whose ids the file gives to VMs.
pub fn consoles(agent_table: &AgentTable) -> impl Iterator<Item = u32> {
    console::AGENTS.into_iter().map(|(id, _)| id).filter(|&id| agent_table.group(id).is_none())
}
