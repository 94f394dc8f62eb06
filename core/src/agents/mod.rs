//! Messages: what the agent instructions do, and the network of a VM that has only its host.

mod instructions;
mod lone;
mod mailbox;
mod message;
mod port;
mod stored;

pub use instructions::{Network, Outcome, Refusal};
pub use lone::{HostCall, LoneNetwork};
pub use mailbox::Letter;
pub use message::{MAX_AGENT_ID, Message, MessageKind, Wait, WaitKind, agent_id};
pub use port::{Delivery, Port};

/// The messages that a queue holds.
pub const QUEUE_SIZE: usize = 1024;
