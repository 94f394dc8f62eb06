//! `--only`: the agents of the file that this process hosts.

use std::collections::BTreeSet;

use super::super::cast::Cast;
use super::super::document::quoted;
use crate::console;

/// `picks` are ids, ranges and names. Each must stand for at least one agent.
pub fn choose(cast: &Cast, picks: &[String]) -> Result<BTreeSet<u32>, String> {
    let (all, mut chosen) = (everyone(cast), BTreeSet::new());
    for pick in picks.iter().map(|pick| pick.trim()) {
        let (first, last) = pick.split_once('-').unwrap_or((pick, pick));
        let range = first.trim().parse::<u32>().ok().zip(last.trim().parse::<u32>().ok());
        let mut found: Vec<u32> = match range {
            Some((first, last)) => {
                all.range(first..).take_while(|&&id| id <= last).copied().collect()
            }
            None => all.iter().copied().filter(|&id| cast.name(id) == Some(pick)).collect(),
        };
        if found.is_empty() && pick == "console" {
            found.extend(consoles(cast));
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

pub fn everyone(cast: &Cast) -> BTreeSet<u32> {
    cast.groups().flat_map(|group| group.ids.clone()).chain(consoles(cast)).collect()
}

/// The console's agents, except those whose ids the file gives to VMs.
pub fn consoles(cast: &Cast) -> impl Iterator<Item = u32> {
    console::AGENTS.into_iter().map(|(id, _)| id).filter(|&id| cast.group(id).is_none())
}
