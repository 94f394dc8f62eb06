//! What a fleet knows of each of its agents.

use std::collections::VecDeque;

use super::delivery::delegation::Job;
use super::delivery::wait_queues::WaitTarget;
use super::protocol::monitor::Monitor;
use super::state::unknown;
use crate::{Error, Vm};

/// What the agent's own program is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    /// It may be able to go on. Being wrong about that costs only a turn.
    Ready,
    Waiting,
    Stopped,
}

/// Where the scheduler has the agent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueueState {
    None,
    Queued,
    InRound,
    /// It has work, and no budget.
    Paused,
}

pub struct Member {
    pub id: u32,
    pub vm: Vm,
    /// The handle that its last turn had, kept because counting references is dear.
    pub spare: Option<Vm>,
    /// Its count of cycles, if it is known to stand at an instruction that waited.
    pub waiting_since: Option<u64>,
    /// Tells it from others that have had its id.
    pub serial: u64,
    pub activity: Activity,
    pub queue_state: QueueState,
    pub fault: Option<Error>,
    pub wait_target: Option<WaitTarget>,
    /// The length of its mailbox, known without its lock.
    pub unread: usize,
    /// Of those, the ones from other processes, which have a limit of their own.
    pub foreign: usize,
    /// Places in its mailbox that are kept for senders that waited.
    pub granted: usize,
    pub monitor: Option<Box<Monitor>>,
    /// The copies that others have delegated to it.
    pub jobs: VecDeque<Box<Job>>,
    /// Its turns go to its own program and to jobs by turns.
    pub had_own_turn: bool,
    /// Who has each copy of itself that is not finished.
    pub workers: Vec<u32>,
}

impl Member {
    pub fn new(id: u32, vm: Vm, serial: u64) -> Self {
        Self {
            id,
            vm,
            spare: None,
            waiting_since: None,
            serial,
            activity: Activity::Ready,
            queue_state: QueueState::None,
            fault: None,
            wait_target: None,
            unread: 0,
            foreign: 0,
            granted: 0,
            monitor: None,
            jobs: VecDeque::new(),
            had_own_turn: false,
            workers: Vec::new(),
        }
    }

    /// The places of its mailbox that a sender in this process cannot have.
    #[inline(always)]
    pub fn places_taken(&self) -> usize {
        self.unread.saturating_sub(self.foreign) + self.granted
    }

    /// Makes it fault in its next turn, if it waits for that agent's answer.
    pub fn fail_ask(&mut self, agent: u32) {
        let guest = self.vm.lock_blocking();
        if guest.port.ask() == Some((agent.cast_signed(), None)) {
            self.fault.get_or_insert(unknown(agent).at_pc(guest.machine.pc));
        }
    }

    pub fn has_work(&self) -> bool {
        self.activity == Activity::Ready || !self.jobs.is_empty()
    }
}

/// An agent that the host plays.
pub struct Function {
    /// Its calls that are yet to be made.
    pub unread: usize,
}
