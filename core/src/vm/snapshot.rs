//! A VM's whole state as bytes, and back.

use std::sync::Arc;

use super::Vm;
use super::guest::Guest;
use crate::agents::Port;
use crate::program::DebugInfo;
use crate::snapshot::{Envelope, LegacyState, StoredMachine, invalid, write_machine};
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
        let debug = guest.debug.as_deref().map_or(Ok(&[][..]), DebugInfo::encoded)?;
        ENVELOPE.seal(256 + debug.len(), |out| {
            guest.port.write(out)?;
            Message::write_all(&guest.network.outbox, out)?;
            write_machine(&guest.machine, out.blob(debug)?)
        })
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
        let size = stored.machine.memory_size;
        match max_memory {
            Some(limit @ ..0) => Err(Error::invalid_argument(format_args!(
                "a limit on memory cannot be negative, as {limit} is"
            ))),
            Some(limit) if i64::from(size) > limit => Err(invalid(format_args!(
                "it has {size} bytes of memory, which exceeds the limit of {limit}"
            ))),
            _ => {
                let debug = stored.debug_info()?;
                let mut guest = Guest::around(stored.machine.build()?, engine)?;
                guest.adopt(stored.port, stored.outbox, debug);
                Ok(Self::holding(guest))
            }
        }
    }

    /// For the PHP extension's `unserialize`.
    #[doc(hidden)]
    pub fn from_legacy(state: LegacyState<'_>, engine: Engine) -> Result<Self> {
        Guest::around(state.build()?, engine).map(Self::holding)
    }
}

struct Stored<'a> {
    port: Port,
    outbox: Vec<Message>,
    debug: &'a [u8],
    machine: StoredMachine<'a>,
}

impl<'a> Stored<'a> {
    fn read(snapshot: &'a [u8]) -> Result<Self> {
        let mut input = ENVELOPE.open(snapshot)?;
        let stored = Self {
            port: Port::read(&mut input)?,
            outbox: Message::read_all(&mut input)?,
            debug: input.blob()?,
            machine: StoredMachine::read(&mut input)?,
        };
        input.finish().map(|()| stored)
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
    /// Completes a restoration that has replaced the machine's state.
    fn adopt(&mut self, port: Port, outbox: Vec<Message>, debug: Option<Arc<DebugInfo>>) {
        (self.port, self.network.outbox, self.debug) = (port, outbox, debug);
        self.executor.state_replaced(&mut self.machine);
        self.rearm_probes();
    }
}
