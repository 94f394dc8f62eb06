//! Taking agents on, and giving them up.

use redis::Value;

use super::commit::Departure;
use super::exchange::{Break, Saving};
use super::script::{CLAIM, Part, RELEASE, arguments};
use super::{Station, Tenure, random};
use crate::fleet::directory::{Society, unknown};
use crate::fleet::remote::card::Stage;
use crate::flux::vm::Guest;
use crate::sys::float_mode::in_default_mode;
use crate::{Error, ErrorCode, Host, NoHost, Result, Vm, printable};

/// A new agent's row, the rest of its card, and its record.
#[derive(Default)]
pub struct Newcomer(String, Vec<u8>, Vec<u8>);

pub fn held(subject: impl std::fmt::Display, reply: Part<'_>) -> Error {
    let label = printable(reply.at(1).bytes());
    let left = in_default_mode(|| (reply.at(2).count() as f64 / 1000.0).to_string());
    Error::new(
        ErrorCode::Busy,
        format!(
            "{subject} is held by the process {label}, whose lease lapses in {left} s unless it is renewed"
        ),
    )
}

impl Station {
    pub(super) fn spawn(
        &mut self,
        society: &mut Society,
        id: u32,
        name: Option<&str>,
        guest: Guest,
    ) -> Result<Vm> {
        let mut nursery = society.nursery();
        nursery.enrol(id, name, guest).serial = u64::from_le_bytes(random()?);
        self.store(society, "spawn", id, nursery)?;
        Ok(society.member(id).vm.clone())
    }

    /// A function that is stored already goes on with the calls that it has queued.
    pub(super) fn bind(
        &mut self,
        society: &mut Society,
        id: u32,
        name: Option<&str>,
    ) -> Result<()> {
        let mut nursery = society.nursery();
        nursery.bind(id, name)?;
        self.store(society, "bind", id, nursery)
    }

    /// The agent is made in a society apart, so that nothing changes here if the server refuses it.
    fn store(
        &mut self,
        society: &mut Society,
        purpose: &str,
        id: u32,
        mut nursery: Society,
    ) -> Result<()> {
        let (card, name) = (nursery.own_card(id), nursery.names[&id].clone());
        if society.hosts(id) {
            let agent = society.describe(id);
            return Err(Error::invalid_argument(format_args!(
                "the fleet has {agent} already, and this process runs it, so there is no need to resume it"
            )));
        }
        let newcomer = Newcomer(card.row(), card.details()?, nursery.record(id)?);
        let stored = self.claim(society, purpose, id, &newcomer)?;
        self.take_on(society, id, stored.as_ref().unwrap_or(&newcomer.2))?;
        if stored.is_none() {
            society.outpost().cards.insert(id, card);
        } else if name.is_some() {
            society.names.insert(id, name);
        }
        Ok(())
    }

    pub(super) fn resume(&mut self, society: &mut Society, id: u32) -> Result<Vm> {
        if !society.members.contains(id) {
            let record = self.claim(society, "resume", id, &Newcomer::default())?;
            self.take_on(society, id, &record.unwrap_or_default())?;
        }
        society.members.get(id).map(|member| member.vm.clone()).ok_or_else(|| unknown(id))
    }

    pub(super) fn remove(&mut self, society: &mut Society, id: u32) -> Result<()> {
        if society.hosts(id) {
            // What it has sent goes before the news of its removal.
            self.flush(society, &mut NoHost)?;
        } else if let Some(record) = self.claim(society, "remove", id, &Newcomer::default())? {
            // Its record says who waits for it. One that is damaged can be removed all the same.
            let _ = society.install(id, &record);
        }
        if society.hosts(id) {
            society.remove(id)?;
        }
        self.depart(society, id, Departure::Removed);
        self.flush(society, &mut NoHost)
    }

