//! Many agents. `scheduler` explains how those of one process take turns, and why the result is the
//! same on any number of threads; `remote` how they reach those of other processes.

mod delivery;
mod fields;
mod loader;
mod member;
mod members;
mod protocol;
#[cfg(feature = "redis")]
mod redis;
mod remote;
mod report;
mod run;
mod scheduler;
mod state;
mod stored;
mod trace;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use try_lock::{Locked, TryLock};

#[cfg(feature = "redis")]
pub use redis::{AgentStatus, FleetStatus, SetAside};
pub use report::Report;
pub use trace::TracedMessage;

use crate::flux::vm::{DirtySet, Guest};
use crate::messaging::{QUEUE_SIZE, agent_id};
use crate::{Engine, Error, ErrorCode, Program, Result, Vm, word};
use protocol::Protocol;
use protocol::monitor::Monitor;
use state::FleetState;

const MAX_MAILBOX_SIZE: usize = 1 << 24;
const MAX_THREADS: usize = 1024;

/// How a [`Fleet`] is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FleetOptions {
    /// The messages that each mailbox holds, from 1 to 2²⁴.
    pub mailbox_size: i64,
    /// From 1 to 1,024. It changes no result.
    pub threads: i64,
    /// What runs the agents. It changes no result.
    pub engine: Engine,
}

impl Default for FleetOptions {
    fn default() -> Self {
        Self { mailbox_size: (QUEUE_SIZE as u64).cast_signed(), threads: 1, engine: Engine::Auto }
    }
}

/// VMs and host functions that exchange messages, in an order that is the same on every run.
///
/// Like [`Vm`] this is a handle, and it may be used inside a host function.
///
/// ```
/// use flux_vm_core::{Fleet, FleetOptions, Limits, NoHost, Program};
///
/// let square = Program::from_source(b"next: ARecv any, R0; IMul R0, R0, R0; ATell TP, R0; Jump next")?;
/// let fleet = Fleet::new(FleetOptions::default())?;
/// fleet.spawn(1, &square, 4096, None)?;
/// assert_eq!(fleet.ask(1, 12, Limits::cycles(1000), &mut NoHost)?, 144);
/// # Ok::<(), flux_vm_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Fleet(Arc<Shared>);

struct Shared {
    /// Never held while the host's own code runs.
    fleet: TryLock<FleetState>,
    /// Whether the lock's holder is a run. Any other is worth waiting for.
    held_by_run: AtomicBool,
    dirty_set: Arc<DirtySet>,
    interrupt_requested: AtomicBool,
    #[cfg(feature = "redis")]
    joined: Option<redis::Joined>,
}

impl Shared {
    fn new(options: FleetOptions) -> Result<Self> {
        let mailbox_size = count("a mailbox's size", options.mailbox_size, MAX_MAILBOX_SIZE)?;
        let threads = count("the number of threads", options.threads, MAX_THREADS)?;
        let dirty_set = Arc::<DirtySet>::default();
        let fleet = FleetState::new(mailbox_size, threads, options.engine, dirty_set.clone());
        Ok(Self {
            fleet: TryLock::new(fleet),
            held_by_run: AtomicBool::new(false),
            dirty_set,
            interrupt_requested: AtomicBool::new(false),
            #[cfg(feature = "redis")]
            joined: None,
        })
    }

    fn lock(&self) -> Result<Locked<'_, FleetState>> {
        loop {
            match self.fleet.try_lock() {
                Some(mut fleet) => {
                    #[cfg(feature = "redis")]
                    self.joined.iter().try_for_each(|joined| joined.notice_fork(&mut fleet))?;
                    fleet.notice_changes();
                    return Ok(fleet);
                }
                None if self.held_by_run.load(Ordering::Relaxed) => return Err(busy()),
                #[cfg(feature = "redis")]
                None if self.joined.as_ref().is_some_and(redis::Joined::is_inherited) => {
                    return Err(busy());
                }
                None => self.wait_for_lock(),
            }
        }
    }

    fn is_on_server(&self) -> bool {
        cfg_select! { feature = "redis" => self.joined.is_some(), _ => false }
    }

    /// Pauses while another thread has the fleet's lock, which with a server may be for a round trip.
    fn wait_for_lock(&self) {
        if self.is_on_server() {
            std::thread::sleep(Duration::from_micros(50))
        } else {
            std::thread::yield_now()
        }
    }
}

fn count(name: &str, value: i64, most: usize) -> Result<usize> {
    usize::try_from(value).ok().filter(|count| (1..=most).contains(count)).ok_or_else(|| {
        Error::invalid_argument(format_args!("{name} must be from 1 to {most}, not {value}"))
    })
}

fn busy() -> Error {
    Error::new(ErrorCode::Busy, "The fleet is busy: it is being run already")
}

impl Fleet {
    /// A fleet with no agents. It starts no thread until it has work for several.
    pub fn new(options: FleetOptions) -> Result<Self> {
        Shared::new(options).map(|shared| Self(shared.into()))
    }

