//! A fleet's ending in words.

use std::collections::HashSet;
use std::io::{self, Write};

use flux_vm_core::{TracedMessage, Wait, WaitKind};

use super::ending::Ending;

/// Of each list. `--json` has them all.
const MAX_LISTED: usize = 10;

impl Ending<'_> {
    pub fn write_report(&self, out: &mut dyn Write) -> io::Result<()> {
        if !self.has_report {
            return Ok(());
        }
        let report = &self.report;
        let deadlocked: HashSet<_> = report.deadlocks.iter().flatten().collect();
        let waiting = report.waiting.keys().filter(|id| !deadlocked.contains(id));
        let (idle, stuck): (Vec<u32>, Vec<u32>) =
            waiting.partition(|id| report.waiting[*id].agent.is_none());
        self.write_ids(out, "Halted", &report.halted)?;
        self.write_ids(out, "Idle", &idle)?;
        self.write_agents(out, "Running", &self.running, |_| "could go on".into())?;
        self.write_agents(out, "Waiting", &stuck, |id| self.wait(id) + self.prospect(id))?;
        self.write_troubles(out)?;
        writeln!(out, "Dropped messages: {}", report.dropped)?;
        report.set_aside.map_or(Ok(()), |count| writeln!(out, "Set aside: {count}"))
    }

    /// The faults and the deadlocks.
    pub fn write_troubles(&self, out: &mut dyn Write) -> io::Result<()> {
        let (faulted, deadlocks) = (&self.report.faulted, &self.report.deadlocks);
        let fault = |id| format!("faulted: {}", faulted[&id].message());
        self.write_agents(out, "Faulted", &Vec::from_iter(faulted.keys().copied()), fault)?;
        for cycle in deadlocks.iter().take(MAX_LISTED) {
            let mut steps = Vec::from_iter(cycle.iter().take(MAX_LISTED).map(u32::to_string));
            steps.extend((cycle.len() > MAX_LISTED).then(|| "...".into()));
            let title = format!("Deadlock {} -> {}", steps.join(" -> "), cycle[0]);
            self.write_agents(out, &title, cycle, |id| self.wait(id))?;
        }
        match deadlocks.len().saturating_sub(MAX_LISTED) {
            0 => Ok(()),
            more => writeln!(out, "Deadlocks not shown: {more}"),
        }
    }

    pub fn write_trace(&self, out: &mut impl Write) -> io::Result<()> {
        for &TracedMessage { from, to, kind, value, is_dropped, .. } in &self.trace {
            let [from, to] = [from, to].map(|id| self.plan.agent_table.label(id));
            let remark = if is_dropped { " (dropped)" } else { "" };
            writeln!(out, "{from} -> {to}: {} {value}{remark}", kind.name())?;
        }
        out.flush()
    }

    /// One line, on which consecutive ids of one name are a range.
    fn write_ids(&self, out: &mut dyn Write, title: &str, ids: &[u32]) -> io::Result<()> {
        if ids.is_empty() {
            return Ok(());
        }
        let agent_table = &self.plan.agent_table;
        let mut ranges =
            ids.chunk_by(|&a, &b| a + 1 == b && agent_table.name(a) == agent_table.name(b));
        let listed = ranges.by_ref().take(MAX_LISTED).map(|range| match *range {
            [first, .., last] => format!("{first}-{}", agent_table.label(last)),
            _ => agent_table.label(range[0]),
        });
        write!(out, "{title}: {}", Vec::from_iter(listed).join(", "))?;
        match ranges.flatten().count() {
            0 => writeln!(out),
            more => writeln!(out, ", and {more} more"),
        }
    }

    fn write_agents(
        &self,
        out: &mut dyn Write,
        title: &str,
        ids: &[u32],
        describe: impl Fn(u32) -> String,
    ) -> io::Result<()> {
        if !ids.is_empty() {
            writeln!(out, "{title}:")?;
        }
        for &id in ids.iter().take(MAX_LISTED) {
            writeln!(out, "  agent {} {}", self.plan.agent_table.label(id), describe(id))?;
            for line in self.place(id).map_or(String::new(), |place| place.to_string()).lines() {
                writeln!(out, "  {line}")?;
            }
        }
        match ids.len().saturating_sub(MAX_LISTED) {
            0 => Ok(()),
            more => writeln!(out, "  and {more} more"),
        }
    }

    fn wait(&self, id: u32) -> String {
        let Wait { kind, agent } = self.report.waiting[&id];
        let need = match kind {
            WaitKind::Recv => "a message from",
            WaitKind::Ask => "an answer from",
            WaitKind::Send => "room in the mailbox of",
        };
        let peer = agent.map(|peer| self.plan.agent_table.label(peer.cast_unsigned()));
        format!("waits for {need} agent {}", peer.unwrap_or_default())
    }

    /// What has become of the agent that `id` waits for.
    fn prospect(&self, id: u32) -> &'static str {
        let (report, agent_table) = (&self.report, &self.plan.agent_table);
        let Some(peer) = report.waiting[&id].agent.map(i32::cast_unsigned) else { return "" };
        match report.waiting.get(&peer) {
            Some(Wait { agent: None, .. }) => ", which is idle",
            Some(_) => ", which waits too",
            None if report.faulted.contains_key(&peer) => ", which has faulted",
            None if report.halted.binary_search(&peer).is_ok() => ", which has halted",
            None if agent_table.group(peer).is_some() || agent_table.name(peer).is_some() => "",
            None if self.plan.fleet.name().is_some() => ", which is not in this process",
            None => ", which is not in the fleet",
        }
    }
}
