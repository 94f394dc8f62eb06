//! What the agent instructions do, and the network of a VM that has only its host.

mod instructions;
mod lone;

pub use instructions::{Network, Outcome, Refusal};
pub use lone::LoneNetwork;
