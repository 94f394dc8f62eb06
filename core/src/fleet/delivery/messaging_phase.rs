//! The second half of a turn: an agent's messages, and the few instructions between them.

use super::Envelope;
use super::wait_queues::WaitTarget;
use crate::fleet::member::Activity;
use crate::fleet::protocol::monitor::ProtocolEvent;
use crate::fleet::state::FleetState;
use crate::flux::agents::{Network, Outcome, Refusal};
use crate::flux::engine::Allowance;
use crate::flux::machine::{Fault, Machine, Stop};
use crate::flux::vm::Guest;
use crate::messaging::{MailboxEntry, Port};
use crate::{Error, ErrorCode, Message, MessageKind, State, WaitKind};

/// The cycles that a turn lasts from its first agent instruction on.
const MESSAGING_CYCLES: u64 = 256;
/// Stepping this many instructions between two messages is quicker than entering an engine.
const SHORT_GAP: u64 = 8;
/// What a message to one of many receivers costs the host, in cycles.
const COST_OF_DELIVERY: u64 = 32;

/// The fleet, as the agent whose turn it is sees it.
pub struct TurnContext<'a> {
    pub fleet: &'a mut FleetState,
    pub id: u32,
    is_monitored: bool,
    has_wait_target: bool,
    /// The host must be called first, or the agent has had more than its share of the host's time.
    pub ends_turn: bool,
    /// In cycles, beyond those that the agent is charged.
    pub cost: u64,
    /// What the agent did against its protocol.
    violation: Option<String>,
}

impl FleetState {
    /// Gives what the turn cost the host, in cycles.
    pub fn run_messaging_phase(&mut self, id: u32, guest: &mut Guest) -> u64 {
        let (start, member) = (guest.machine.cycles, self.member(id));
        let (is_monitored, has_wait_target) =
            (member.monitor.is_some(), member.wait_target.is_some());
        let end = (start + MESSAGING_CYCLES).min(self.schedule.budget);
        let mut turn = TurnContext {
            fleet: self,
            id,
            is_monitored,
            has_wait_target,
            ends_turn: false,
            cost: 0,
            violation: None,
        };
        guest.machine.state = State::Running;
        match turn.talk(guest, end) {
            Ok(Outcome::Waiting) => turn.wait(guest),
            Ok(Outcome::Done) | Err(Stop::OutOfCycles | Stop::Yielded | Stop::Agent(_)) => {
                turn.clear_wait_target()
            }
            Err(Stop::Halted) => turn.fleet.halt(id, guest),
            Err(Stop::Fault(fault, address)) => {
                let error = match (turn.violation.take(), fault) {
                    (Some(violation), _) => turn.fleet.violation(id, guest, address, &violation),
                    (None, Fault::UnknownAgent(peer)) => {
                        guest.locate(turn.fleet.absent(peer.cast_unsigned()), address)
                    }
                    (None, _) => guest.locate(fault.into(), address),
                };
                turn.fleet.stop(id, Some(error));
            }
        }
        turn.cost + (guest.machine.cycles - start)
    }

    /// The agent has run `Halt`.
    pub fn halt(&mut self, id: u32, guest: &mut Guest) {
        let monitor = self.member(id).monitor.as_mut();
        let violation = monitor.and_then(|monitor| monitor.follow(ProtocolEvent::Halt).err());
        let fault = violation.map(|violation| {
            guest.machine.state = State::Panicked;
            self.violation(id, guest, guest.machine.pc - 1, &violation)
        });
        self.stop(id, fault);
    }

    fn violation(&self, id: u32, guest: &Guest, address: i64, violation: &str) -> Error {
        let place = match guest.debug.as_ref().and_then(|debug| debug.line_at(address)) {
            Some(line) => format!("line {line}"),
            None => format!("address {address:#x}"),
        };
        let message = format!("Protocol violation: {} at {place} {violation}", self.describe(id));
        guest.locate(Error::new(ErrorCode::ProtocolViolation, message), address)
    }
}

