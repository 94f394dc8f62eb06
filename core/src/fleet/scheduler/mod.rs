//! The scheduler.
//!
//! Agents with work stand in one queue, and a *round* gives a turn to the first few. A round has
//! two halves. First each agent computes, until its next agent instruction or for one *quantum* of
//! cycles. That touches nothing but the agent, so threads may share it out in any way. Then, one
//! at a time in the order of the queue, each runs its agent instructions.
//!
//! Every choice depends only on counts of cycles, which all engines agree on, and never on the
//! clock or the number of threads. The clock only pauses a round, whose state is kept, and is part
//! of a snapshot.
//!
//! The quantum doubles after a round in which all only computed, which makes a round worth sharing
//! out. Otherwise it halves, so that an agent that spins cannot hold up those that talk.

pub mod turn;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::delivery::wait_queues::WaitTarget;
use super::member::{Activity, Member, QueueState};
use super::state::{FleetState, unknown};
use crate::sys::float_mode::in_default_mode;
use crate::sys::native_memory::Charge;
use crate::sys::without_signals;
use crate::{Error, HostCall, State, Vm};
use turn::{Clock, Ending, Turn};

pub const MAX_TURNS: usize = 64;
pub const SMALLEST_QUANTUM: u64 = 1 << 9;
pub const LARGEST_QUANTUM: u64 = 1 << 24;
/// With less to compute in a round, waking a thread costs more than it saves.
const SMALLEST_SHARED_ROUND: u64 = 1 << 16;
/// What a turn costs the host besides its instructions, in cycles.
const COST_OF_TURN: u64 = 128;

pub struct Schedule {
    /// An id whose agent is not `QueueState::Queued` is left over from one that was removed.
    pub queue: VecDeque<u32>,
    pub round: VecDeque<Turn>,
    /// Whether the round is in its first half.
    pub is_computing: bool,
    pub quantum: u64,
    /// Each agent's total, in the latest run.
    pub budget: u64,
    pub paused: BTreeSet<u32>,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            queue: VecDeque::new(),
            round: VecDeque::new(),
            is_computing: false,
            quantum: SMALLEST_QUANTUM,
            budget: 0,
            paused: BTreeSet::new(),
        }
    }
}

impl Schedule {
    #[inline]
    pub fn enqueue(&mut self, id: u32, member: &mut Member) {
        if member.queue_state == QueueState::None {
            member.queue_state = QueueState::Queued;
            self.queue.push_back(id);
        }
    }

    #[inline]
    fn end_computing(&mut self) {
        let talks = self.round.iter().any(|turn| matches!(turn.ending, Some(Ending::Message)));
        let next = if talks { self.quantum / 2 } else { self.quantum * 2 };
        (self.quantum, self.is_computing) = (next.clamp(SMALLEST_QUANTUM, LARGEST_QUANTUM), false);
    }

    /// As `enqueue`, and also for an agent that is paused.
    pub fn resume(&mut self, id: u32, member: &mut Member) {
        if member.queue_state == QueueState::Paused {
            member.queue_state = QueueState::None;
            self.paused.remove(&id);
        }
        self.enqueue(id, member);
    }
}

/// About what a fleet with no agents takes, and what each of its threads adds.
const FLEET_SIZE: usize = 2 << 10;
const THREAD_SIZE: usize = 256 << 10;

/// A fleet's own threads, started when it first has work for them.
pub struct Workers {
    pub threads: usize,
    /// With the process that started them.
    pool: Option<(u32, Arc<ThreadPool>)>,
    charge: Charge,
}

impl Workers {
    pub fn new(threads: usize) -> Self {
        Self { threads, pool: None, charge: Charge::new(FLEET_SIZE) }
    }

    /// If the system refuses them, the fleet goes on with one.
    fn pool(&mut self) -> Option<Arc<ThreadPool>> {
        self.forget_inherited();
        if self.pool.is_none() {
            let builder = ThreadPoolBuilder::new().num_threads(self.threads);
            match without_signals(|| {
                builder.thread_name(|number| format!("flux-vm-{number}")).build()
            }) {
                Ok(pool) => {
                    self.pool = Some((std::process::id(), pool.into()));
                    self.charge.set(FLEET_SIZE + self.threads * THREAD_SIZE);
                }
                Err(_) => self.threads = 1,
            }
        }
        self.pool.as_ref().map(|(_, pool)| pool.clone())
    }

    /// A forked child has the pool's locks, in any state, and none of its threads.
    fn forget_inherited(&mut self) {
        std::mem::forget(self.pool.take_if(|(owner, _)| *owner != std::process::id()));
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.forget_inherited();
    }
}

