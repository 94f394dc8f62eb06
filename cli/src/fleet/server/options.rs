//! The settings for a server, from the command line and from the file.

use std::collections::BTreeSet;

use clap::Args;
use toml::de::DeValue;

use super::super::agent_table::AgentTable;
use super::super::document::Field;
use super::{address, share};
use crate::failure::{Failure, Result};
use crate::options::parse_seconds;

/// In the file, in the order in which [`ServerOptions::settle`] takes them.
pub const KEYS: [&str; 6] = ["name", "url", "lease", "idle_timeout", "resume", "only"];

const LEASE_ADVICE: &str = "give from 0.001 seconds to a year";

#[derive(Args)]
#[command(next_help_heading = "On a Redis server")]
pub struct ServerOptions {
    /// Join the fleet of this name on the server
    #[arg(long)]
    name: Option<String>,
    /// The server: redis://, rediss:// or unix:// [default: $FLUX_VM_URL, or the file's]
    #[arg(long)]
    url: Option<String>,
    /// How long this process may be silent before another can take over [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = parse_lease)]
    lease: Option<f64>,
    /// End after this much time with nothing to do [default: wait for messages]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    idle_timeout: Option<f64>,
    /// Take over the agents that the server has, and spawn the rest
    #[arg(long)]
    resume: bool,
    /// Host only these ids, ranges or names, as in 1,5-9,worker,console
    #[arg(long, value_name = "AGENTS", value_delimiter = ',')]
    only: Vec<String>,
}

/// What this process is to do on its server. It has no `Debug`, for it may hold a password.
pub struct ServerConfig {
    pub url: String,
    pub name: String,
    pub lease: Option<f64>,
    pub idle_timeout: Option<f64>,
    pub resumes: bool,
    pub only: Option<BTreeSet<u32>>,
}

impl ServerOptions {
    /// The options override the file. Without a name there is no server.
    pub fn settle(
        &self,
        fields: [Option<Field>; 6],
        agent_table: &AgentTable,
    ) -> Result<Option<ServerConfig>> {
        let [name, url, lease, idle_timeout, resume, only] = fields;
        let [name, url] = [name, url].map(|field| field.map(Field::string).transpose());
        let (name, url) = (self.name.as_deref().or(name?), url?);
        let lease = lease.map(|field| seconds(field, parse_lease)).transpose()?;
        let idle_timeout = idle_timeout.map(|field| seconds(field, parse_seconds)).transpose()?;
        let resumes = resume.map(Field::boolean).transpose()?.unwrap_or(false);
        let only = only.map(|field| choose(field, agent_table)).transpose()?;
        let Some(name) = name else { return self.refuse_without_name(fields).map(|()| None) };
        let chosen =
            (!self.only.is_empty()).then(|| share::choose(agent_table, &self.only)).transpose();
        let chosen = chosen.map_err(|cause| Failure::usage(format!("For --only, {cause}")))?;
        Ok(Some(ServerConfig {
            url: address::choose_url(self.url.as_deref(), url)?,
            name: name.into(),
            lease: self.lease.or(lease),
            idle_timeout: self.idle_timeout.or(idle_timeout),
            resumes: self.resume || resumes,
            only: chosen.or(only),
        }))
    }

    /// Running in this process alone would look like success, and store nothing.
    fn refuse_without_name(&self, fields: [Option<Field>; 6]) -> Result {
        let cause =
            "is for a fleet on a server, which needs a name: give --name, or `name` in the file";
        let options = [
            ("--url", self.url.is_some()),
            ("--lease", self.lease.is_some()),
            ("--idle-timeout", self.idle_timeout.is_some()),
            ("--resume", self.resume),
            ("--only", !self.only.is_empty()),
        ];
        if let Some((option, _)) = options.iter().find(|(_, is_given)| *is_given) {
            return Err(Failure::usage(format!("{option} {cause}")));
        }
        let field = fields.into_iter().flatten().next();
        field.map_or(Ok(()), |field| Err(field.mistake(format_args!("`{}` {cause}", field.key))))
    }
}

fn parse_lease(text: &str) -> std::result::Result<f64, &'static str> {
    let lease = parse_seconds(text)?;
    (0.001..=31_536_000.0).contains(&lease).then_some(lease).ok_or(LEASE_ADVICE)
}

fn seconds(field: Field, parse: fn(&str) -> std::result::Result<f64, &'static str>) -> Result<f64> {
    let text = match field.value.get_ref() {
        DeValue::Integer(_) => field.integer(0..=i64::MAX)?.to_string(),
        DeValue::Float(number) => number.as_str().into(),
        _ => return Err(field.wrong_type("a number of seconds")),
    };
    parse(&text).map_err(|advice| field.mistake(format_args!("for `{}`, {advice}", field.key)))
}

/// A string as `--only` takes it, or a list of ids and strings.
fn choose(field: Field, agent_table: &AgentTable) -> Result<BTreeSet<u32>> {
    let pick = |value| {
        let item = Field { value, ..field };
        match item.value.get_ref() {
            DeValue::Integer(_) => Ok(item.integer(0..=i64::MAX)?.to_string()),
            DeValue::String(text) => Ok(text.to_string()),
            _ => Err(item.wrong_type("a list of ids, ranges and names")),
        }
    };
    let picks = match field.value.get_ref() {
        DeValue::Array(items) if items.is_empty() => return Err(field.mistake("`only` is empty")),
        DeValue::Array(items) => items.iter().map(pick).collect::<Result<Vec<_>>>()?,
        _ => pick(field.value)?.split(',').map(String::from).collect(),
    };
    share::choose(agent_table, &picks).map_err(|cause| field.mistake(cause))
}
