//! The VM as hosts see it. Each shim converts its arguments and calls a method of [`Vm`].

mod access;
mod guest;
mod link;
mod messages;
mod pace;
mod probes;
mod run;
mod shared;
mod snapshot;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use try_lock::Locked;

pub use access::{Regs, Stats, word};
pub use run::{Entry, MAX_CALL_ARGUMENTS};

use crate::messaging::Port;
use crate::{Engine, Error, Program, Result, State};
pub(crate) use guest::Guest;
pub(crate) use link::{DirtySet, Link};
use shared::Shared;
pub(crate) use snapshot::{Stored, memory_limit};

/// A FLUX machine with its mailbox.
///
/// This is a handle: a clone is the same VM, and can be given to a host function or to another
/// thread. Methods take the widest integers, and check them, so that every host refuses the same
/// values in the same words. While another thread runs the VM they fail with
/// [`ErrorCode::Busy`](crate::ErrorCode::Busy).
#[derive(Clone)]
pub struct Vm(Arc<Shared>);

impl Vm {
    /// A halted VM with zeroed memory, from 1 byte to 1 GiB of it.
    pub fn new(memory_size: i64, engine: Engine) -> Result<Self> {
        Guest::new(memory_size, engine).map(Self::holding)
    }

    pub(crate) fn holding(guest: Guest) -> Self {
        Self(Arc::new(Shared::new(guest)))
    }

    /// An independent VM in the same state, with the same ids bound and the same breakpoints.
    pub fn duplicate(&self) -> Result<Self> {
        self.lock()?.try_clone().map(Self::holding)
    }

    /// Whether no program could tell the two apart. Engines and bound ids do not count.
    pub fn same_state(&self, other: &Self) -> Result<bool> {
        // One order for every caller, so that two threads never wait for each other.
        let (first, second) = match Arc::as_ptr(&self.0).cmp(&Arc::as_ptr(&other.0)) {
            std::cmp::Ordering::Equal => return Ok(true),
            std::cmp::Ordering::Less => (self.lock()?, other.lock()?),
            std::cmp::Ordering::Greater => (other.lock()?, self.lock()?),
        };
        Ok(first.machine == second.machine
            && first.port == second.port
            && first.network.outbox == second.network.outbox)
    }

    /// Copies bytecode to address 0, and sets `pc` to 0 and the state to running. Registers, the
    /// count and the rest of memory stay.
    pub fn load(&self, bytecode: &[u8]) -> Result<()> {
        self.lock_idle()?.load(bytecode, None)
    }

    /// As [`load`](Self::load); errors then carry the source line, and calls can name a label.
    pub fn load_program(&self, program: &Program) -> Result<()> {
        self.lock_idle()?.load(program.code(), Some(program.debug_info().clone()))
    }

    /// Clears the registers, `pc`, the count, the queues, trust and channels. Memory stays, and so
    /// does what is bound.
    pub fn reset(&self) -> Result<()> {
        let mut guest = self.lock_idle()?;
        guest.machine.reset();
        guest.port = Port::default();
        guest.network.outbox = Vec::new();
        guest.rearm_probes();
        Ok(())
    }

    /// Sets the state to halted. A run in progress, on any thread, returns soon after.
    pub fn halt(&self) {
        match self.lock_to_change() {
            Ok(mut guest) => guest.machine.state = State::Halted,
            Err(_) => self.0.halt_requested.store(true, Ordering::Relaxed),
        }
    }

    /// Makes the run in progress fail with [`ErrorCode::Interrupted`](crate::ErrorCode), from any
    /// thread. It does nothing to a VM that is not being run.
    pub fn interrupt(&self) {
        self.0.interrupt_requested.store(true, Ordering::Relaxed);
    }

    /// The fastest engine that has run this VM, or before any has, the one that will start.
    pub fn engine(&self) -> Result<Engine> {
        Ok(self.lock()?.executor.fastest_used())
    }

    /// For this project's tests: the cycles that have run as machine code.
    #[doc(hidden)]
    pub fn compiled_cycles(&self) -> Result<u64> {
        Ok(self.lock()?.executor.compiled_cycles())
    }

    /// For this project's tests: makes code count as hot this many times sooner.
    #[doc(hidden)]
    #[cfg(feature = "jit")]
    pub fn hasten_compilation(&self, factor: u16) -> Result<()> {
        self.lock()?.executor.hasten(factor);
        Ok(())
    }

    /// For this project's tests: runs as on a CPU that has only the optimizing compiler.
    #[doc(hidden)]
    #[cfg(feature = "jit")]
    pub fn disable_baseline_compiler(&self) -> Result<()> {
        self.lock()?.executor.disable_baseline();
        Ok(())
    }

    #[inline]
    fn lock(&self) -> Result<Locked<'_, Guest>> {
        self.0.lock()
    }

    /// For a change that the VM's fleet must hear of, since it may end a wait.
    #[inline]
    fn lock_to_change(&self) -> Result<Locked<'_, Guest>> {
        let mut guest = self.lock()?;
        guest.note_change();
        Ok(guest)
    }

    /// For what would pull the program from under a run, and so is refused in a host function too.
    fn lock_idle(&self) -> Result<Locked<'_, Guest>> {
        let mut guest = self.lock()?;
        let in_fleet = |link: &Link| link.dirty_set.is_running.load(Ordering::Relaxed);
        if self.0.running.load(Ordering::Relaxed) || guest.link.as_deref().is_some_and(in_fleet) {
            return Err(Error::busy());
        }
        guest.note_change();
        Ok(guest)
    }
}

impl std::fmt::Debug for Vm {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.stats() {
            Ok(stats) => formatter.debug_tuple("Vm").field(&stats).finish(),
            Err(_) => formatter.write_str("Vm(busy)"),
        }
    }
}