/// Why the fleet needs its host.
pub enum Progress {
    /// No agent can go on, or the host's ask is settled.
    Finished,
    Call(HostCall),
    TimeIsUp,
}

impl FleetState {
    pub fn set_budget(&mut self, budget: u64) {
        if budget > std::mem::replace(&mut self.schedule.budget, budget) {
            for id in std::mem::take(&mut self.schedule.paused) {
                self.member(id).queue_state = QueueState::None;
                self.schedule(id);
            }
        }
    }

    pub fn dequeue(&mut self, id: u32, queue_state: QueueState) {
        self.schedule.paused.remove(&id);
        let Self { schedule: Schedule { queue, round, .. }, members, .. } = self;
        if queue.len() > 2 * members.len() + MAX_TURNS {
            let mut kept = BTreeSet::new();
            queue.retain(|id| {
                members.get(*id).is_some_and(|it| it.queue_state == QueueState::Queued)
                    && kept.insert(*id)
            });
        }
        let position =
            round.iter().position(|turn| queue_state == QueueState::InRound && turn.id == id);
        if let Some(job) = position.and_then(|position| round.remove(position)?.job) {
            self.close(id, &job, Err(unknown(id)));
        }
    }

    /// Concludes the turns that have done their computing. The rest is then plain machines that
    /// can go on, which is all that an agent's record holds.
    #[cfg(feature = "redis")]
    pub fn settle_round(&mut self) {
        for _ in 0..self.schedule.round.len() {
            let Some(turn) = self.schedule.round.pop_front() else { break };
            if turn.ending.is_some() {
                in_default_mode(|| self.conclude(turn));
            } else {
                self.touch(turn.id);
                self.schedule.round.push_back(turn);
            }
        }
    }

    /// Ends the round soon, for a message has come from another process.
    #[cfg(feature = "redis")]
    pub fn hurry_round(&mut self) {
        let Schedule { round, quantum, .. } = &mut self.schedule;
        *quantum = SMALLEST_SHARED_ROUND.min(*quantum);
        round.iter_mut().for_each(|turn| turn.left = turn.left.min(*quantum));
    }

    /// The fleet's threads start in here, so the floating-point mode that they inherit is the default.
    pub fn advance(&mut self, mut clock: Clock<'_>) -> Progress {
        in_default_mode(|| {
            loop {
                if let Some(progress) = self.take_turns(&mut clock, false) {
                    return progress;
                }
                if clock.is_brief() {
                    return Progress::TimeIsUp;
                }
                // It stays among the threads for as long as it can, since each trip costs two wake-ups.
                let pool = self.workers.pool();
                if let Some(progress) =
                    pool.and_then(|pool| pool.install(|| self.take_turns(&mut clock, true)))
                {
                    return progress;
                }
            }
        })
    }

    /// None when a round is to be shared out, and this is not one of the fleet's threads.
    fn take_turns(&mut self, clock: &mut Clock<'_>, is_in_pool: bool) -> Option<Progress> {
        loop {
            if let Some(call) = self.next_call() {
                return Some(Progress::Call(call));
            } else if self
                .question
                .as_ref()
                .is_some_and(|it| it.answer.is_some() || !self.is_alive(it.agent))
            {
                return Some(Progress::Finished);
            } else if clock.is_up || self.is_commit_due() {
                return Some(Progress::TimeIsUp);
            } else if self.schedule.is_computing {
                let is_shared = self.is_worth_sharing();
                if is_shared && !is_in_pool && !clock.is_brief() {
                    return None;
                }
                self.compute(clock, is_shared && is_in_pool);
            } else if let Some(turn) = self.schedule.round.pop_front() {
                clock.spend(COST_OF_TURN + self.conclude(turn));
            } else if let Some((id, vm)) = self.begin_round_of_one() {
                clock.spend(COST_OF_TURN + self.conclude_own(id, vm, Ending::Message));
            } else if !self.begin_round() {
                return Some(Progress::Finished);
            }
        }
    }

    /// As `begin_round`, and quicker, where the only agent with work is one that a message woke.
    #[inline(always)]
    fn begin_round_of_one(&mut self) -> Option<(u32, Vm)> {
        let Schedule { queue, quantum, budget, .. } = &mut self.schedule;
        let member = self.members.get_mut(*queue.front().filter(|_| queue.len() == 1)?)?;
        let is_plain = member.queue_state == QueueState::Queued
            && member.fault.is_none()
            && member.jobs.is_empty();
        let vm = member
            .spare
            .take_if(|_| is_plain && member.waiting_since.is_some_and(|it| it < *budget))?;
        queue.clear();
        (member.queue_state, member.had_own_turn) = (QueueState::InRound, true);
        *quantum = SMALLEST_QUANTUM.max(*quantum / 2);
        Some((member.id, vm))
    }

