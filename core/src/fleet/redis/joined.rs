//! The methods of a fleet that lives on a server.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::exchange::Saving;
use super::serve::briefly;
use super::{FleetStatus, Station};
use crate::fleet::directory::Society;
use crate::fleet::{Fleet, FleetOptions, Shared};
use crate::flux::vm::Guest;
use crate::messaging::agent_id;
use crate::{Error, ErrorCode, Host, MessageKind, NoHost, Result, Vm};

/// How long a fleet that is dropped tries to close, in seconds.
const LAST_WORD: f64 = 1.0;

pub struct Joined {
    /// Only the holder of the society's lock takes it.
    station: Mutex<Station>,
    name: String,
    server: String,
    warnings: Vec<String>,
    close_requested: AtomicBool,
    /// The one that it belongs to, which a forked child is not until it has noticed.
    process: AtomicU32,
}

impl Joined {
    pub(super) fn station(&self) -> MutexGuard<'_, Station> {
        self.station.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn enter(&self) -> Result<MutexGuard<'_, Station>> {
        let station = self.station();
        station.check_open().map(|()| station)
    }

    pub fn is_inherited(&self) -> bool {
        self.process.load(Ordering::Relaxed) != std::process::id()
    }

    pub fn notice_fork(&self, society: &mut Society) -> Result<()> {
        if self.is_inherited() {
            self.station().become_child(society)?;
            self.process.store(std::process::id(), Ordering::Relaxed);
        }
        Ok(())
    }

    pub fn spawn(
        &self,
        society: &mut Society,
        id: u32,
        name: Option<&str>,
        guest: Guest,
    ) -> Result<Vm> {
        self.enter()?.spawn(society, id, name, guest)
    }

    pub fn bind(&self, society: &mut Society, id: u32, name: Option<&str>) -> Result<()> {
        self.enter()?.bind(society, id, name)
    }

    pub fn remove(&self, society: &mut Society, id: u32) -> Result<()> {
        self.enter()?.remove(society, id)
    }

    pub fn flush(&self, society: &mut Society) -> Result<()> {
        self.enter()?.flush(society, &mut NoHost)
    }

    pub fn deliver(&self, society: &mut Society, to: u32, sender: u32, value: i32) -> Result<()> {
        let mut station = self.enter()?;
        if society.outpost().call.is_some() && society.hosts(to) {
            if society.outpost().has_newcomer {
                station.sync(society, Saving::Everything, &mut NoHost)?;
            }
            // It is part of the function's step, and keeps its place before the reply.
            return society.deliver_for_host(to, sender, value);
        }
        station.flush(society, &mut NoHost)?;
        let unanswered = station.connection.unanswered;
        let posted =
            station.post((sender, to), MessageKind::Send, value, society.mailbox_size, &mut NoHost);
        posted.map_err(|error| match error.code() {
            code @ ErrorCode::ServerError if station.connection.unanswered > unanswered => {
                Error::new(code, format!("{error}. The message may or may not have arrived"))
            }
            _ => error,
        })
    }
}

impl Fleet {
    /// Joins the fleet of that name on a Redis or Valkey server. Other processes may host others of
    /// its agents. `lease` is in seconds, 10 by default: the time after which another process may
    /// take over the agents of this one, if it is silent.
    pub fn join(url: &str, name: &str, lease: Option<f64>, options: FleetOptions) -> Result<Self> {
        let (mut shared, mut station) = (Shared::new(options)?, Station::new(url, name, lease)?);
        let (warnings, server) = (station.greet()?, station.connection.place());
        shared.society.try_lock().expect("no other has it yet").outpost = Some(Box::default());
        let close_requested = AtomicBool::new(false);
        shared.joined = Some(Joined {
            station: station.into(),
            name: name.into(),
            server,
            warnings,
            close_requested,
            process: std::process::id().into(),
        });
        Ok(Self(shared.into()))
    }

    /// For the shims, whose one constructor is both `new` and `join`.
    #[doc(hidden)]
    pub fn open(
        url: Option<&str>,
        name: Option<&str>,
        lease: Option<f64>,
        options: FleetOptions,
    ) -> Result<Self> {
        match (url, name, lease) {
            (Some(url), Some(name), _) => Self::join(url, name, lease, options),
            (Some(_), None, _) => Err(Error::invalid_argument("a fleet with a url needs a name")),
            (None, None, None) => Self::new(options),
            (None, ..) => Err(Error::invalid_argument(
                "name and lease are for a fleet on a server, and need its url",
            )),
        }
    }

    /// The name that it joined under.
    pub fn name(&self) -> Option<&str> {
        self.0.joined.as_ref().map(|joined| &*joined.name)
    }

    /// The host and port or the socket that it joined at, with no password.
    pub fn server(&self) -> Option<&str> {
        self.0.joined.as_ref().map(|joined| &*joined.server)
    }

    /// What joining found that puts the fleet at risk.
    pub fn warnings(&self) -> &[String] {
        self.0.joined.as_ref().map_or(&[], |joined| &joined.warnings)
    }

    /// Takes over a stored VM that no live process holds, as of its last commit.
    pub fn resume(&self, id: i64) -> Result<Vm> {
        let (id, joined, mut society) = (agent_id(id)?, self.on_server("resume")?, self.lock()?);
        joined.enter()?.resume(&mut society, id)
    }

    /// All agents of the fleet, in whichever process. None if the server has no such fleet.
    pub fn status(&self) -> Result<Option<FleetStatus>> {
        let _society = self.lock()?;
        self.on_server("a status")?.enter()?.status()
    }

    /// Deletes the fleet from its server, and says whether it was there. Unless `is_forced`, it is
    /// [`ErrorCode::Busy`] while any process has a live lease.
    pub fn delete(&self, is_forced: bool) -> Result<bool> {
        let _society = self.lock()?;
        self.on_server("deleting")?.enter()?.delete(is_forced)
    }

    /// Commits what is unsaved, and leaves this process's agents for another to resume at once. During
    /// a run, it interrupts that, which then closes the fleet. It does nothing to a fleet with no
    /// server, or one that is closed. Dropping the last handle tries the same for a second.
    pub fn close(&self) -> Result<()> {
        let Some(joined) = &self.0.joined else { return Ok(()) };
        joined.close_requested.store(true, Ordering::SeqCst);
        if self.0.roster.is_running.load(Ordering::SeqCst) {
            self.interrupt();
            return Ok(());
        }
        joined.close_requested.store(false, Ordering::SeqCst);
        let (mut society, mut station) = (self.lock()?, joined.station());
        if station.is_closed {
            return Ok(());
        }
        station.close(&mut society, &mut NoHost)
    }

    /// After a run.
    pub(in super::super) fn close_if_requested(&self, host: &mut impl Host) -> Result<()> {
        let is_requested = |joined: &Joined| joined.close_requested.load(Ordering::SeqCst);
        if self.0.joined.as_ref().is_some_and(is_requested) {
            host.detach(|| self.close())
        } else {
            Ok(())
        }
    }

    fn on_server(&self, what: &str) -> Result<&Joined> {
        let refusal = || {
            Error::invalid_argument(format_args!(
                "{what} needs a fleet that was made with a server's URL"
            ))
        };
        self.0.joined.as_ref().ok_or_else(refusal)
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        if let (Some(joined), Some(mut society)) = (&self.joined, self.society.try_lock())
            && !joined.is_inherited()
            && let Ok(mut station) = joined.enter()
            && !std::thread::panicking()
        {
            society.notice_changes();
            briefly(LAST_WORD, |host| _ = station.close(&mut society, host));
        }
    }
}
