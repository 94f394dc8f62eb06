//! A VM's whole state as bytes, and back.

use std::sync::Arc;

use super::Vm;
use super::guest::Guest;
use crate::codec::{Envelope, Reader, Writer, invalid};
use crate::flux::debug_info::DebugInfo;
use crate::flux::snapshot::{LegacyState, StoredMachine, write_machine};
use crate::messaging::Port;
use crate::{Engine, Error, ErrorCode, Message, Result};

const ENVELOPE: Envelope = Envelope { magic: *b"\x89FLUXVM\n", version: 1, subject: "a VM" };

impl Vm {
    /// The whole state, with waiting messages, labels and lines. Equal states give equal bytes, on
    /// any engine and platform. The engine, what is bound and breakpoints are not in it.
    ///
    /// ```
    /// use flux_vm_core::{Engine, Vm};
    ///
    /// let vm = Vm::new(4096, Engine::Auto)?;
    /// let before = vm.snapshot()?;
    /// vm.set_gp(0, 7)?;
    /// vm.restore(&before)?;
    /// assert_eq!(vm.gp(0)?, 0);
    /// # Ok::<(), flux_vm_core::Error>(())
    /// ```
    pub fn snapshot(&self) -> Result<Vec<u8>> {
        let guest = self.lock()?;
        ENVELOPE.seal(256, |out| guest.write(out))
    }

    /// Takes on the state in a snapshot of a VM with as much memory. If it fails, nothing changes.
    pub fn restore(&self, snapshot: &[u8]) -> Result<()> {
        let mut guest = self.lock_idle()?;
        let stored = Stored::read(snapshot)?;
        let (theirs, ours) = (stored.machine.memory_size, guest.machine.memory.size());
        if theirs != ours {
            return Err(invalid(format_args!(
                "it has {theirs} bytes of memory and this VM has {ours}; fromSnapshot makes a new VM"
            )));
        }
        let debug = match &guest.debug {
            Some(own)
                if stored.machine.image_end == guest.machine.image_end
                    && own.encoded()? == stored.debug =>
            {
                Some(own.clone())
            }
            _ => stored.debug_info()?,
        };
        stored.machine.replace(&mut guest.machine)?;
        guest.adopt(stored.port, stored.outbox, debug);
        Ok(())
    }

    /// A new VM in the state of a snapshot, unless that has more than `max_memory` bytes of memory.
    pub fn from_snapshot(snapshot: &[u8], max_memory: Option<i64>, engine: Engine) -> Result<Self> {
        let stored = Stored::read(snapshot)?;
        let (size, limit) = (stored.machine.memory_size, memory_limit(max_memory)?);
        if u64::from(size) > limit {
            return Err(invalid(format_args!(
                "it has {size} bytes of memory, which exceeds the limit of {limit}"
            )));
        }
        stored.build(engine).map(Self::holding)
    }

    /// For the PHP extension's `unserialize`.
    #[doc(hidden)]
    pub fn from_legacy(state: LegacyState<'_>, engine: Engine) -> Result<Self> {
        Guest::around(state.build()?, engine).map(Self::holding)
    }
}

pub(crate) fn memory_limit(max_memory: Option<i64>) -> Result<u64> {
    max_memory.map_or(Ok(u64::MAX), |limit| {
        u64::try_from(limit).map_err(|_| {
            Error::invalid_argument(format_args!(
                "a limit on memory cannot be negative, as {limit} is"
            ))
        })
    })
}

/// A VM that has been read and checked, with its memory still in the snapshot.
pub(crate) struct Stored<'a> {
    port: Port,
    outbox: Vec<Message>,
    debug: &'a [u8],
    pub machine: StoredMachine<'a>,
}

impl<'a> Stored<'a> {
    fn read(snapshot: &'a [u8]) -> Result<Self> {
        let mut input = ENVELOPE.open(snapshot)?;
        let stored = Self::read_fields(&mut input)?;
        input.finish().map(|()| stored)
    }

    pub fn read_fields(input: &mut Reader<'a>) -> Result<Self> {
        Ok(Self {
            port: Port::read(input)?,
            outbox: Message::read_all(input)?,
            debug: input.blob()?,
            machine: StoredMachine::read(input)?,
        })
    }

    pub fn build(self, engine: Engine) -> Result<Guest> {
        let debug = self.debug_info()?;
        let mut guest = Guest::around(self.machine.build()?, engine)?;
        guest.adopt(self.port, self.outbox, debug);
        Ok(guest)
    }

    fn debug_info(&self) -> Result<Option<Arc<DebugInfo>>> {
        if self.debug.is_empty() {
            return Ok(None);
        }
        match DebugInfo::decode(self.debug, self.machine.image_end as usize) {
            Err(error) if error.code() == ErrorCode::InvalidBytecode => {
                Err(invalid("its labels or lines are damaged"))
            }
            debug => Ok(Some(debug?.into())),
        }
    }
}

impl Guest {
    pub fn write(&self, out: &mut Writer) -> Result<()> {
        self.port.write(out)?;
        Message::write_all(&self.network.outbox, out)?;
        let debug = self.debug.as_deref().map_or(Ok(&[][..]), DebugInfo::encoded)?;
        write_machine(&self.machine, out.blob(debug)?)
    }

    /// Completes a restoration that has replaced the machine's state.
    fn adopt(&mut self, port: Port, outbox: Vec<Message>, debug: Option<Arc<DebugInfo>>) {
        (self.port, self.network.outbox, self.debug) = (port, outbox, debug);
        self.network.charge_for_outbox();
        self.executor.state_replaced(&mut self.machine);
        self.rearm_probes();
    }
}
