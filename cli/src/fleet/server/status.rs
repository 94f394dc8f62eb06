//! `flux-vm fleet status`.

use std::io::{self, Write};

use clap::Args;
use flux_vm_core::{AgentStatus, FleetStatus, SetAside, printable};
use serde_json::Value;

use super::address::{Address, absent};
use crate::failure::Result;
use crate::output;
use crate::run::json::{self, list};

const HEADINGS: [&str; 6] = ["ID", "NAME", "STATE", "OWNER", "LEASE", "BACKLOG"];

/// Show the agents, owners and backlogs of a fleet on a server, and what was set aside
#[derive(Args)]
pub struct Status {
    #[command(flatten)]
    address: Address,
    /// Print only one JSON object, with status and error
    #[arg(long)]
    json: bool,
}

impl Status {
    pub fn execute(&self) -> Result {
        let status =
            self.address.join().and_then(|fleet| fleet.status()?.ok_or_else(|| absent(&fleet)));
        if !self.json {
            return status.and_then(|status| output::print(|out| write_text(out, &status)));
        }
        let [object, error] = match &status {
            Ok(status) => [to_json(status), "null".into()],
            Err(failure) => ["null".into(), json::error(failure)],
        };
        let printed =
            output::print(|out| writeln!(out, r#"{{"status":{object},"error":{error}}}"#));
        status.and(printed)
    }
}

fn write_text(out: &mut impl Write, status: &FleetStatus) -> io::Result<()> {
    let rows = [HEADINGS.map(String::from)].into_iter().chain(status.agents.iter().map(row));
    let rows = Vec::from_iter(rows);
    let [a, b, c, d, e, f] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(u8::MAX.into())
    });
    for [id, name, state, owner, lease, backlog] in &rows {
        writeln!(out, "{id:>a$}  {name:b$}  {state:c$}  {owner:d$}  {lease:>e$}  {backlog:>f$}")?;
    }
    writeln!(out, "Dropped messages: {}", status.dropped)?;
    write!(out, "Set aside: {}", status.set_aside)?;
    match status.latest_set_aside.len() as u64 {
        listed if listed < status.set_aside => writeln!(out, ", of which the latest {listed}:")?,
        _ => writeln!(out)?,
    }
    for SetAside { entry, agent, reason, .. } in &status.latest_set_aside {
        let agent = agent.map_or(String::new(), |id| format!(", agent {id}"));
        writeln!(out, "  {entry}{agent}: {reason}")?;
    }
    Ok(())
}

fn row(agent: &AgentStatus) -> [String; 6] {
    let lease = agent.lease.map(|it| if it > 0.0 { format!("{it:.1} s") } else { "lapsed".into() });
    let [name, owner, lease] = [agent.name.as_ref().map(printable), agent.owner.clone(), lease]
        .map(|cell| cell.unwrap_or_else(|| "-".into()));
    [agent.id.to_string(), name, agent.state.into(), owner, lease, agent.backlog.to_string()]
}

/// By hand, since `json!` would sort the keys.
fn to_json(status: &FleetStatus) -> String {
    let agents = status.agents.iter().map(|agent| {
        let AgentStatus { id, name, state, owner, lease, backlog, .. } = agent;
        let [name, owner] = [name, owner].map(|text| Value::from(text.as_deref()));
        let lease = Value::from(*lease);
        format!(
            r#"{{"id":{id},"name":{name},"state":"{state}","owner":{owner},"lease":{lease},"backlog":{backlog}}}"#
        )
    });
    let latest = status.latest_set_aside.iter().map(|SetAside { entry, agent, reason, .. }| {
        let [entry, reason] = [entry, reason].map(|text| Value::from(text.as_str()));
        format!(r#"{{"entry":{entry},"agent":{},"reason":{reason}}}"#, Value::from(*agent))
    });
    format!(
        r#"{{"agents":{},"dropped":{},"set_aside":{},"latest_set_aside":{}}}"#,
        list(agents),
        status.dropped,
        status.set_aside,
        list(latest)
    )
}
