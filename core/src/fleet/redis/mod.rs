//! A process's dealings with the server that its fleet lives on. `docs/redis.md` has the keys and the
//! guarantees, `lua/` the server's side, and `remote` the agents' side.

mod address;
mod client;
mod commit;
mod connection;
mod exchange;
mod joined;
mod lua;
mod ownership;
mod recovery;
mod serve;
mod socket;
mod status;

use std::time::Duration;

pub use joined::Joined;
pub use status::{AgentStatus, FleetStatus, SetAside};

use super::state::FleetState;
use crate::sys::float_mode::in_default_mode;
use crate::{Error, ErrorCode, NoHost, Result, printable};
use commit::Unsaved;
use connection::Connection;
use lua::{GREET, Part, arguments};

const DEFAULT_LEASE: f64 = 10.0;
const LEASES: std::ops::RangeInclusive<f64> = 0.001..=31_536_000.0;
const MAX_NAME_SIZE: usize = 256;

pub struct RedisBackend {
    connection: Connection,
    /// The prefix of every Redis key of this fleet.
    prefix: String,
    lease_time: Duration,
    /// What a status shows of this process.
    label: String,
    lease: Lease,
    /// Under which agents are being taken back, once `lease`'s token is revoked.
    next_token: Option<String>,
    /// Names this process's receipt, which holds the number of its last message or claim.
    client: String,
    requests: u64,
    /// The temporary id for the next ask.
    ticket: Option<u32>,
    is_closed: bool,
}

/// All that holds for as long as one fencing token does.
struct Lease {
    token: String,
    /// Whether the server has ever given it an agent.
    has_lease: bool,
    commits: u64,
    unsaved: Unsaved,
    /// The last ids that were read in the streams of those names.
    bell: String,
    changes: String,
    /// The whole fleet's, as of the last exchange.
    dropped: u64,
    set_aside: u64,
}

impl Lease {
    fn new(token: String) -> Self {
        let (bell, changes, unsaved) = ("0".into(), "0".into(), Unsaved::default());
        Self {
            token,
            has_lease: false,
            commits: 0,
            unsaved,
            bell,
            changes,
            dropped: 0,
            set_aside: 0,
        }
    }
}

fn random<const SIZE: usize>() -> Result<[u8; SIZE]> {
    let mut bytes = [0; SIZE];
    getrandom::getrandom(&mut bytes).map_err(|error| {
        Error::new(
            ErrorCode::ServerError,
            format!("The system gave no random bytes for a token: {error}"),
        )
    })?;
    Ok(bytes)
}

/// The server compares it with the one that it holds, so it need only be unique. A counter could
/// repeat after the server had lost data.
fn new_token() -> Result<String> {
    random::<16>().map(hex::encode)
}

fn label() -> String {
    let file = std::fs::read_to_string("/proc/sys/kernel/hostname").ok();
    let host =
        file.or_else(|| ["HOSTNAME", "COMPUTERNAME"].iter().find_map(|it| std::env::var(it).ok()));
    format!("{}:{}", host.as_deref().map_or("process", str::trim), std::process::id())
}

impl RedisBackend {
    fn new(url: &str, name: &str, lease: Option<f64>) -> Result<Self> {
        // With no brace in a name, no key of one fleet begins with the prefix of another.
        if !(1..=MAX_NAME_SIZE).contains(&name.len())
            || name.contains(['{', '}'])
            || name.contains(char::is_control)
        {
            return Err(Error::invalid_argument(format_args!(
                "a fleet's name has from 1 to {MAX_NAME_SIZE} bytes, and no brace or control character"
            )));
        }
        let lease = in_default_mode(|| match lease.unwrap_or(DEFAULT_LEASE) {
            seconds if LEASES.contains(&seconds) => Ok(Duration::from_secs_f64(seconds)),
            seconds => Err(Error::invalid_argument(format_args!(
                "a lease is from 0.001 seconds to a year, not {seconds}"
            ))),
        })?;
        Ok(Self {
            connection: Connection::new(url)?,
            prefix: format!("flux:{{{name}}}:"),
            lease_time: lease,
            label: label(),
            lease: Lease::new(new_token()?),
            next_token: None,
            client: new_token()?,
            requests: 0,
            ticket: None,
            is_closed: false,
        })
    }

    fn key(&self, name: impl std::fmt::Display) -> String {
        format!("{}{name}", self.prefix)
    }

    fn lease_millis(&self) -> u64 {
        self.lease_time.as_millis().try_into().unwrap_or(u64::MAX)
    }

    /// Checks the server and the layout, and gives any warnings. A user who may not ask about the
    /// server goes without those.
    fn greet(&mut self) -> Result<Vec<String>> {
        self.call(&GREET, &redis::Cmd::new(), &mut NoHost)?;
        let mut ask = |command: redis::Cmd| {
            self.connection.request(&command.get_packed_command(), &mut NoHost)
        };
        let Ok(info) = ask(arguments!("INFO", "memory", "cluster")) else { return Ok(Vec::new()) };
        let field = |name| Part(&info).text().lines().find_map(|line| line.strip_prefix(name));
        if field("cluster_enabled:") == Some("1")
            && let Ok(slots) = ask(arguments!("CLUSTER", "SLOTS"))
        {
            for node in Part(&slots).items().flat_map(|range| range.items().skip(2)) {
                self.connection
                    .add_node(node.at(0).text(), node.at(1).number().try_into().unwrap_or(0));
            }
        }
        // The `volatile` policies take only keys that expire, and none of a fleet's does.
        let policy = field("maxmemory_policy:").filter(|policy| policy.starts_with("allkeys"));
        Ok(Vec::from_iter(policy.map(|policy| {
            let (place, policy) = (self.connection.place(), printable(policy));
            format!(
                "The Redis server at {place} may evict the fleet's keys, and so lose agents and messages: \
                 its maxmemory-policy is {policy}. Set it to noeviction."
            )
        })))
    }

    /// A forked child leaves the connection and the agents to its parent.
    fn become_child(&mut self, fleet: &mut FleetState) -> Result<()> {
        (self.lease, self.client) = (Lease::new(new_token()?), new_token()?);
        (self.label, self.ticket, self.next_token, self.requests) = (label(), None, None, 0);
        self.connection.hang_up();
        *fleet = fleet.emptied();
        Ok(())
    }

    fn check_open(&self) -> Result<()> {
        if self.is_closed { Err(Error::invalid_argument("the fleet is closed")) } else { Ok(()) }
    }
}