impl TurnContext<'_> {
    #[inline(always)]
    fn talk(&mut self, guest: &mut Guest, end: u64) -> Result<Outcome, Stop> {
        let Guest { machine, executor, port, .. } = guest;
        if machine.cycles >= end {
            return Err(Stop::OutOfCycles);
        }
        let outcome = match port.ask() {
            Some((peer, Some(answer))) => self.follow(ProtocolEvent::Receive(peer, answer)),
            Some((peer, None)) if !self.fleet.is_alive(peer.cast_unsigned()) => {
                Err(Fault::UnknownAgent(peer))
            }
            _ => Ok(()),
        };
        outcome.map_err(|fault| port.fail_ask(machine, fault))?;
        if let Outcome::Waiting = port.settle_ask(machine) {
            return Ok(Outcome::Waiting);
        }
        while !self.ends_turn {
            let gap_end = end.min(machine.cycles + SHORT_GAP);
            let instruction = match executor.step_decoded(machine, gap_end) {
                Some(instruction) => instruction,
                None => {
                    let stop = match executor.run_briefly(machine, gap_end) {
                        Stop::OutOfCycles => executor
                            .run(machine, Allowance { budget: end, pause: end, is_lenient: false }),
                        stop => stop,
                    };
                    let Stop::Agent(instruction) = stop else { return Err(stop) };
                    instruction
                }
            };
            if let Outcome::Waiting = port.execute(machine, instruction, self)? {
                let is_function =
                    |(peer, _): (i32, _)| self.fleet.functions.contains_key(&peer.cast_unsigned());
                if !self.fleet.calls.is_empty() && port.ask().is_some_and(is_function) {
                    port.latest_request_taken();
                }
                return Ok(Outcome::Waiting);
            }
        }
        Ok(Outcome::Done)
    }

    #[inline]
    fn wait(&mut self, guest: &mut Guest) {
        guest.machine.state = State::Yielded;
        self.fleet.member(self.id).activity = Activity::Waiting;
        let Some(wait) = guest.port.wait() else { return };
        match (wait.kind, wait.agent.map(i32::cast_unsigned)) {
            (WaitKind::Ask, Some(from)) => {
                self.fleet.set_wait_target(self.id, Some(WaitTarget::Answer { from }))
            }
            // `send` has put the agent in the receiver's wait queue.
            (WaitKind::Send, _) => {}
            (_, peer) => {
                self.clear_wait_target();
                // The one sender that it waits for gets in however full the mailbox is.
                let wait_target = peer.and_then(|peer| self.fleet.members.get(peer)?.wait_target);
                if let (Some(peer), Some(WaitTarget::Room { at, .. })) = (peer, wait_target)
                    && at == self.id
                {
                    self.fleet.wake(peer);
                }
            }
        }
    }

    #[inline]
    pub fn clear_wait_target(&mut self) {
        if std::mem::take(&mut self.has_wait_target) {
            self.fleet.set_wait_target(self.id, None);
        }
    }

    /// Moves the agent's protocol on.
    #[inline(always)]
    fn follow(&mut self, event: ProtocolEvent) -> Result<(), Fault> {
        self.judge(event, true)
    }

    #[inline(always)]
    fn judge(&mut self, event: ProtocolEvent, is_done: bool) -> Result<(), Fault> {
        if self.is_monitored { self.consult_monitor(event, is_done) } else { Ok(()) }
    }

    #[inline(never)]
    fn consult_monitor(&mut self, event: ProtocolEvent, is_done: bool) -> Result<(), Fault> {
        let Some(monitor) = &mut self.fleet.member(self.id).monitor else { return Ok(()) };
        self.violation = if is_done { monitor.follow(event) } else { monitor.allows(event) }.err();
        self.violation.as_ref().map_or(Ok(()), |_| Err(Fault::Violation))
    }

    #[inline(always)]
    fn send(&mut self, mut post: Envelope, port: &mut Port) -> Result<(), Refusal> {
        let (peer, is_never_lost) = (post.to.cast_signed(), post.kind.is_never_lost());
        let event = match post.kind {
            MessageKind::Ask => ProtocolEvent::Ask(peer, post.value),
            _ => ProtocolEvent::Send(peer, post.value),
        };
        self.judge(event, false).map_err(Refusal::Fault)?;
        if self.has_wait_target
            && self.fleet.member(self.id).wait_target == Some(WaitTarget::Grant { at: post.to })
        {
            post.privilege = usize::MAX;
        }
        post.is_answer =
            self.fleet.remote.is_some() && self.fleet.answers(post.from, post.to, post.kind);
        match self.fleet.deliver(post, Some(port)) {
            Ok(()) => self.clear_wait_target(),
            Err(Refusal::Full) if is_never_lost => {
                self.fleet.wait_for_room(self.id, post.to);
                return Err(Refusal::Full);
            }
            Err(refusal) if is_never_lost => return Err(refusal),
            Err(_) => self.fleet.note(post, true),
        }
        self.follow(ProtocolEvent::Send(peer, post.value)).map_err(Refusal::Fault)
    }

    /// Tells every other agent, or those on a channel.
    #[inline(never)]
    fn spread(&mut self, Message { to: channel, kind, value }: Message) {
        let fleet = &mut *self.fleet;
        let mut receivers: Vec<u32> = match channel.and_then(|channel| u8::try_from(channel).ok()) {
            None => fleet.names.keys().copied().chain(fleet.ids_elsewhere()).collect(),
            Some(channel) => {
                let listed = fleet.subscriptions.range((channel, 0)..=(channel, u32::MAX));
                let is_still_on = |&id: &u32| match fleet.members.get(id) {
                    Some(it) => {
                        id != self.id && it.vm.lock_blocking().port.channels().contains(&channel)
                    }
                    None => fleet
                        .metadata(id)
                        .is_some_and(|metadata| metadata.channels.contains(&channel)),
                };
                listed.map(|&(_, id)| id).filter(is_still_on).collect()
            }
        };
        receivers.retain(|&id| id != self.id);
        self.cost += COST_OF_DELIVERY * receivers.len() as u64;
        self.ends_turn = true;
        for to in receivers {
            fleet.offer(Envelope::new(self.id, to, kind, value));
        }
    }
}

