//! The second half of a turn: an agent's messages, and the few instructions between them.

use super::Post;
use super::wait_queues::Claim;
use crate::fleet::directory::Society;
use crate::fleet::member::Activity;
use crate::fleet::protocol::monitor::Deed;
use crate::flux::agents::{Network, Outcome, Refusal};
use crate::flux::engine::Allowance;
use crate::flux::machine::{Fault, Machine, Stop};
use crate::flux::vm::Guest;
use crate::messaging::{Letter, Port};
use crate::{Error, ErrorCode, Message, MessageKind, State, WaitKind};

/// The cycles that a turn lasts from its first agent instruction on.
const CONVERSATION: u64 = 256;
/// Stepping this many instructions between two messages is quicker than entering an engine.
const SHORT_GAP: u64 = 8;
/// What a message to one of many receivers costs the host, in cycles.
const COST_OF_DELIVERY: u64 = 32;

/// The fleet, as the agent whose turn it is sees it.
pub struct Line<'a> {
    pub society: &'a mut Society,
    pub id: u32,
    is_monitored: bool,
    has_claim: bool,
    /// The host must be called first, or the agent has had more than its share of the host's time.
    pub ends_turn: bool,
    /// In cycles, beyond those that the agent is charged.
    pub cost: u64,
    /// What the agent did against its protocol.
    violation: Option<String>,
}

impl Society {
    /// Gives what the turn cost the host, in cycles.
    pub fn converse(&mut self, id: u32, guest: &mut Guest) -> u64 {
        let (start, member) = (guest.machine.cycles, self.member(id));
        let (is_monitored, has_claim) = (member.monitor.is_some(), member.claim.is_some());
        let end = (start + CONVERSATION).min(self.schedule.budget);
        let mut line = Line {
            society: self,
            id,
            is_monitored,
            has_claim,
            ends_turn: false,
            cost: 0,
            violation: None,
        };
        guest.machine.state = State::Running;
        match line.talk(guest, end) {
            Ok(Outcome::Waiting) => line.wait(guest),
            Ok(Outcome::Done) | Err(Stop::OutOfCycles | Stop::Yielded | Stop::Agent(_)) => {
                line.drop_claim()
            }
            Err(Stop::Halted) => line.society.halt(id, guest),
            Err(Stop::Fault(fault, address)) => {
                let error = match (line.violation.take(), fault) {
                    (Some(violation), _) => line.society.violation(id, guest, address, &violation),
                    (None, Fault::UnknownAgent(peer)) => {
                        guest.locate(line.society.absent(peer.cast_unsigned()), address)
                    }
                    (None, _) => guest.locate(fault.into(), address),
                };
                line.society.stop(id, Some(error));
            }
        }
        line.cost + (guest.machine.cycles - start)
    }

