//! Messages between agents, and each agent's mailbox. Nothing here knows an instruction.

mod mailbox;
mod message;
mod port;
mod stored;

pub use mailbox::MailboxEntry;
pub use message::{HostCall, MAX_AGENT_ID, Message, MessageKind, Wait, WaitKind, agent_id};
pub use port::{Delivery, MAX_TRUSTED, Pending, Port, Request};

/// The most messages that a lone VM's mailbox or outbox holds, and a fleet's default for a mailbox.
pub const QUEUE_SIZE: usize = 1024;