impl Network for TurnContext<'_> {
    #[inline(always)]
    fn post(
        &mut self,
        message: Message,
        port: &mut Port,
        machine: &Machine,
    ) -> Result<(), Refusal> {
        let Message { to, kind, value } = message;
        let post = Envelope::new(self.id, to.unwrap_or(0), kind, value);
        if let MessageKind::Delegate | MessageKind::Broadcast | MessageKind::Publish = kind {
            self.judge(ProtocolEvent::Other(kind), false).map_err(Refusal::Fault)?;
        }
        match kind {
            MessageKind::Delegate => self.delegate(post, port, machine)?,
            MessageKind::Broadcast | MessageKind::Publish => self.spread(message),
            MessageKind::Send | MessageKind::Tell | MessageKind::Ask => self.send(post, port)?,
        }
        self.ends_turn |= !self.fleet.calls.is_empty() || self.fleet.is_commit_due();
        Ok(())
    }

    #[inline(always)]
    fn will_receive(&mut self, sender: Option<i32>) -> Result<(), Fault> {
        self.judge(ProtocolEvent::Listen(sender), false)
    }

    #[inline(always)]
    fn received(&mut self, entry: MailboxEntry) -> Result<(), Fault> {
        let member = self.fleet.member(self.id);
        member.unread = member.unread.saturating_sub(1);
        if self.fleet.remote.is_some() {
            self.fleet.note_taken(self.id, entry);
        }
        self.fleet.grant_places(self.id);
        if entry.is_request
            && let Some(asker) = self.fleet.members.get(entry.sender.cast_unsigned())
            && asker.id != self.id
        {
            asker.vm.lock_blocking().port.requests_taken(|agent| agent.cast_unsigned() == self.id);
        }
        self.follow(ProtocolEvent::Receive(entry.sender, entry.value))
    }

    fn subscribed(&mut self, channel: u8) {
        self.fleet.subscriptions.insert((channel, self.id));
    }
}
