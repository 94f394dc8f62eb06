//! State as bytes. `docs/snapshots.md` has the layout, which must stay readable for good.

mod legacy;
mod machine;

pub use legacy::LegacyState;
pub use machine::{StoredMachine, write_machine};