    /// The agent has run `Halt`.
    pub fn halt(&mut self, id: u32, guest: &mut Guest) {
        let monitor = self.member(id).monitor.as_mut();
        let violation = monitor.and_then(|monitor| monitor.follow(Deed::Halt).err());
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

impl Line<'_> {
    #[inline(always)]
    fn talk(&mut self, guest: &mut Guest, end: u64) -> Result<Outcome, Stop> {
        let Guest { machine, executor, port, .. } = guest;
        if machine.cycles >= end {
            return Err(Stop::OutOfCycles);
        }
        let outcome = match port.ask() {
            Some((peer, Some(answer))) => self.follow(Deed::Receive(peer, answer)),
            Some((peer, None)) if !self.society.is_alive(peer.cast_unsigned()) => {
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
            let instruction = match executor.follow_script(machine, gap_end) {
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
                let is_function = |(peer, _): (i32, _)| {
                    self.society.functions.contains_key(&peer.cast_unsigned())
                };
                if !self.society.calls.is_empty() && port.ask().is_some_and(is_function) {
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
        self.society.member(self.id).activity = Activity::Waiting;
        let Some(wait) = guest.port.wait() else { return };
        match (wait.kind, wait.agent.map(i32::cast_unsigned)) {
            (WaitKind::Ask, Some(from)) => {
                self.society.set_claim(self.id, Some(Claim::Answer { from }))
            }
            // `post` has made the claim.
            (WaitKind::Send, _) => {}
            (_, peer) => {
                self.drop_claim();
                // The one sender that it waits for gets in however full the mailbox is.
                let claim = peer.and_then(|peer| self.society.members.get(peer)?.claim);
                if let (Some(peer), Some(Claim::Room { at, .. })) = (peer, claim)
                    && at == self.id
                {
                    self.society.wake(peer);
                }
            }
        }
    }

    #[inline]
    pub fn drop_claim(&mut self) {
        if std::mem::take(&mut self.has_claim) {
            self.society.set_claim(self.id, None);
        }
    }

    /// Moves the agent's protocol on.
    #[inline(always)]
    fn follow(&mut self, deed: Deed) -> Result<(), Fault> {
        self.judge(deed, true)
    }

    #[inline(always)]
    fn judge(&mut self, deed: Deed, is_done: bool) -> Result<(), Fault> {
        if self.is_monitored { self.consult_monitor(deed, is_done) } else { Ok(()) }
    }

    #[inline(never)]
    fn consult_monitor(&mut self, deed: Deed, is_done: bool) -> Result<(), Fault> {
        let Some(monitor) = &mut self.society.member(self.id).monitor else { return Ok(()) };
        self.violation = if is_done { monitor.follow(deed) } else { monitor.allows(deed) }.err();
        self.violation.as_ref().map_or(Ok(()), |_| Err(Fault::Violation))
    }

    #[inline(always)]
    fn send(&mut self, mut post: Post, port: &mut Port) -> Result<(), Refusal> {
        let (peer, is_never_lost) = (post.to.cast_signed(), post.kind.is_never_lost());
        let deed = match post.kind {
            MessageKind::Ask => Deed::Ask(peer, post.value),
            _ => Deed::Send(peer, post.value),
        };
        self.judge(deed, false).map_err(Refusal::Fault)?;
        if self.has_claim
            && self.society.member(self.id).claim == Some(Claim::Grant { at: post.to })
        {
            post.privilege = usize::MAX;
        }
        post.is_answer =
            self.society.outpost.is_some() && self.society.answers(post.from, post.to, post.kind);
        match self.society.deliver(post, Some(port)) {
            Ok(()) => self.drop_claim(),
            Err(Refusal::Full) if is_never_lost => {
                self.society.claim_room(self.id, post.to);
                return Err(Refusal::Full);
            }
            Err(refusal) if is_never_lost => return Err(refusal),
            Err(_) => self.society.note(post, true),
        }
        self.follow(Deed::Send(peer, post.value)).map_err(Refusal::Fault)
    }

    /// Tells every other agent, or those on a channel.
    #[inline(never)]
    fn spread(&mut self, Message { to: channel, kind, value }: Message) {
        let society = &mut *self.society;
        let mut receivers: Vec<u32> = match channel.and_then(|channel| u8::try_from(channel).ok()) {
            None => society.names.keys().copied().chain(society.ids_elsewhere()).collect(),
            Some(channel) => {
                let listed = society.subscriptions.range((channel, 0)..=(channel, u32::MAX));
                let is_still_on = |&id: &u32| match society.members.get(id) {
                    Some(it) => id != self.id && it.vm.seize().port.channels().contains(&channel),
                    None => society.card(id).is_some_and(|card| card.channels.contains(&channel)),
                };
                listed.map(|&(_, id)| id).filter(is_still_on).collect()
            }
        };
        receivers.retain(|&id| id != self.id);
        self.cost += COST_OF_DELIVERY * receivers.len() as u64;
        self.ends_turn = true;
        for to in receivers {
            society.offer(Post::new(self.id, to, kind, value));
        }
    }
}

impl Network for Line<'_> {
    #[inline(always)]
    fn post(
        &mut self,
        message: Message,
        port: &mut Port,
        machine: &Machine,
    ) -> Result<(), Refusal> {
        let Message { to, kind, value } = message;
        let post = Post::new(self.id, to.unwrap_or(0), kind, value);
        if let MessageKind::Delegate | MessageKind::Broadcast | MessageKind::Publish = kind {
            self.judge(Deed::Other(kind), false).map_err(Refusal::Fault)?;
        }
        match kind {
            MessageKind::Delegate => self.delegate(post, port, machine)?,
            MessageKind::Broadcast | MessageKind::Publish => self.spread(message),
            MessageKind::Send | MessageKind::Tell | MessageKind::Ask => self.send(post, port)?,
        }
        self.ends_turn |= !self.society.calls.is_empty() || self.society.is_commit_due();
        Ok(())
    }

    #[inline(always)]
    fn will_receive(&mut self, sender: Option<i32>) -> Result<(), Fault> {
        self.judge(Deed::Listen(sender), false)
    }

    #[inline(always)]
    fn received(&mut self, letter: Letter) -> Result<(), Fault> {
        let member = self.society.member(self.id);
        member.unread = member.unread.saturating_sub(1);
        if self.society.outpost.is_some() {
            self.society.note_taken(self.id, letter);
        }
        self.society.grant_places(self.id);
        if letter.is_request
            && let Some(asker) = self.society.members.get(letter.sender.cast_unsigned())
            && asker.id != self.id
        {
            asker.vm.seize().port.requests_taken(|agent| agent.cast_unsigned() == self.id);
        }
        self.follow(Deed::Receive(letter.sender, letter.value))
    }

    fn subscribed(&mut self, channel: u8) {
        self.society.subscriptions.insert((channel, self.id));
    }
}
