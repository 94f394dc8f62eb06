//! What ties a VM to the fleet that runs it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use try_lock::Locked;

use super::Vm;
use super::guest::Guest;
use crate::{Error, ErrorCode};

/// What a fleet shares with its agents.
#[derive(Default)]
pub(crate) struct DirtySet {
    /// Set from the start of the fleet's run to its end, host functions included.
    pub is_running: AtomicBool,
    /// The agents that the host has changed, so that the fleet need not look at them all.
    changed: Mutex<Vec<u32>>,
    has_changes: AtomicBool,
}

impl DirtySet {
    #[inline]
    pub fn take_changed(&self) -> Vec<u32> {
        if !self.has_changes.load(Ordering::Acquire) {
            return Vec::new();
        }
        let mut changed = self.changed.lock().unwrap_or_else(PoisonError::into_inner);
        self.has_changes.store(false, Ordering::Release);
        std::mem::take(&mut changed)
    }
}

pub(crate) struct Link {
    pub id: u32,
    pub mailbox_size: usize,
    pub dirty_set: Arc<DirtySet>,
    /// Whether the `DirtySet` lists this agent already.
    pub is_changed: bool,
}

impl Guest {
    /// Tells its fleet, if it has one, that the host is changing it.
    #[inline]
    pub(super) fn note_change(&mut self) {
        if let Some(link) = &mut self.link
            && !std::mem::replace(&mut link.is_changed, true)
        {
            let mut changed = link.dirty_set.changed.lock().unwrap_or_else(PoisonError::into_inner);
            changed.push(link.id);
            link.dirty_set.has_changes.store(true, Ordering::Release);
        }
    }
}

impl Link {
    #[cold]
    pub(super) fn refusal(&self, cure: &str) -> Error {
        let message = format!("The VM is busy: it is agent {} of a fleet, so {cure}", self.id);
        Error::new(ErrorCode::Busy, message)
    }
}

impl Vm {
    /// Whether both are handles of one VM.
    #[doc(hidden)]
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// For the VM's fleet, for a moment. Accessors on other threads wait.
    #[inline]
    pub(crate) fn lock_blocking(&self) -> Locked<'_, Guest> {
        self.0.lock_blocking()
    }

    /// For an agent whose turn is near.
    #[inline(always)]
    pub(crate) fn warm(&self) {
        crate::sys::prefetch(&*self.0);
    }

    /// For the VM's fleet, for as long as it takes. Accessors on other threads are refused.
    pub(crate) fn occupy<T>(&self, work: impl FnOnce(&mut Guest) -> T) -> T {
        let mut guest = self.0.lock_for_run();
        let result = work(&mut guest);
        self.0.unlock_for_run(Some(guest));
        result
    }

    /// Makes it a VM like any other.
    pub(crate) fn leave_fleet(&self) {
        if let Ok(mut guest) = self.lock() {
            guest.link = None;
        }
    }
}
