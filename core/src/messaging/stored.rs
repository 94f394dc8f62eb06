//! An agent's messages, wait, trust and channels in a snapshot.

use super::message::valid_id;
use super::port::MAX_TRUSTED;
use super::{MailboxEntry, Message, MessageKind, Pending, Port, QUEUE_SIZE, Request};
use crate::Result;
use crate::codec::{Reader, Writer};
use crate::sys::allocation;

impl Port {
    /// A wait that a call has suspended is left out, as from a copy.
    pub fn write(&self, out: &mut Writer) -> Result<()> {
        let (kind, agent, answer): (u8, _, _) = match self.pending {
            None => (0, 0, 0),
            Some(Pending::Receive(None)) => (1, 0, 0),
            Some(Pending::Receive(Some(agent))) => (2, agent, 0),
            Some(Pending::Room(agent)) => (3, agent, 0),
            Some(Pending::Ask(agent, Request::Queued)) => (4, agent, 0),
            Some(Pending::Ask(agent, Request::Taken)) => (5, agent, 0),
            Some(Pending::Ask(agent, Request::Answered(answer))) => (6, agent, answer),
        };
        out.put(kind)?.put(agent)?.put(answer)?.size(self.mailbox.len())?;
        for &MailboxEntry { sender, value, is_request } in self.mailbox.iter() {
            out.put(if is_request { !sender } else { sender })?.put(value)?;
        }
        out.size(self.trust.len())?;
        for (&agent, &level) in &self.trust {
            out.put(agent)?.put(level)?;
        }
        out.size(self.channels.len())?;
        self.channels.iter().try_for_each(|&channel| out.put(channel).map(drop))
    }

    pub fn read(input: &mut Reader<'_>) -> Result<Self> {
        let kind = input.valid("the kind of wait", |kind: u8| kind <= 6)?;
        let (agent, answer) = (input.get()?, input.get()?);
        let mut port = Self::default();
        port.pending = match kind {
            0 => None,
            1 => Some(Pending::Receive(None)),
            2 => Some(Pending::Receive(Some(agent))),
            3 => Some(Pending::Room(agent)),
            4 => Some(Pending::Ask(agent, Request::Queued)),
            5 => Some(Pending::Ask(agent, Request::Taken)),
            _ => Some(Pending::Ask(agent, Request::Answered(answer))),
        };
        // An awaited message gets into a full mailbox, so there is no exact limit.
        let count = input.count("the number of unread messages", 8, usize::MAX)?;
        let mut entries = allocation::with_capacity(count)?;
        for _ in 0..count {
            let (sender, value): (i32, _) = (input.get()?, input.get()?);
            entries.push(MailboxEntry {
                sender: sender.max(!sender),
                value,
                is_request: sender < 0,
            });
        }
        port.mailbox = entries.into();
        for _ in 0..input.count("the number of trusted agents", 5, MAX_TRUSTED as usize)? {
            port.trust
                .insert(input.get()?, input.valid("a level of trust", |level: u8| level > 0)?);
        }
        port.charge_for_trust();
        for _ in 0..input.count("the number of channels", 1, 256)? {
            port.channels.insert(input.get()?);
        }
        Ok(port)
    }
}

impl Message {
    pub(crate) fn write_all(messages: &[Self], out: &mut Writer) -> Result<()> {
        out.size(messages.len())?;
        for message in messages {
            out.choice(&MessageKind::ALL, message.kind)?
                .put(message.to.unwrap_or(0))?
                .put(message.value)?;
        }
        Ok(())
    }

    pub(crate) fn read_all(input: &mut Reader<'_>) -> Result<Vec<Self>> {
        let count = input.count("the number of sent messages", 9, QUEUE_SIZE)?;
        let read = |_| {
            let kind = input.choice("a message's kind", &MessageKind::ALL)?;
            let to =
                input.valid("a message's receiver", |to: u32| valid_id(to.into()).is_some())?;
            let to = (kind != MessageKind::Broadcast).then_some(to);
            Ok(Self { to, kind, value: input.get()? })
        };
        (0..count).map(read).collect()
    }
}
