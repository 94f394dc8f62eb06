//! The methods of a fleet that lives on a server.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::exchange::Saving;
use super::serve::briefly;
use super::{FleetStatus, RedisBackend};
use crate::fleet::state::FleetState;
use crate::fleet::{Fleet, FleetOptions, Shared};
use crate::flux::vm::Guest;
use crate::messaging::agent_id;
use crate::{Error, ErrorCode, Host, MessageKind, NoHost, Result, Vm};

/// How long a fleet that is dropped tries to close, in seconds.
const LAST_WORD: f64 = 1.0;

pub struct Joined {
    /// Only the holder of the fleet's lock takes it.
    backend: Mutex<RedisBackend>,
    name: String,
    server: String,
    warnings: Vec<String>,
    close_requested: AtomicBool,
    /// The one that it belongs to, which a forked child is not until it has noticed.
    process: AtomicU32,
}

impl Joined {
    pub(super) fn backend(&self) -> MutexGuard<'_, RedisBackend> {
        self.backend.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn enter(&self) -> Result<MutexGuard<'_, RedisBackend>> {
        let backend = self.backend();
        backend.check_open().map(|()| backend)
    }

    pub fn is_inherited(&self) -> bool {
        self.process.load(Ordering::Relaxed) != std::process::id()
    }

    pub fn notice_fork(&self, fleet: &mut FleetState) -> Result<()> {
        if self.is_inherited() {
            self.backend().become_child(fleet)?;
            self.process.store(std::process::id(), Ordering::Relaxed);
        }
        Ok(())
    }

    pub fn spawn(
        &self,
        fleet: &mut FleetState,
        id: u32,
        name: Option<&str>,
        guest: Guest,
    ) -> Result<Vm> {
        self.enter()?.spawn(fleet, id, name, guest)
    }

    pub fn bind(&self, fleet: &mut FleetState, id: u32, name: Option<&str>) -> Result<()> {
        self.enter()?.bind(fleet, id, name)
    }

    pub fn remove(&self, fleet: &mut FleetState, id: u32) -> Result<()> {
        self.enter()?.remove(fleet, id)
    }

    pub fn flush(&self, fleet: &mut FleetState) -> Result<()> {
        self.enter()?.flush(fleet, &mut NoHost)
    }

    pub fn deliver(&self, fleet: &mut FleetState, to: u32, sender: u32, value: i32) -> Result<()> {
        let mut backend = self.enter()?;
        if fleet.remote().call.is_some() && fleet.hosts(to) {
            if fleet.remote().has_new_agent {
                backend.sync(fleet, Saving::Everything, &mut NoHost)?;
            }
            // It is part of the function's step, and keeps its place before the reply.
            return fleet.deliver_for_host(to, sender, value);
        }
        backend.flush(fleet, &mut NoHost)?;
        let unanswered = backend.connection.unanswered;
        let posted =
            backend.post((sender, to), MessageKind::Send, value, fleet.mailbox_size, &mut NoHost);
        posted.map_err(|error| match error.code() {
            code @ ErrorCode::ServerError if backend.connection.unanswered > unanswered => {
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
        let (mut shared, mut backend) =
            (Shared::new(options)?, RedisBackend::new(url, name, lease)?);
        let (warnings, server) = (backend.greet()?, backend.connection.place());
        shared.fleet.try_lock().expect("no other has it yet").remote = Some(Box::default());
        let close_requested = AtomicBool::new(false);
        shared.joined = Some(Joined {
            backend: backend.into(),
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
        let (id, joined, mut fleet) = (agent_id(id)?, self.on_server("resume")?, self.lock()?);
        joined.enter()?.resume(&mut fleet, id)
    }

    /// All agents of the fleet, in whichever process. None if the server has no such fleet.
    pub fn status(&self) -> Result<Option<FleetStatus>> {
        let _fleet = self.lock()?;
        self.on_server("a status")?.enter()?.status()
    }

    /// Deletes the fleet from its server, and says whether it was there. Unless `is_forced`, it is
    /// [`ErrorCode::Busy`] while any process has a live lease.
    pub fn delete(&self, is_forced: bool) -> Result<bool> {
        let _fleet = self.lock()?;
        self.on_server("deleting")?.enter()?.delete(is_forced)
    }

    /// Commits what is unsaved, and leaves this process's agents for another to resume at once. During
    /// a run, it interrupts that, which then closes the fleet. It does nothing to a fleet with no
    /// server, or one that is closed. Dropping the last handle tries the same for a second.
    pub fn close(&self) -> Result<()> {
        let Some(joined) = &self.0.joined else { return Ok(()) };
        joined.close_requested.store(true, Ordering::SeqCst);
        if self.0.dirty_set.is_running.load(Ordering::SeqCst) {
            self.interrupt();
            return Ok(());
        }
        joined.close_requested.store(false, Ordering::SeqCst);
        let (mut fleet, mut backend) = (self.lock()?, joined.backend());
        if backend.is_closed {
            return Ok(());
        }
        backend.close(&mut fleet, &mut NoHost)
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
        if let (Some(joined), Some(mut fleet)) = (&self.joined, self.fleet.try_lock())
            && !joined.is_inherited()
            && let Ok(mut backend) = joined.enter()
            && !std::thread::panicking()
        {
            fleet.notice_changes();
            briefly(LAST_WORD, |host| _ = backend.close(&mut fleet, host));
        }
    }
}
