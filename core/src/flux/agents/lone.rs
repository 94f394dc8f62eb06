//! The network of a VM with no fleet: its host plays everyone else.

use std::collections::BTreeSet;

use super::{Network, Refusal};
use crate::flux::machine::Machine;
use crate::messaging::{HostCall, MAX_AGENT_ID, Message, MessageKind, Port, QUEUE_SIZE};
use crate::sys::native_memory::Charge;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LoneNetwork {
    /// The ids that have a function. The functions stay in the host, where its collector sees them.
    pub bound: BTreeSet<u32>,
    pub outbox: Vec<Message>,
    /// Sent just now, to be handed to the host before the next instruction.
    pub call: Option<HostCall>,
    /// For the longest that the outbox has been, since a host may empty it after each message.
    charge: Charge,
}

impl LoneNetwork {
    pub fn charge_for_outbox(&self) {
        self.charge.raise(self.outbox.capacity() * size_of::<Message>());
    }
}

impl Network for LoneNetwork {
    fn post(&mut self, message: Message, _: &mut Port, _: &Machine) -> Result<(), Refusal> {
        match message.to {
            Some(agent) if agent > MAX_AGENT_ID => return Err(Refusal::UnknownAgent),
            Some(agent) if message.kind != MessageKind::Publish && self.bound.contains(&agent) => {
                self.call =
                    Some(HostCall { agent, value: message.value, sender: 0, kind: message.kind });
            }
            _ if self.outbox.len() < QUEUE_SIZE => {
                self.outbox.push(message);
                self.charge_for_outbox();
            }
            _ => return Err(Refusal::Full),
        }
        Ok(())
    }
}
