//! One agent as bytes on the server, and back. `docs/redis.md` has the layout.

use std::collections::BTreeMap;

use super::PeerState;
use crate::codec::{Envelope, Reader, Writer};
use crate::fleet::delivery::FIRST_TEMPORARY_ID;
use crate::fleet::delivery::delegation::Job;
use crate::fleet::fields::{
    FLAGS, read_call, read_error, read_flag, read_monitor, read_name, read_option,
};
use crate::fleet::fields::{write_call, write_error, write_monitor, write_name, write_option};
use crate::fleet::member::{Activity, Function, Member};
use crate::fleet::state::FleetState;
use crate::flux::snapshot::{StoredMachine, write_machine};
use crate::flux::vm::Stored;
use crate::messaging::MAX_AGENT_ID;
use crate::{HostCall, Result};

const ENVELOPE: Envelope = Envelope { magic: *b"\x89FLUXAG\n", version: 1, subject: "an agent" };

pub fn write_ids<'a>(
    mut ids: impl ExactSizeIterator<Item = &'a u32>,
    out: &mut Writer,
) -> Result<()> {
    out.size(ids.len())?;
    ids.try_for_each(|&id| out.put(id).map(drop))
}

pub fn read_ids<C: FromIterator<u32>>(input: &mut Reader<'_>) -> Result<C> {
    (0..input.count("the number of ids", 4, usize::MAX)?).map(|_| input.get()).collect()
}

impl FleetState {
    /// The calls of a function that have not returned.
    fn calls_of(&self, id: u32) -> impl Iterator<Item = &HostCall> {
        let in_progress = self.remote.iter().flat_map(|remote| &remote.call);
        let has_any = self.functions.get(&id).is_some_and(|function| function.unread > 0);
        in_progress
            .chain(self.calls.iter().take_while(move |_| has_any))
            .filter(move |call| call.agent == id)
    }

    /// How many of each sender's messages the agent holds unread. Clients count as one.
    pub fn count_unread(&mut self, id: u32) -> BTreeMap<u32, usize> {
        let mut counts = BTreeMap::new();
        let count = |sender: u32| *counts.entry(sender.min(FIRST_TEMPORARY_ID)).or_default() += 1;
        match self.members.get(id) {
            Some(member) => member.vm.lock_blocking().port.senders().for_each(count),
            None => self.calls_of(id).map(|call| call.sender).for_each(count),
        }
        let foreign =
            counts.iter().filter(|(sender, _)| !self.hosts(**sender)).map(|it| it.1).sum();
        self.members.get_mut(id).into_iter().for_each(|member| member.foreign = foreign);
        counts
    }

    pub fn record(&mut self, id: u32) -> Result<Vec<u8>> {
        let mut unspawned = std::mem::take(&mut self.remote().peer_state(id).unspawned);
        unspawned.retain(|&id| !self.hosts(id) && self.metadata(id).is_none());
        self.remote().peer_state(id).unspawned = unspawned;
        let peer_state =
            &self.remote.as_ref().expect("the fleet has joined a server").peer_states[&id];
        ENVELOPE.seal(512, |out| {
            write_name(self.names[&id].as_deref(), out.put(id)?)?;
            for ids in [&peer_state.askers, &peer_state.full, &peer_state.unspawned] {
                write_ids(ids.iter(), out)?;
            }
            let member = self.members.get(id);
            out.choice(&FLAGS, member.is_some())?;
            match member {
                Some(member) => self.write_vm(member, out),
                None => {
                    out.size(self.calls_of(id).count())?;
                    self.calls_of(id).try_for_each(|call| write_call(call, out))
                }
            }
        })
    }

    fn write_vm(&self, member: &Member, out: &mut Writer) -> Result<()> {
        member.vm.lock_blocking().write(out.put(member.serial)?)?;
        out.choice(&FLAGS, member.activity == Activity::Stopped)?;
        write_option(member.fault.as_ref(), out, write_error)?;
        write_option(member.monitor.as_deref(), out, write_monitor)?;
        write_ids(member.workers.iter(), out)?;
        let turns = self.schedule.round.iter().filter(|turn| turn.id == member.id);
        let jobs = Vec::from_iter(turns.flat_map(|turn| &turn.job).chain(&member.jobs));
        out.size(jobs.len())?;
        jobs.iter()
            .try_for_each(|job| write_machine(&job.machine, out.put(job.sender)?.put(job.serial)?))
    }

    /// Takes an agent on from its record. If that fails, nothing changes.
    pub fn install(&mut self, id: u32, record: &[u8]) -> Result<()> {
        let mut input = ENVELOPE.open(record)?;
        input.valid("the agent's id", |stored: u32| stored == id)?;
        let name = read_name(&mut input)?;
        let peer_state = PeerState {
            askers: read_ids(&mut input)?,
            full: read_ids(&mut input)?,
            unspawned: read_ids(&mut input)?,
        };
        if read_flag(&mut input)? {
            self.install_vm(id, name, input)?;
        } else {
            let calls = (0..input.count("the number of calls", 9, usize::MAX)?)
                .map(|_| read_call(id, &mut input));
            let calls = calls.collect::<Result<Vec<_>>>()?;
            input.finish()?;
            self.names.insert(id, name.map(Box::from));
            self.functions.insert(id, Function { unread: 0 });
            calls.into_iter().for_each(|call| self.queue_call(call));
        }
        self.remote().peer_states.insert(id, peer_state);
        self.remote().has_new_agent = true;
        // So that its next commit writes the metadata, with this process's size of mailbox.
        self.remote().directory.remove(&id);
        self.wake_waiters(id);
        Ok(())
    }

    fn install_vm(&mut self, id: u32, name: Option<&str>, mut input: Reader<'_>) -> Result<()> {
        let serial = input.get()?;
        let guest = Stored::read_fields(&mut input)?.build(self.engine)?;
        let (is_stopped, fault) = (read_flag(&mut input)?, read_option(&mut input, read_error)?);
        let (monitor, workers) = (read_option(&mut input, read_monitor)?, read_ids(&mut input)?);
        let jobs = (0..input.count("the number of jobs", 12, usize::MAX)?).map(|_| {
            let (sender, serial) =
                (input.valid("a job's sender", |id| id <= MAX_AGENT_ID)?, input.get()?);
            Job::new(sender, serial, StoredMachine::read(&mut input)?.build()?, self.engine)
        });
        let jobs = jobs.collect::<Result<_>>()?;
        input.finish()?;
        let member = self.enrol(id, name, guest);
        (member.serial, member.fault, member.monitor, member.workers) =
            (serial, fault, monitor, workers);
        if is_stopped {
            member.activity = Activity::Stopped;
        } else {
            member.jobs = jobs;
            self.schedule(id);
        }
        self.count_unread(id);
        Ok(())
    }
}
