//! What a host sees of an agent's traffic.

use crate::{Error, Result};

pub const MAX_AGENT_ID: u32 = (1 << 30) - 1;

/// Checks an id that a host or a register supplied.
pub fn agent_id(id: i64) -> Result<u32> {
    valid_id(id).ok_or_else(|| {
        Error::invalid_argument(format_args!("an agent's id is from 0 to {MAX_AGENT_ID}, not {id}"))
    })
}

pub(super) fn valid_id(id: i64) -> Option<u32> {
    u32::try_from(id).ok().filter(|&id| id <= MAX_AGENT_ID)
}

/// The instruction that sent a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MessageKind {
    /// `ASend`
    Send,
    /// `ATell`
    Tell,
    /// `AAsk`
    Ask,
    /// `ADelegate`; the value is the address.
    Delegate,
    /// `ABroadcast`
    Broadcast,
    /// `APublish`
    Publish,
}

impl MessageKind {
    /// In the order that snapshots number them.
    pub(crate) const ALL: [Self; 6] =
        [Self::Send, Self::Tell, Self::Ask, Self::Delegate, Self::Broadcast, Self::Publish];

    /// The kind's name in lower case.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Send => "send",
            Self::Tell => "tell",
            Self::Ask => "ask",
            Self::Delegate => "delegate",
            Self::Broadcast => "broadcast",
            Self::Publish => "publish",
        }
    }

    /// Whether the sender waits for room, and faults where there is no receiver.
    pub(crate) const fn is_never_lost(self) -> bool {
        matches!(self, Self::Send | Self::Ask | Self::Delegate)
    }
}

/// A message that a VM sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Message {
    /// The receiver: the channel for a publish, and none for a broadcast.
    pub to: Option<u32>,
    /// How it was sent.
    pub kind: MessageKind,
    /// What it carries.
    pub value: i32,
}

/// A message for one of the host's functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HostCall {
    /// The id that the function is bound to.
    pub agent: u32,
    /// What the message carries.
    pub value: i32,
    /// Who sent it. A VM with no fleet is agent 0.
    pub sender: u32,
    /// How it was sent.
    pub kind: MessageKind,
}

/// What a waiting instruction needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WaitKind {
    /// A message.
    Recv,
    /// An answer.
    Ask,
    /// Room for its message.
    Send,
}

impl WaitKind {
    /// The kind's name in lower case.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Recv => "recv",
            Self::Ask => "ask",
            Self::Send => "send",
        }
    }
}

/// Why a VM cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wait {
    /// What it needs.
    pub kind: WaitKind,
    /// From whom; none means anyone.
    pub agent: Option<i32>,
}
