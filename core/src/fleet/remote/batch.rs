//! What one agent sends another in one step. It is one entry of the receiver's stream.

use crate::codec::{Reader, Writer, invalid};
use crate::fleet::fields::{read_error, write_error};
use crate::flux::machine::Machine;
use crate::flux::snapshot::{StoredMachine, write_machine};
use crate::{MessageKind, Result};

/// Below these are the kinds of message, as snapshots number them.
const ANSWERS: u8 = 6;
const FULL: u8 = 8;
const ROOM: u8 = 9;
const COPY: u8 = 10;
const RESULT: u8 = 11;
const FAULT: u8 = 12;
pub const GONE: u8 = 13;

#[derive(Default)]
pub struct MessageBatch {
    /// The messages among its items.
    pub count: usize,
    pub items: Vec<u8>,
}

pub enum Item<'a> {
    Message {
        kind: MessageKind,
        value: i32,
        is_answer: bool,
    },
    /// Whether the other agent now has too many of this one's messages. Only the server sends it.
    Backlog(bool),
    /// The other agent has stopped or is removed, with whatever this one had asked of it.
    Gone,
    /// Each has the serial of the agent that delegated.
    Copy(u64, Box<StoredMachine<'a>>),
    Result(u64, Result<i32>),
}

/// Only a send or a tell can be an answer.
pub fn message(kind: MessageKind, value: i32, is_answer: bool) -> [u8; 5] {
    let [a, b, c, d] = value.to_le_bytes();
    [kind as u8 + if is_answer { ANSWERS } else { 0 }, a, b, c, d]
}

pub fn copy(serial: u64, machine: &Machine) -> Result<Vec<u8>> {
    let mut out = Writer::default();
    write_machine(machine, out.put(COPY)?.put(serial)?)?;
    Ok(out.into_bytes())
}

pub fn result(serial: u64, result: &Result<i32>) -> Result<Vec<u8>> {
    let mut out = Writer::default();
    match result {
        Ok(value) => _ = out.put(RESULT)?.put(serial)?.put(*value)?,
        Err(error) => write_error(error, out.put(FAULT)?.put(serial)?)?,
    }
    Ok(out.into_bytes())
}

/// All of an entry's items, or the reason why none can be trusted.
pub fn read(items: &[u8]) -> Result<Vec<Item<'_>>> {
    let (mut input, mut found) = (Reader::new(items), Vec::new());
    while !input.is_empty() {
        let item = match input.get()? {
            tag @ ..FULL => {
                let kind = MessageKind::ALL[usize::from(tag % ANSWERS)];
                Item::Message { kind, value: input.get()?, is_answer: tag >= ANSWERS }
            }
            tag @ (FULL | ROOM) => Item::Backlog(tag == FULL),
            GONE => Item::Gone,
            COPY => Item::Copy(input.get()?, StoredMachine::read(&mut input)?.into()),
            RESULT => Item::Result(input.get()?, Ok(input.get()?)),
            FAULT => Item::Result(input.get()?, Err(read_error(&mut input)?)),
            tag => return Err(invalid(format_args!("an item's kind cannot be {tag}"))),
        };
        crate::sys::allocation::push(&mut found, item)?;
    }
    Ok(found)
}