    #[inline(never)]
    fn begin_round(&mut self) -> bool {
        let Schedule { queue, round, quantum, budget, is_computing, .. } = &mut self.schedule;
        let mut has_work_left = false;
        while round.len() < MAX_TURNS
            && let Some(id) = queue.pop_front()
        {
            let member =
                self.members.get_mut(id).filter(|member| member.queue_state == QueueState::Queued);
            let Some(member) = member else { continue };
            member.queue_state = QueueState::InRound;
            let is_own_turn = member.fault.is_some()
                || member.activity == Activity::Ready && !member.had_own_turn;
            let job = if is_own_turn { None } else { member.jobs.pop_front() };
            member.had_own_turn = job.is_none();
            let ending = match member.waiting_since {
                _ if member.fault.is_some() => Some(Ending::Spent),
                // It has nothing to compute, as its first half would find.
                Some(cycles) if job.is_none() && cycles < *budget => Some(Ending::Message),
                _ => None,
            };
            has_work_left |= ending.is_none();
            let vm = member.spare.take().unwrap_or_else(|| member.vm.clone());
            round.push_back(Turn { id, vm, job, left: *quantum, ending });
        }
        *is_computing = has_work_left;
        let has_turns = !round.is_empty();
        if has_turns && !has_work_left {
            self.schedule.end_computing();
        }
        has_turns
    }

    fn is_worth_sharing(&self) -> bool {
        let Schedule { round, quantum, .. } = &self.schedule;
        self.workers.threads > 1
            && round.len() > 1
            && round.len() as u64 * quantum >= SMALLEST_SHARED_ROUND
    }

    fn compute(&mut self, clock: &mut Clock<'_>, is_shared: bool) {
        let Schedule { round, budget, .. } = &mut self.schedule;
        if is_shared {
            round.make_contiguous().par_iter_mut().with_max_len(1).for_each(|turn| {
                let mut clock = *clock;
                clock.look();
                turn.compute(*budget, &mut clock);
            });
            clock.look();
        } else {
            round.iter_mut().for_each(|turn| turn.compute(*budget, clock));
        }
        if round.iter().all(|turn| turn.ending.is_some()) {
            self.schedule.end_computing();
        }
    }

    /// The second half of a turn. Gives what it cost the host, in cycles.
    fn conclude(&mut self, Turn { id, vm, job, ending, .. }: Turn) -> u64 {
        let mut ending = ending.unwrap_or(Ending::Spent);
        if let Some(job) = job {
            // The result may be for this very agent, so its lock must be free.
            self.review(id, job, std::mem::replace(&mut ending, Ending::Spent));
        }
        self.conclude_own(id, vm, ending)
    }

    #[inline(always)]
    fn conclude_own(&mut self, id: u32, vm: Vm, ending: Ending) -> u64 {
        let (mut guest, mut cost) = (vm.lock_blocking(), 0);
        self.touch(id);
        let member = self.member(id);
        // The host may have changed the state since the first half.
        match (guest.machine.state, ending) {
            _ if member.activity == Activity::Stopped => {}
            _ if let Some(error) = member.fault.take() => self.inherit_fault(id, &mut guest, error),
            (State::Halted, Ending::Halted) => self.halt(id, &mut guest),
            (State::Halted, _) => self.stop(id, None),
            (State::Panicked, Ending::Faulted(error)) => self.inherit_fault(id, &mut guest, error),
            (State::Panicked, _) => self.stop(id, Some(Error::panic(""))),
            (_, Ending::Message) => cost = self.run_messaging_phase(id, &mut guest),
            _ => {}
        }
        let Self { schedule, members, .. } = self;
        let member = members.get_mut(id).expect("it is removed from the round with its agent");
        let cycles = guest.machine.cycles;
        let is_waiting = member.activity == Activity::Waiting && guest.port.wait().is_some();
        drop(guest);
        (member.queue_state, member.spare) = (QueueState::None, Some(vm));
        member.waiting_since = is_waiting.then_some(cycles);
        if member.has_work() && (cycles < schedule.budget || member.fault.is_some()) {
            schedule.enqueue(id, member);
        } else if member.has_work() {
            member.queue_state = QueueState::Paused;
            schedule.paused.insert(id);
            // A place that was kept for it would be lost to the others.
            if matches!(
                member.wait_target,
                Some(WaitTarget::Room { .. } | WaitTarget::Grant { .. })
            ) {
                member.activity = Activity::Ready;
                self.set_wait_target(id, None);
            }
        }
        cost
    }
}
