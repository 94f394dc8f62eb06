//! What a fleet's snapshot and an agent's record on a server both hold.

use super::protocol::monitor::Monitor;
use super::protocol::{END, Protocol};
use crate::codec::{Reader, Writer, invalid};
use crate::{Error, ErrorCode, HostCall, MessageKind, Result};

pub const FLAGS: [bool; 2] = [false, true];

pub fn read_flag(input: &mut Reader<'_>) -> Result<bool> {
    input.choice("a flag", &FLAGS)
}

fn read_text<'a>(input: &mut Reader<'a>) -> Result<&'a str> {
    str::from_utf8(input.blob()?).map_err(|_| invalid("some text is not UTF-8"))
}

pub fn write_name(name: Option<&str>, out: &mut Writer) -> Result<()> {
    out.choice(&FLAGS, name.is_some())?.blob(name.unwrap_or("").as_bytes()).map(drop)
}

pub fn read_name<'a>(input: &mut Reader<'a>) -> Result<Option<&'a str>> {
    match read_flag(input)?.then_some(read_text(input)?) {
        Some(name) if name.len() > super::state::MAX_NAME_SIZE => {
            Err(invalid("an agent's name is too long"))
        }
        name => Ok(name),
    }
}

pub fn write_option<T>(
    item: Option<T>,
    out: &mut Writer,
    write: fn(T, &mut Writer) -> Result<()>,
) -> Result<()> {
    out.choice(&FLAGS, item.is_some())?;
    item.map_or(Ok(()), |item| write(item, out))
}

pub fn read_option<T>(
    input: &mut Reader<'_>,
    read: fn(&mut Reader<'_>) -> Result<T>,
) -> Result<Option<T>> {
    read_flag(input)?.then(|| read(input)).transpose()
}

pub fn write_error(error: &Error, out: &mut Writer) -> Result<()> {
    out.put(error.code().number())?.blob(error.message().as_bytes())?;
    out.choice(&FLAGS, error.pc().is_some())?.put(error.pc().unwrap_or(0))?;
    out.put(error.source_line().unwrap_or(0)).map(drop)
}

pub fn read_error(input: &mut Reader<'_>) -> Result<Error> {
    let number: u8 = input.get()?;
    let code = ErrorCode::ALL.iter().find(|code| code.number() == number);
    let code = code.ok_or_else(|| invalid(format_args!("an error's code cannot be {number}")))?;
    let error = Error::new(*code, read_text(input)?);
    let pc = read_flag(input)?.then_some(input.get()?);
    let line = Some(input.get()?).filter(|&line| line > 0);
    Ok(pc.into_iter().fold(error, Error::at_pc).at_line(line))
}

pub fn write_monitor(monitor: &Monitor, out: &mut Writer) -> Result<()> {
    let state = u32::try_from(monitor.state).unwrap_or(u32::MAX);
    out.blob(monitor.protocol.text.as_bytes())?.put(state).map(drop)
}

pub fn read_monitor(input: &mut Reader<'_>) -> Result<Box<Monitor>> {
    let protocol = Protocol::parse(read_text(input)?).map_err(invalid)?;
    let is_action = |state: u32| (state as usize) < protocol.actions.len();
    let state = input.valid("a protocol's state", |it| is_action(it) || it == u32::MAX)?;
    Ok(Box::new(Monitor { state: if is_action(state) { state as usize } else { END }, protocol }))
}

/// All but the function's id.
pub fn write_call(call: &HostCall, out: &mut Writer) -> Result<()> {
    out.put(call.sender)?.put(call.value)?.choice(&MessageKind::ALL, call.kind).map(drop)
}

pub fn read_call(agent: u32, input: &mut Reader<'_>) -> Result<HostCall> {
    let sender = input.valid("a call's sender", |sender: i32| sender >= 0)?.cast_unsigned();
    let (value, kind) = (input.get()?, input.choice("a call's kind", &MessageKind::ALL)?);
    Ok(HostCall { agent, sender, value, kind })
}
