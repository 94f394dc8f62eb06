//! What the agent instructions do, whoever carries their messages.

use super::message::valid_id;
use super::port::{Pending, Request};
use super::{Message, MessageKind, Port};
use crate::isa::register::TP;
use crate::isa::{ANY_AGENT, Instruction, Opcode, REGISTER_AGENT};
use crate::machine::{Fault, Machine, Stop};

/// Everyone else, as one agent sees them.
pub trait Network {
    fn post(&mut self, message: Message) -> Result<(), Refusal>;
}

/// Why a network did not take a message.
pub enum Refusal {
    Full,
    UnknownAgent,
}

pub enum Outcome {
    Done,
    /// `pc` stays at the instruction, which is charged only when it completes.
    Waiting,
}

impl Port {
    /// Runs the agent instruction at `pc`, or as much of it as can be run.
    pub fn execute(
        &mut self,
        machine: &mut Machine,
        instruction: Instruction,
        network: &mut impl Network,
    ) -> Result<Outcome, Stop> {
        let address = machine.pc;
        let result = self.attempt(machine, instruction, network);
        self.pending = result.unwrap_or(None);
        if self.pending.is_some() {
            return Ok(Outcome::Waiting);
        }
        machine.pass(instruction);
        result.map(|_| Outcome::Done).map_err(|fault| machine.fault(fault, address))
    }

    /// Completes the `AAsk` at `pc` if its answer has come, and says whether one still waits.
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

    fn attempt(
        &mut self,
        machine: &mut Machine,
        instruction: Instruction,
        network: &mut impl Network,
    ) -> Result<Option<Pending>, Fault> {
        let Instruction { opcode, bytes: [first, second, _], immediate } = instruction;
        let value = machine.gp(second);
        let agent = match first {
            ANY_AGENT => Err(Fault::InvalidImmediate(ANY_AGENT)),
            REGISTER_AGENT.. => Ok(machine.gp(first - REGISTER_AGENT)),
            id => Ok(id.into()),
        };
        match opcode {
            Opcode::ASend => return send(network, agent?, MessageKind::Send, value),
            Opcode::AAsk => return send(network, agent?, MessageKind::Ask, value),
            Opcode::ATell => return send(network, agent?, MessageKind::Tell, value),
            Opcode::ADelegate => return send(network, agent?, MessageKind::Delegate, immediate),
            Opcode::APublish => return send(network, first.into(), MessageKind::Publish, value),
            Opcode::ABroadcast => {
                let value = machine.gp(first);
                _ = network.post(Message { to: None, kind: MessageKind::Broadcast, value });
            }
            Opcode::ARecv => return Ok(self.receive_into(machine, agent.ok(), second)),
            Opcode::AWait => {
                while machine.gp(first) == 0 {
                    if let Some(pending) = self.receive_into(machine, None, first) {
                        return Ok(Some(pending));
                    }
                }
            }
            Opcode::ASubscribe => _ = self.channels.insert(first),
            Opcode::ATrust => self.set_trust(agent?, second)?,
            Opcode::AVerify => machine.set_gp(second, self.trust_in(agent?).into()),
            _ => unreachable!("the machine runs every other instruction"),
        }
        Ok(None)
    }

    fn receive_into(
        &mut self,
        machine: &mut Machine,
        from: Option<i32>,
        to: u8,
    ) -> Option<Pending> {
        let Some(letter) = self.receive(from) else {
            return Some(Pending::Receive(from));
        };
        machine.set_gp(TP, letter.sender);
        machine.set_gp(to, letter.value);
        None
    }
}

fn send(
    network: &mut impl Network,
    agent: i32,
    kind: MessageKind,
    value: i32,
) -> Result<Option<Pending>, Fault> {
    let posted = valid_id(agent.into())
        .ok_or(Refusal::UnknownAgent)
        .and_then(|id| network.post(Message { to: Some(id), kind, value }));
    match posted {
        Ok(()) if kind == MessageKind::Ask => Ok(Some(Pending::Ask(agent, Request::Queued))),
        Err(Refusal::Full) if kind.is_never_lost() => Ok(Some(Pending::Room(agent))),
        Err(Refusal::UnknownAgent) if kind.is_never_lost() => Err(Fault::UnknownAgent(agent)),
        _ => Ok(None),
    }
}
