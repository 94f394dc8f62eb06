//! Taking agents on, and giving them up.

use redis::Value;

use super::commit::ReleaseReason;
use super::exchange::{ResyncCause, Saving};
use super::lua::{CLAIM, Part, RELEASE, arguments};
use super::{Lease, RedisBackend, random};
use crate::fleet::remote::metadata::Stage;
use crate::fleet::state::{FleetState, unknown};
use crate::flux::vm::Guest;
use crate::sys::float_mode::in_default_mode;
use crate::{Error, ErrorCode, Host, NoHost, Result, Vm, printable};

/// A new agent's row, the rest of its metadata, and its record.
#[derive(Default)]
pub struct NewAgent(String, Vec<u8>, Vec<u8>);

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

impl RedisBackend {
    pub(super) fn spawn(
        &mut self,
        fleet: &mut FleetState,
        id: u32,
        name: Option<&str>,
        guest: Guest,
    ) -> Result<Vm> {
        let mut staging = fleet.staging();
        staging.enrol(id, name, guest).serial = u64::from_le_bytes(random()?);
        self.store(fleet, "spawn", id, staging)?;
        Ok(fleet.member(id).vm.clone())
    }

    /// A function that is stored already goes on with the calls that it has queued.
    pub(super) fn bind(
        &mut self,
        fleet: &mut FleetState,
        id: u32,
        name: Option<&str>,
    ) -> Result<()> {
        let mut staging = fleet.staging();
        staging.bind(id, name)?;
        self.store(fleet, "bind", id, staging)
    }

    /// The agent is made in a staging fleet, so that nothing changes here if the server refuses it.
    fn store(
        &mut self,
        fleet: &mut FleetState,
        purpose: &str,
        id: u32,
        mut staging: FleetState,
    ) -> Result<()> {
        let (metadata, name) = (staging.own_metadata(id), staging.names[&id].clone());
        if fleet.hosts(id) {
            let agent = fleet.describe(id);
            return Err(Error::invalid_argument(format_args!(
                "the fleet has {agent} already, and this process runs it, so there is no need to resume it"
            )));
        }
        let new_agent = NewAgent(metadata.row(), metadata.details()?, staging.record(id)?);
        let stored = self.claim(fleet, purpose, id, &new_agent)?;
        self.take_on(fleet, id, stored.as_ref().unwrap_or(&new_agent.2))?;
        if stored.is_none() {
            fleet.remote().directory.insert(id, metadata);
        } else if name.is_some() {
            fleet.names.insert(id, name);
        }
        Ok(())
    }

    pub(super) fn resume(&mut self, fleet: &mut FleetState, id: u32) -> Result<Vm> {
        if !fleet.members.contains(id) {
            let record = self.claim(fleet, "resume", id, &NewAgent::default())?;
            self.take_on(fleet, id, &record.unwrap_or_default())?;
        }
        fleet.members.get(id).map(|member| member.vm.clone()).ok_or_else(|| unknown(id))
    }

    pub(super) fn remove(&mut self, fleet: &mut FleetState, id: u32) -> Result<()> {
        if fleet.hosts(id) {
            // What it has sent goes before the news of its removal.
            self.flush(fleet, &mut NoHost)?;
        } else if let Some(record) = self.claim(fleet, "remove", id, &NewAgent::default())? {
            // Its record says who waits for it. One that is damaged can be removed all the same.
            let _ = fleet.install(id, &record);
        }
        if fleet.hosts(id) {
            fleet.remove(id)?;
        }
        self.depart(fleet, id, ReleaseReason::Removed);
        self.flush(fleet, &mut NoHost)
    }

    /// Gives the record, if the server had one.
    fn claim(
        &mut self,
        fleet: &mut FleetState,
        purpose: &str,
        id: u32,
        new_agent: &NewAgent,
    ) -> Result<Option<Vec<u8>>> {
        self.flush(fleet, &mut NoHost)?;
        let reply = loop {
            let Lease { token, has_lease, .. } = &self.lease;
            let reply = self.request_claim(
                (&token.clone(), *has_lease),
                purpose,
                id,
                new_agent,
                &mut NoHost,
            )?;
            if Part(&reply).at(0).text() != "revoked" || !self.lease.has_lease {
                break reply;
            }
            self.recover(fleet, ResyncCause::Revoked, &mut NoHost)?;
        };
        let (reply, invalid) = (Part(&reply), Error::invalid_argument);
        Err(match (reply.at(0).text(), Stage::named(reply.at(1).bytes())) {
            ("ok", _) => {
                self.lease.has_lease = true;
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
        NewAgent(row, metadata, record): &NewAgent,
        host: &mut H,
    ) -> Result<Value, H::Error> {
        loop {
            self.requests += 1;
            let mut arguments = arguments!(&self.client, self.requests, token, !has_lease);
            arguments.arg(self.lease_millis()).arg(&self.label).arg(purpose).arg(id);
            arguments.arg(&self.lease.token).arg(row).arg(metadata).arg(record);
            let reply = self.call(&CLAIM, &arguments, host)?;
            if Part(&reply).at(0).text() != "again" {
                return Ok(reply);
            }
        }
    }

    fn take_on(&mut self, fleet: &mut FleetState, id: u32, record: &[u8]) -> Result<()> {
        if let Err(error) = self.install(fleet, id, record) {
            // If this fails, the next commit does it.
            let _ = self.exchange(fleet, Saving::Everything, &mut NoHost);
            return Err(error);
        }
        Ok(())
    }

    /// An agent that cannot be installed departs.
    pub(super) fn install(&mut self, fleet: &mut FleetState, id: u32, record: &[u8]) -> Result<()> {
        let Err(error) = fleet.install(id, record) else { return Ok(()) };
        if error.code() != ErrorCode::InvalidSnapshot {
            self.depart(fleet, id, ReleaseReason::Released);
            return Err(error);
        }
        self.depart(fleet, id, ReleaseReason::Damaged(error.message().into()));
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
        fleet: &mut FleetState,
        host: &mut H,
    ) -> Result<(), H::Error> {
        let saved = self.has_unsaved(fleet).then(|| self.exchange(fleet, Saving::Everything, host));
        let cause = saved.transpose()?.flatten();
        if self.requests > 0 {
            // A request that had no reply may still arrive, and needs the receipt to be refused.
            let client = if self.connection.unanswered == 0 { &self.client } else { "" };
            let arguments =
                arguments!(&self.lease.token, client, Vec::from_iter(fleet.names.keys()));
            self.call(&RELEASE, &arguments, host)?;
        }
        self.connection.hang_up();
        (self.is_closed, *fleet) = (true, fleet.emptied());
        let fate = "It is closed, and what it had not committed is undone";
        cause.map_or(Ok(()), |cause| Err(cause.error(fate).into()))
    }
}