    /// Adds a VM that starts at address 0 in the fleet's next turns. The name is for reports and
    /// diagrams.
    pub fn spawn(
        &self,
        id: i64,
        program: &Program,
        memory_size: i64,
        name: Option<&str>,
    ) -> Result<Vm> {
        let (id, mut fleet) = (agent_id(id)?, self.lock()?);
        state::check_name(name)?;
        let mut guest = Guest::new(memory_size, fleet.engine)?;
        guest.load(program.code(), Some(program.debug_info().clone()))?;
        #[cfg(feature = "redis")]
        if let Some(joined) = &self.0.joined {
            return joined.spawn(&mut fleet, id, name, guest);
        }
        fleet.check_new_agent(id, name)?;
        let vm = fleet.enrol(id, name, guest).vm.clone();
        fleet.schedule(id);
        Ok(vm)
    }

    /// Routes messages for `id` to [`Host::call`](crate::Host::call), and returns the id as that
    /// will see it. The id must be free, or a restored function's.
    pub fn bind(&self, id: i64, name: Option<&str>) -> Result<u32> {
        let id = agent_id(id)?;
        #[cfg(feature = "redis")]
        if let Some(joined) = &self.0.joined {
            return joined.bind(&mut *self.lock()?, id, name).map(|()| id);
        }
        self.lock()?.bind(id, name).map(|()| id)
    }

    /// Frees an agent's id, which it returns. A VM is then one like any other.
    pub fn remove(&self, id: i64) -> Result<u32> {
        let id = agent_id(id)?;
        #[cfg(feature = "redis")]
        if let Some(joined) = &self.0.joined {
            return joined.remove(&mut *self.lock()?, id).map(|()| id);
        }
        self.lock()?.remove(id).map(|()| id)
    }

    /// The VM with that id, if there is one.
    pub fn agent(&self, id: i64) -> Result<Option<Vm>> {
        let id = agent_id(id)?;
        Ok(self.lock()?.members.get(id).map(|member| member.vm.clone()))
    }

    /// The ids of all VMs and functions of this process, in ascending order.
    pub fn ids(&self) -> Result<Vec<u32>> {
        Ok(self.lock()?.names.keys().copied().collect())
    }

    /// Sends a message in the name of `sender`, who need not be in the fleet. It may answer an ask.
    pub fn deliver(&self, to: i64, sender: i64, value: i64) -> Result<()> {
        let (to, sender, value) = (delivery::receiver_id(to)?, agent_id(sender)?, word(value)?);
        #[cfg(feature = "redis")]
        if let Some(joined) = &self.0.joined {
            return joined.deliver(&mut *self.lock()?, to, sender, value);
        }
        self.lock()?.deliver_for_host(to, sender, value)
    }

    /// Holds a VM to a session type from now on, in place of any other.
    pub fn expect(&self, id: i64, protocol: &str) -> Result<()> {
        let (id, protocol) = (agent_id(id)?, Protocol::parse(protocol)?);
        let mut fleet = self.lock()?;
        if fleet.functions.contains_key(&id) {
            return Err(Error::invalid_argument(format_args!(
                "agent {id} is a host function, and only a VM can be held to a protocol"
            )));
        }
        let member = fleet.members.get_mut(id).ok_or_else(|| state::unknown(id))?;
        member.monitor = Some(Box::new(Monitor::new(protocol)));
        fleet.touch(id);
        #[cfg(feature = "redis")]
        if let Some(joined) = &self.0.joined {
            joined.flush(&mut fleet)?;
        }
        Ok(())
    }

    /// Makes the run in progress fail with [`ErrorCode::Interrupted`], from any thread.
    pub fn interrupt(&self) {
        self.0.interrupt_requested.store(true, Ordering::Relaxed);
    }

    /// Keeps the latest `limit` messages from now on, up to 2²⁰. With 0 it keeps none.
    pub fn set_trace_limit(&self, limit: i64) -> Result<()> {
        self.lock()?.trace.set_limit(limit)
    }

    /// The messages that were kept, oldest first.
    pub fn trace(&self) -> Result<Vec<TracedMessage>> {
        Ok(self.lock()?.trace.messages.iter().copied().collect())
    }

    /// The trace as a Mermaid sequence diagram.
    pub fn to_mermaid(&self) -> Result<String> {
        let fleet = self.lock()?;
        Ok(fleet.trace.diagram(&fleet.names))
    }

    fn refuse_on_server(&self, what: &str) -> Result<()> {
        let cause =
            format_args!("{what} is not for a fleet on a server, which keeps its agents itself");
        if self.0.is_on_server() { Err(Error::invalid_argument(cause)) } else { Ok(()) }
    }

    fn lock(&self) -> Result<Locked<'_, FleetState>> {
        self.0.lock()
    }
}

impl std::fmt::Debug for Fleet {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0.fleet.try_lock() {
            Some(fleet) => write!(formatter, "Fleet({} agents)", fleet.names.len()),
            None => formatter.write_str("Fleet(busy)"),
        }
    }
}
