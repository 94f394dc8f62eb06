//! Holding an agent to its protocol.

use super::{Action, Direction, END, Next, Protocol};
use crate::MessageKind;

/// The values of a choice that a violation lists.
const MAX_LISTED: usize = 8;

/// What an agent does, with the peer and then the value.
#[derive(Clone, Copy)]
pub enum ProtocolEvent {
    Send(i32, i32),
    /// A send that a receive from the same peer must follow.
    Ask(i32, i32),
    /// Looks for a message, from anyone if from none.
    Listen(Option<i32>),
    Receive(i32, i32),
    Other(MessageKind),
    Halt,
}

pub struct Monitor {
    pub protocol: Protocol,
    pub state: usize,
}

/// A failure says what was done, and what was expected.
type Verdict<T = ()> = Result<T, String>;

impl Monitor {
    pub fn new(protocol: Protocol) -> Self {
        Self { state: protocol.start, protocol }
    }

    pub fn allows(&self, event: ProtocolEvent) -> Verdict {
        self.after(self.state, event).map(drop)
    }

    pub fn follow(&mut self, event: ProtocolEvent) -> Verdict {
        self.after(self.state, event).map(|state| self.state = state)
    }

    fn after(&self, state: usize, event: ProtocolEvent) -> Verdict<usize> {
        let action = self.protocol.actions.get(state);
        let next = match (event, action) {
            (ProtocolEvent::Ask(peer, value), _) => {
                let sent = self.after(state, ProtocolEvent::Send(peer, value))?;
                return self.after(sent, ProtocolEvent::Listen(Some(peer)));
            }
            (ProtocolEvent::Halt, None) => Some(END),
            (ProtocolEvent::Listen(peer), Some(action)) => {
                action.admits(Direction::Receive, peer).then_some(state)
            }
            (ProtocolEvent::Send(peer, value), Some(action)) => {
                action.after(Direction::Send, peer, value)
            }
            (ProtocolEvent::Receive(peer, value), Some(action)) => {
                action.after(Direction::Receive, peer, value)
            }
            _ => None,
        };
        next.ok_or_else(|| {
            let expected = action.map_or("end, with no more messages".into(), Action::describe);
            format!("{}, but was expected to {expected}", event.describe())
        })
    }
}

impl Action {
    fn admits(&self, direction: Direction, peer: Option<i32>) -> bool {
        self.direction == direction && self.peer.zip(peer).is_none_or(|(own, other)| own == other)
    }

    fn after(&self, direction: Direction, peer: i32, value: i32) -> Option<usize> {
        match &self.next {
            _ if !self.admits(direction, Some(peer)) => None,
            Next::Always(state) => Some(*state),
            Next::ByValue(branches) => branches.get(&value).copied(),
        }
    }

    fn describe(&self) -> String {
        let values = match &self.next {
            Next::Always(_) => String::new(),
            Next::ByValue(branches) => {
                let mut listed =
                    Vec::from_iter(branches.keys().take(MAX_LISTED).map(i32::to_string));
                listed
                    .extend((branches.len() > MAX_LISTED).then(|| "another of its choice".into()));
                listed.join(" or ") + " "
            }
        };
        match self.direction {
            Direction::Send => format!("send {values}to {}", name(self.peer)),
            Direction::Receive => format!("receive {values}from {}", name(self.peer)),
        }
    }
}

impl ProtocolEvent {
    fn describe(self) -> String {
        match self {
            Self::Send(peer, value) | Self::Ask(peer, value) => {
                format!("sent {value} to agent {peer}")
            }
            Self::Listen(peer) => format!("waited to receive from {}", name(peer)),
            Self::Receive(peer, value) => format!("received {value} from agent {peer}"),
            Self::Other(kind) => format!("tried to {}", kind.name()),
            Self::Halt => "halted".into(),
        }
    }
}

fn name(peer: Option<i32>) -> String {
    peer.map_or("any agent".into(), |id| format!("agent {id}"))
}
