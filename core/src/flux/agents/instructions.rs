//! What the agent instructions do, whoever carries their messages.

use crate::flux::isa::register::TP;
use crate::flux::isa::{ANY_AGENT, Instruction, Opcode, REGISTER_AGENT};
use crate::flux::machine::{Fault, Machine, Stop};
use crate::messaging::{MAX_TRUSTED, MailboxEntry, Message, MessageKind, Pending, Port, Request};

/// Everyone else, as one agent sees them.
pub trait Network {
    /// The receiver may be any bits of a register. The port and the machine are the sender's.
    fn post(&mut self, message: Message, port: &mut Port, machine: &Machine)
    -> Result<(), Refusal>;

    /// The agent is about to look for a message from that sender, or from any.
    fn will_receive(&mut self, _sender: Option<i32>) -> Result<(), Fault> {
        Ok(())
    }

    /// The agent has taken this from its mailbox.
    fn received(&mut self, _entry: MailboxEntry) -> Result<(), Fault> {
        Ok(())
    }

    fn subscribed(&mut self, _channel: u8) {}
}

/// Why a network did not take a message.
pub enum Refusal {
    Full,
    UnknownAgent,
    Fault(Fault),
}

pub enum Outcome {
    Done,
    /// `pc` stays at the instruction, which is charged only when it completes.
    Waiting,
}

impl Port {
    /// Runs the agent instruction at `pc`, or as much of it as can be run.
    #[inline(always)]
    pub fn execute(
        &mut self,
        machine: &mut Machine,
        instruction: Instruction,
        network: &mut impl Network,
    ) -> Result<Outcome, Stop> {
        let address = machine.pc;
        // The commonest are each compiled apart, with the opcode a constant.
        let known = |opcode| Instruction { opcode, ..instruction };
        let result = match instruction.opcode {
            Opcode::ARecv => self.attempt(machine, known(Opcode::ARecv), network),
            Opcode::ASend => self.attempt(machine, known(Opcode::ASend), network),
            Opcode::ATell => self.attempt(machine, known(Opcode::ATell), network),
            _ => self.attempt_any(machine, instruction, network),
        };
        if let Ok(Outcome::Waiting) = result {
            return Ok(Outcome::Waiting);
        }
        self.pending = None;
        machine.pass(instruction);
        result.map_err(|fault| machine.fault(fault, address))
    }

    /// Completes the `AAsk` at `pc` if its answer has come, and says whether one still waits.
    #[inline]
    pub fn settle_ask(&mut self, machine: &mut Machine) -> Outcome {
        let Some(Pending::Ask(_, request)) = self.pending else {
            self.pending = None;
            return Outcome::Done;
        };
        // The host may have overwritten the instruction that was waiting.
        let ask = machine.next_instruction().filter(|next| next.opcode == Opcode::AAsk);
        match (ask, request) {
            (Some(_), Request::Queued | Request::Taken) => return Outcome::Waiting,
            (Some(ask), Request::Answered(answer)) => {
                machine.set_gp(ask.bytes[1], answer);
                machine.pass(ask);
            }
            (None, _) => {}
        }
        self.pending = None;
        Outcome::Done
    }

    /// Ends the `AAsk` at `pc` with a fault.
    pub fn fail_ask(&mut self, machine: &mut Machine, fault: Fault) -> Stop {
        let address = machine.pc;
        self.pending = None;
        if let Some(ask) = machine.next_instruction() {
            machine.pass(ask);
        }
        machine.fault(fault, address)
    }

    #[inline(never)]
    fn attempt_any(
        &mut self,
        machine: &mut Machine,
        instruction: Instruction,
        network: &mut impl Network,
    ) -> Result<Outcome, Fault> {
        self.attempt(machine, instruction, network)
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        machine: &mut Machine,
        instruction: Instruction,
        network: &mut impl Network,
    ) -> Result<Outcome, Fault> {
        let Instruction { opcode, bytes: [first, second, _], immediate } = instruction;
        let value = machine.gp(second);
        let agent = match first {
            ANY_AGENT => Err(Fault::InvalidImmediate(ANY_AGENT)),
            REGISTER_AGENT.. => Ok(machine.gp(first - REGISTER_AGENT)),
            id => Ok(id.into()),
        };
        let (to, kind, value) = match opcode {
            Opcode::ASend => (Some(agent?), MessageKind::Send, value),
            Opcode::AAsk => (Some(agent?), MessageKind::Ask, value),
            Opcode::ATell => (Some(agent?), MessageKind::Tell, value),
            Opcode::ADelegate | Opcode::ADelegateLong => {
                (Some(agent?), MessageKind::Delegate, immediate)
            }
            Opcode::APublish => (Some(first.into()), MessageKind::Publish, value),
            Opcode::ABroadcast => (None, MessageKind::Broadcast, machine.gp(first)),
            Opcode::ARecv => return self.receive(network, machine, agent.ok(), second),
            _ => return self.attempt_rare(machine, instruction, agent, network),
        };
        self.send(network, machine, to, kind, value)
    }

    fn attempt_rare(
        &mut self,
        machine: &mut Machine,
        Instruction { opcode, bytes: [first, second, _], .. }: Instruction,
        agent: Result<i32, Fault>,
        network: &mut impl Network,
    ) -> Result<Outcome, Fault> {
        match opcode {
            Opcode::AWait => {
                while machine.gp(first) == 0 {
                    if let Outcome::Waiting = self.receive(network, machine, None, first)? {
                        return Ok(Outcome::Waiting);
                    }
                }
            }
            Opcode::ASubscribe => {
                self.channels.insert(first);
                network.subscribed(first);
            }
            Opcode::ATrust => {
                if !self.set_trust(agent?, second) {
                    return Err(Fault::TrustTableFull(MAX_TRUSTED));
                }
            }
            Opcode::AVerify => machine.set_gp(second, self.trust_in(agent?).into()),
            _ => unreachable!("the machine runs every other instruction"),
        }
        Ok(Outcome::Done)
    }

    #[inline(always)]
    fn wait_for(&mut self, pending: Pending) -> Outcome {
        self.pending = Some(pending);
        Outcome::Waiting
    }

    #[inline(always)]
    fn receive(
        &mut self,
        network: &mut impl Network,
        machine: &mut Machine,
        from: Option<i32>,
        to: u8,
    ) -> Result<Outcome, Fault> {
        network.will_receive(from)?;
        let Some(entry) = self.mailbox.take(from) else {
            return Ok(self.wait_for(Pending::Receive(from)));
        };
        network.received(entry)?;
        machine.set_gp(TP, entry.sender);
        machine.set_gp(to, entry.value);
        Ok(Outcome::Done)
    }

    #[inline(always)]
    fn send(
        &mut self,
        network: &mut impl Network,
        machine: &Machine,
        to: Option<i32>,
        kind: MessageKind,
        value: i32,
    ) -> Result<Outcome, Fault> {
        let (message, agent) =
            (Message { to: to.map(i32::cast_unsigned), kind, value }, to.unwrap_or(0));
        match network.post(message, self, machine) {
            Ok(()) if kind == MessageKind::Ask => {
                Ok(self.wait_for(Pending::Ask(agent, Request::Queued)))
            }
            Err(Refusal::Full) if kind.is_never_lost() => Ok(self.wait_for(Pending::Room(agent))),
            Err(Refusal::UnknownAgent) if kind.is_never_lost() => Err(Fault::UnknownAgent(agent)),
            Err(Refusal::Fault(fault)) => Err(fault),
            _ => Ok(Outcome::Done),
        }
    }
}
