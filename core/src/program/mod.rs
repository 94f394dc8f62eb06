//! Code with what is known about its source.

use std::sync::Arc;

/// Bytecode with its symbols, source lines and warnings. It is immutable, and cheap to clone.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Program {
    code: Arc<[u8]>,
    debug: Arc<DebugInfo>,
}

/// What a VM keeps of a program once the code is in its memory.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct DebugInfo {}

impl DebugInfo {
    pub(crate) fn address_of(&self, _label: &str) -> Option<u32> {
        None
    }

    pub(crate) fn line_at(&self, _address: i64) -> Option<u32> {
        None
    }
}

impl Program {
    /// The bytecode, with no header.
    pub fn code(&self) -> &[u8] {
        &self.code
    }

    pub(crate) fn debug_info(&self) -> &Arc<DebugInfo> {
        &self.debug
    }
}
