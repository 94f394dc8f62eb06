//! A host's side of the messages of a VM with no fleet.

use super::{Vm, word};
use crate::messaging::{QUEUE_SIZE, agent_id};
use crate::{Error, Message, MessageKind, Result, Wait};

impl Vm {
    /// Routes messages for `agent` to [`Host::call`](crate::Host::call), and returns the id as
    /// that will see it.
    pub fn bind(&self, agent: i64) -> Result<u32> {
        let id = agent_id(agent)?;
        let mut guest = self.lock()?;
        if let Some(link) = &guest.link {
            return Err(link.refusal("bind the function in the fleet"));
        }
        guest.network.bound.insert(id);
        Ok(id)
    }

    /// Lets messages for `agent` queue again, and returns the id.
    pub fn unbind(&self, agent: i64) -> Result<u32> {
        let id = agent_id(agent)?;
        self.lock()?.network.bound.remove(&id);
        Ok(id)
    }

    /// Queues a message for the VM, or answers the ask that it waits on.
    pub fn deliver(&self, sender: i64, value: i64) -> Result<()> {
        let (sender, value) = (agent_id(sender)?, word(value)?);
        let mut guest = self.lock_to_change()?;
        let size = guest.link.as_ref().map_or(QUEUE_SIZE, |link| link.mailbox_size);
        if guest.port.accept_from_host(sender, value, size) {
            Ok(())
        } else {
            Err(Error::mailbox_full(size))
        }
    }

    /// Removes and returns what the VM has sent to agents that are not bound, oldest first.
    pub fn take_messages(&self) -> Result<Vec<Message>> {
        let mut guest = self.lock()?;
        let messages = std::mem::take(&mut guest.network.outbox);
        guest.port.requests_taken(|agent| {
            let asks = |message: &Message| message.kind == MessageKind::Ask;
            messages
                .iter()
                .any(|message| asks(message) && message.to == Some(agent.cast_unsigned()))
        });
        Ok(messages)
    }

    /// What the instruction at `pc` was waiting for when the VM stopped.
    pub fn waiting_on(&self) -> Result<Option<Wait>> {
        Ok(self.lock()?.port.wait())
    }
}
