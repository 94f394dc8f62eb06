//! Going back to the server's last commit, once this process's state no longer continues it.

use super::exchange::ResyncCause;
use super::lua::Part;
use super::ownership::NewAgent;
use super::{Lease, RedisBackend, new_token};
use crate::fleet::state::FleetState;
use crate::{Error, ErrorCode, Host};

const MAX_LISTED_IDS: usize = 10;

impl RedisBackend {
    /// Throws away all that is unsaved, and takes back from their records the agents that no other
    /// process has taken. That is an error, unless there were none to begin with.
    pub(super) fn recover<H: Host>(
        &mut self,
        fleet: &mut FleetState,
        cause: ResyncCause,
        host: &mut H,
    ) -> Result<(), H::Error> {
        let token = self.next_token.clone().map_or_else(new_token, Ok)?;
        self.next_token = Some(token.clone());
        let (ids, mut records) = (Vec::from_iter(fleet.names.keys().copied()), Vec::new());
        let mut next = 0;
        while let Some(&id) = ids.get(next) {
            let reply = self.request_claim(
                (&token, !records.is_empty()),
                "retake",
                id,
                &NewAgent::default(),
                host,
            )?;
            next += 1;
            match Part(&reply).at(0).text() {
                "ok" => records.push((id, Vec::from(Part(&reply).at(1).bytes()))),
                "revoked" => (next, records) = (0, Vec::new()),
                _ => {}
            }
        }
        (self.lease, self.next_token) =
            (Lease { has_lease: !records.is_empty(), ..Lease::new(token) }, None);
        let mut fresh = fleet.emptied();
        for (id, record) in records {
            // It is listed among the lost.
            let _ = self.install(&mut fresh, id, &record);
        }
        fresh.keep_handles(fleet);
        *fleet = fresh;
        if ids.is_empty() {
            return Ok(());
        }
        Err(loss(cause, &Vec::from_iter(ids.into_iter().filter(|&id| !fleet.hosts(id)))).into())
    }
}

impl ResyncCause {
    pub fn error(self, fate: &str) -> Error {
        let cause = match self {
            Self::Revoked => {
                "another process took over after it had lapsed, or the fleet was deleted"
            }
            Self::Behind => "the server has lost commits that it had confirmed",
        };
        Error::new(
            ErrorCode::LeaseLost,
            format!("This process has lost its lease: {cause}. {fate}"),
        )
    }
}

fn loss(cause: ResyncCause, lost: &[u32]) -> Error {
    let listed = Vec::from_iter(lost.iter().take(MAX_LISTED_IDS).map(u32::to_string)).join(", ");
    let gone = match lost.len() {
        0 => "Its agents are".into(),
        1 => format!("It no longer runs agent {listed}; any others are"),
        2..=MAX_LISTED_IDS => format!("It no longer runs agents {listed}; any others are"),
        count => format!("It no longer runs {count} agents, among them {listed}; any others are"),
    };
    cause.error(&format!("{gone} back at the server's last commit"))
}
