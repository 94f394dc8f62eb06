//! Stacks for long trips into a module, whose native calls can go deeper than a small thread of the
//! host allows. They are kept for the next trip, in whichever thread.

use try_lock::TryLock;

use crate::sys::own_stack::OwnStack;

/// With more threads in long trips than this, the others take short ones.
const MAX_STACKS: usize = 64;

static STACKS: [TryLock<Option<OwnStack>>; MAX_STACKS] = [const { TryLock::new(None) }; MAX_STACKS];

/// Runs `work` on a stack of its own, or says that there is none.
pub fn on_deep_stack<T>(work: impl FnOnce() -> T) -> Option<T> {
    let mut slot = STACKS.iter().find_map(TryLock::try_lock)?;
    if slot.is_none() {
        *slot = OwnStack::new().ok();
    }
    Some(slot.as_mut()?.run(work))
}