    /// Gives the record, if the server had one.
    fn claim(
        &mut self,
        society: &mut Society,
        purpose: &str,
        id: u32,
        newcomer: &Newcomer,
    ) -> Result<Option<Vec<u8>>> {
        self.flush(society, &mut NoHost)?;
        let reply = loop {
            let Tenure { token, has_lease, .. } = &self.tenure;
            let reply = self.request_claim(
                (&token.clone(), *has_lease),
                purpose,
                id,
                newcomer,
                &mut NoHost,
            )?;
            if Part(&reply).at(0).text() != "revoked" || !self.tenure.has_lease {
                break reply;
            }
            self.recover(society, Break::Revoked, &mut NoHost)?;
        };
        let (reply, invalid) = (Part(&reply), Error::invalid_argument);
        Err(match (reply.at(0).text(), Stage::named(reply.at(1).bytes())) {
            ("ok", _) => {
                self.tenure.has_lease = true;
                return Ok(reply.at(1).optional_bytes().map(Vec::from));
            }
            ("held", _) => held(format_args!("Agent {id}"), reply),
            ("stored", Some(Stage::Function)) => invalid(format!(
                "the server has agent {id} already, as a host function: bind it to resume it, or remove it"
            )),
            ("stored", _) => {
                invalid(format!("the server has agent {id} already: resume it, or remove it"))
            }
            ("vacant", Some(Stage::Damaged)) => Error::invalid_snapshot(format_args!(
                "that of agent {id} was damaged and is set aside; spawn the agent again"
            )),
            ("vacant", _) => unknown(id),
            _ => self.unexpected(),
        })
    }

    pub(super) fn request_claim<H: Host>(
        &mut self,
        (token, has_lease): (&str, bool),
        purpose: &str,
        id: u32,
        Newcomer(row, card, record): &Newcomer,
        host: &mut H,
    ) -> Result<Value, H::Error> {
        loop {
            self.requests += 1;
            let mut arguments = arguments!(&self.client, self.requests, token, !has_lease);
            arguments.arg(self.lease_millis()).arg(&self.label).arg(purpose).arg(id);
            arguments.arg(&self.tenure.token).arg(row).arg(card).arg(record);
            let reply = self.call(&CLAIM, &arguments, host)?;
            if Part(&reply).at(0).text() != "again" {
                return Ok(reply);
            }
        }
    }

    fn take_on(&mut self, society: &mut Society, id: u32, record: &[u8]) -> Result<()> {
        if let Err(error) = self.install(society, id, record) {
            // If this fails, the next commit does it.
            let _ = self.exchange(society, Saving::Everything, &mut NoHost);
            return Err(error);
        }
        Ok(())
    }

    /// An agent that cannot be installed departs.
    pub(super) fn install(&mut self, society: &mut Society, id: u32, record: &[u8]) -> Result<()> {
        let Err(error) = society.install(id, record) else { return Ok(()) };
        if error.code() != ErrorCode::InvalidSnapshot {
            self.depart(society, id, Departure::Released);
            return Err(error);
        }
        self.depart(society, id, Departure::Damaged(error.message().into()));
        Err(Error::new(
            error.code(),
            format!(
                "{error}. That of agent {id} is now set aside, and its messages queue until it is spawned again"
            ),
        ))
    }

    /// If the server cannot be reached, it stays open and nothing is lost.
    pub(super) fn close<H: Host>(
        &mut self,
        society: &mut Society,
        host: &mut H,
    ) -> Result<(), H::Error> {
        let saved =
            self.has_unsaved(society).then(|| self.exchange(society, Saving::Everything, host));
        let cause = saved.transpose()?.flatten();
        if self.requests > 0 {
            // A request that had no reply may still arrive, and needs the receipt to be refused.
            let client = if self.connection.unanswered == 0 { &self.client } else { "" };
            let arguments =
                arguments!(&self.tenure.token, client, Vec::from_iter(society.names.keys()));
            self.call(&RELEASE, &arguments, host)?;
        }
        self.connection.hang_up();
        (self.is_closed, *society) = (true, society.emptied());
        let fate = "It is closed, and what it had not committed is undone";
        cause.map_or(Ok(()), |cause| Err(cause.error(fate).into()))
    }
}
