//! The calls in progress. A FLUX stack has no frames to walk, so they are noted as they happen.

use std::collections::VecDeque;

/// Endless recursion in a large memory must not cost the debugger more than it does the VM.
const MAX_KEPT: usize = 1 << 20;

struct Call {
    /// The address of the instruction that called.
    site: i64,
    /// Where on the stack it left its return address.
    slot: i32,
}

/// The innermost calls that have not returned.
#[derive(Default)]
pub struct Calls {
    kept: VecDeque<Call>,
    forgotten: usize,
}

impl Calls {
    /// Notes the call at `site`, which has left the stack pointer at `sp`.
    pub fn enter(&mut self, site: i64, sp: i32) {
        self.unwind(sp.saturating_add(1));
        if self.kept.len() == MAX_KEPT {
            self.kept.pop_front();
            self.forgotten += 1;
        }
        self.kept.push_back(Call { site, slot: sp });
    }

    /// Ends each call whose return address is no longer on the stack. That is none for a `Ret`
    /// that serves as a jump, and several for one that skips its callers.
    pub fn unwind(&mut self, sp: i32) {
        while self.kept.pop_back_if(|call| call.slot < sp).is_some() {}
        if self.kept.is_empty() {
            self.forgotten = 0;
        }
    }

    pub fn depth(&self) -> usize {
        self.kept.len() + self.forgotten
    }

    /// The addresses of the calls, innermost first.
    pub fn sites(&self) -> impl Iterator<Item = i64> {
        self.kept.iter().rev().map(|call| call.site)
    }
}
