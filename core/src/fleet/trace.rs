//! The latest messages, and their diagram.

use std::collections::{BTreeSet, VecDeque};
use std::fmt::Write;

use super::delivery::FIRST_TEMPORARY_ID;
use super::state::Names;
use crate::sys::native_memory::Charge;
use crate::{Error, MessageKind, Result};

pub const MAX_TRACE_LIMIT: usize = 1 << 20;

/// One message to one receiver. A broadcast or a publish makes one for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TracedMessage {
    /// The sender.
    pub from: u32,
    /// The receiver, as the bits of the register that named it.
    pub to: u32,
    /// A host function's reply is a tell. A delegation and its result are both delegates.
    pub kind: MessageKind,
    /// What it carries.
    pub value: i32,
    /// Whether it could not be delivered.
    pub is_dropped: bool,
}

#[derive(Default)]
pub struct Trace {
    pub limit: usize,
    pub messages: VecDeque<TracedMessage>,
    /// Those that later ones have pushed out.
    pub forgotten: u64,
    charge: Charge,
}

impl Trace {
    pub fn set_limit(&mut self, limit: i64) -> Result<()> {
        self.limit =
            usize::try_from(limit).ok().filter(|&it| it <= MAX_TRACE_LIMIT).ok_or_else(|| {
                Error::invalid_argument(format_args!(
                    "a trace keeps from 0 to {MAX_TRACE_LIMIT} messages, not {limit}"
                ))
            })?;
        let excess = self.messages.len().saturating_sub(self.limit);
        self.messages.drain(..excess);
        self.messages.shrink_to_fit();
        self.reweigh();
        self.forgotten = if self.limit == 0 { 0 } else { self.forgotten + excess as u64 };
        Ok(())
    }

    #[inline]
    pub fn record(&mut self, message: TracedMessage) {
        if self.limit == 0 {
            return;
        }
        if self.messages.len() == self.limit {
            self.messages.pop_front();
            self.forgotten += 1;
        }
        self.messages.push_back(message);
        self.reweigh();
    }

    #[inline]
    fn reweigh(&self) {
        self.charge.set(self.messages.capacity() * size_of::<TracedMessage>());
    }

    pub fn diagram(&self, names: &Names) -> String {
        // All of the host's asks share one column.
        let is_temporary = |id: u32| id >= FIRST_TEMPORARY_ID && id.cast_signed() >= 0;
        let column = |id: u32| if is_temporary(id) { FIRST_TEMPORARY_ID } else { id };
        let ends = self.messages.iter().flat_map(|message| [message.from, message.to]);
        let columns = BTreeSet::from_iter(ends.map(column));
        let mut out = String::from("sequenceDiagram\n");
        for &id in &columns {
            _ = match names.get(&id) {
                Some(Some(name)) => {
                    writeln!(out, "    participant a{id} as {} ({id})", as_text(name))
                }
                _ if is_temporary(id) => writeln!(out, "    participant a{id} as host"),
                _ => writeln!(out, "    participant a{id} as agent {}", id.cast_signed()),
            };
        }
        if let (Some(first), 1..) = (columns.first(), self.forgotten) {
            _ = writeln!(
                out,
                "    Note over a{first}: earlier messages left out, {}",
                self.forgotten
            );
        }
        for &TracedMessage { from, to, kind, value, is_dropped } in &self.messages {
            let (arrow, remark) = if is_dropped { ("-x", " (dropped)") } else { ("->>", "") };
            _ = writeln!(
                out,
                "    a{}{arrow}a{}: {} {value}{remark}",
                column(from),
                column(to),
                kind.name()
            );
        }
        out
    }
}

/// Whatever Mermaid or HTML could take for syntax becomes an entity.
fn as_text(name: &str) -> String {
    let escape = |it: char| match it {
        _ if it.is_alphanumeric() || it == ' ' => it.to_string(),
        _ if it.is_control() => "#65533;".into(),
        _ => format!("#{};", u32::from(it)),
    };
    name.chars().map(escape).collect()
}
