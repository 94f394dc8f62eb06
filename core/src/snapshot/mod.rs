//! State as bytes. `docs/snapshots.md` has the layout, which must stay readable for good.

mod codec;
mod legacy;
mod machine;

pub use codec::{Envelope, Reader, Writer, invalid};
pub use legacy::LegacyState;
pub use machine::{StoredMachine, write_machine};
