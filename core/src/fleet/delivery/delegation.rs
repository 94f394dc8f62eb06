//! `ADelegate`: a copy of one agent, which another runs.

use super::Envelope;
use super::messaging_phase::TurnContext;
use crate::fleet::member::Activity;
use crate::fleet::scheduler::turn::Ending;
use crate::fleet::state::{FleetState, unknown};
use crate::flux::agents::Refusal;
use crate::flux::engine::Executor;
use crate::flux::isa::register::RV;
use crate::flux::machine::{Fault, Machine};
use crate::messaging::Port;
use crate::{Engine, Error, MessageKind, State};

pub const TRUST_NEEDED: u8 = 128;
/// An agent waits to delegate while this many copies of it are unfinished, or this much memory.
const MAX_COPIES: usize = 16;
const MAX_COPIED_BYTES: usize = 64 << 20;
/// Results are never dropped, so it waits too while they would overfill its mailbox by this many.
const MAX_EXTRA_RESULTS: usize = 64;

pub struct Job {
    pub sender: u32,
    /// The sender's, since its id may be given to another.
    pub serial: u64,
    pub machine: Machine,
    pub executor: Executor,
}

impl Job {
    pub fn new(
        sender: u32,
        serial: u64,
        machine: Machine,
        engine: Engine,
    ) -> crate::Result<Box<Self>> {
        let executor = Executor::new(engine, &machine)?;
        Ok(Box::new(Self { sender, serial, machine, executor }))
    }
}

impl TurnContext<'_> {
    pub fn delegate(
        &mut self,
        post: Envelope,
        port: &Port,
        machine: &Machine,
    ) -> Result<(), Refusal> {
        self.clear_wait_target();
        let (fleet, Envelope { from, to, value: address, .. }) = (&mut *self.fleet, post);
        if !fleet.is_alive(to) {
            return Err(Refusal::UnknownAgent);
        }
        let trust = match fleet.members.get(to) {
            Some(_) if to == from => port.trust_in(from.cast_signed()),
            Some(worker) => worker.vm.lock_blocking().port.trust_in(from.cast_signed()),
            None => fleet.trust_elsewhere(to, from).ok_or_else(|| {
                // Processes start in any order, so it waits until the worker has had a turn.
                fleet.wait_for_room(from, to);
                Refusal::Full
            })?,
        };
        if trust < TRUST_NEEDED {
            return Err(Refusal::Fault(Fault::Untrusted(to.cast_signed())));
        }
        let (size, places) = (machine.memory.size(), fleet.mailbox_size + MAX_EXTRA_RESULTS);
        let (engine, sender) = (fleet.engine, fleet.member(from));
        let most = (MAX_COPIED_BYTES / size as usize).clamp(1, MAX_COPIES);
        let (copies, serial) = (sender.workers.len(), sender.serial);
        if copies >= most || copies + sender.unread >= places {
            return Err(Refusal::Full);
        }
        let out_of_memory = |_| Refusal::Fault(Fault::OutOfMemory(size));
        let mut machine = machine.try_clone().map_err(out_of_memory)?;
        machine.pc = address.into();
        if fleet.members.contains(to) {
            let job = Job::new(from, serial, machine, engine).map_err(out_of_memory)?;
            fleet.member(to).jobs.push_back(job);
            fleet.schedule(to);
            fleet.touch(to);
        } else {
            fleet.export_copy(post, &machine)?;
        }
        fleet.member(from).workers.push(to);
        fleet.note(post, false);
        (self.ends_turn, self.cost) = (true, self.cost + u64::from(size / 16));
        Ok(())
    }
}

impl FleetState {
    /// What becomes of a job after a turn of `worker`'s.
    pub fn review(&mut self, worker: u32, job: Box<Job>, ending: Ending) {
        let serial = self.members.get(job.sender).map(|sender| sender.serial);
        let serial = serial.or_else(|| Some(self.metadata(job.sender)?.serial));
        let is_wanted = serial == Some(job.serial) && self.is_alive(job.sender);
        match ending {
            Ending::Faulted(error) => self.close(worker, &job, Err(error)),
            Ending::Halted => self.close(worker, &job, Ok(job.machine.gp(RV))),
            _ if is_wanted && self.is_alive(worker) => self.member(worker).jobs.push_back(job),
            _ => self.close(worker, &job, Err(unknown(worker))),
        }
    }

    /// The agent has stopped, and will finish none of its jobs.
    pub fn abandon_jobs(&mut self, worker: u32) {
        for job in std::mem::take(&mut self.member(worker).jobs) {
            self.close(worker, &job, Err(unknown(worker)));
        }
    }

    pub fn close(&mut self, worker: u32, job: &Job, result: Result<i32, Error>) {
        self.close_copy(worker, job.sender, job.serial, result);
    }

    pub fn close_copy(&mut self, worker: u32, id: u32, serial: u64, result: Result<i32, Error>) {
        if !self.hosts(id) && self.is_alive(id) {
            return self.export_result(worker, id, serial, &result);
        }
        self.touch(id);
        let sender = self.members.get_mut(id).filter(|sender| sender.serial == serial);
        let sender = sender.and_then(|sender| {
            sender.workers.swap_remove(sender.workers.iter().position(|&it| it == worker)?);
            Some(sender)
        });
        let Some(sender) = sender.filter(|sender| sender.activity != Activity::Stopped) else {
            self.dropped += 1;
            return;
        };
        match result {
            Ok(value) => {
                let post = Envelope::new(worker, id, MessageKind::Delegate, value);
                self.offer(Envelope { privilege: usize::MAX, ..post });
            }
            // It fails in its next turn, for its lock may be held now.
            Err(error) => _ = sender.fault.get_or_insert(error),
        }
        self.wake(id);
        let sender = self.members.get_mut(id).filter(|sender| sender.fault.is_some());
        sender.into_iter().for_each(|sender| self.schedule.resume(id, sender));
    }

    /// Stops an agent whose copy has failed.
    pub fn inherit_fault(&mut self, id: u32, guest: &mut crate::flux::vm::Guest, error: Error) {
        guest.machine.state = State::Panicked;
        guest.port.cancel_wait();
        let error = error.pc().map_or(error.clone(), |address| guest.locate(error, address));
        self.stop(id, Some(error));
    }
}
