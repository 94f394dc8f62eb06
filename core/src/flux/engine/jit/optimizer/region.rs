//! Choosing the code to compile as one function, and its control flow.

use std::collections::{BinaryHeap, VecDeque};

use foldhash::{HashMap, HashSet};

use super::profile::Profile;
use crate::flux::engine::jit::effects::is_pure;
use crate::flux::engine::translation::Translation;
use crate::flux::isa::{Instruction, Opcode};
use crate::flux::machine::Machine;

/// With more targets than this, a return or an indirect call goes through a table.
const MAX_COMPARED_TARGETS: usize = 4;
const MAX_ARM: usize = 6;
/// The one node that is no instruction: the jump through that table. No direct jump reaches this far.
pub const DISPATCHER: u32 = 1 << 31;

/// All that the compiler knows.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub machine: &'a Machine,
    pub translation: &'a Translation,
    pub profile: &'a Profile,
}

pub struct Node {
    pub instruction: Instruction,
    pub flow: Flow,
    /// Where control can go next, the likeliest first. Some may be outside the region.
    pub successors: Vec<u32>,
}

pub enum Flow {
    /// As the instruction says. A return or an indirect call compares its target with each successor.
    Plain,
    /// The stepper runs it, and compiled code is entered again at its successor.
    Stepper,
    /// A conditional jump whose two short ways meet at the successor. Both are computed and one
    /// result is selected, which beats a jump that the CPU would often guess wrong.
    Diamond { taken: Vec<Instruction>, not_taken: Vec<Instruction> },
    /// The dispatcher itself.
    Table,
}

pub struct Region {
    pub root: u32,
    pub nodes: HashMap<u32, Node>,
}

/// Where an instruction jumps, or else where it ends. A negative address keeps its 32 bits.
#[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "as above")]
pub fn target_of(instruction: Instruction, address: u32) -> u32 {
    match instruction.target(address.into()) {
        Some(target) => target as u32,
        None => next_address(instruction, address),
    }
}

#[expect(clippy::cast_possible_truncation, reason = "an instruction has at most 6 bytes")]
pub fn next_address(instruction: Instruction, address: u32) -> u32 {
    address + instruction.size() as u32
}

impl Source<'_> {
    /// The instruction at `address`, if stores are kept away from it.
    fn guarded(&self, address: u32) -> Option<Instruction> {
        let threaded = &self.translation.threaded;
        threaded.find(address.into()).filter(|entry| threaded.is_decoded(*entry))?;
        self.decode(address)
    }

    fn decode(&self, address: u32) -> Option<Instruction> {
        Instruction::decode(self.machine.memory.code_at(address.into())?).ok()
    }

    pub fn runs(&self, address: u32) -> u32 {
        self.profile.at(address).map_or(0, |seen| seen.runs)
    }

    fn node(&self, address: u32) -> Option<Node> {
        let Some(instruction) = self.guarded(address) else {
            let instruction = self.decode(address).filter(|known| known.opcode.can_continue())?;
            let successors = vec![next_address(instruction, address)];
            let is_known = self.translation.threaded.find(address.into()).is_some();
            return is_known.then_some(Node { instruction, flow: Flow::Stepper, successors });
        };
        let (next, target) = (next_address(instruction, address), target_of(instruction, address));
        let seen = self.profile.at(address);
        let successors = match instruction.opcode.near() {
            Opcode::JumpIf | Opcode::JumpIfNot => {
                let longest_arm = match seen {
                    Some(seen) if seen.is_unpredictable() => MAX_ARM,
                    Some(_) => 0,
                    None => MAX_ARM / 3,
                };
                if let Some((flow, meeting)) = self.diamond(target, next, longest_arm) {
                    return Some(Node { instruction, flow, successors: vec![meeting] });
                }
                let is_likely = seen.map_or(target <= address, |seen| seen.taken > seen.runs / 2);
                if is_likely { vec![target, next] } else { vec![next, target] }
            }
            Opcode::Ret | Opcode::CallIndirect => {
                let mut targets = seen.map_or(Vec::new(), |seen| seen.targets.clone());
                targets.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
                targets.into_iter().map(|(target, _)| target).collect()
            }
            _ => vec![target],
        };
        Some(Node { instruction, flow: Flow::Plain, successors })
    }

    fn diamond(&self, target: u32, next: u32, longest_arm: usize) -> Option<(Flow, u32)> {
        let ((mut taken, ends), (mut not_taken, other_ends)) =
            (self.arm(target, longest_arm), self.arm(next, longest_arm));
        let (length, other_length) = ends.iter().enumerate().find_map(|(length, end)| {
            Some((length, other_ends.iter().position(|other| other == end)?))
        })?;
        taken.truncate(length);
        not_taken.truncate(other_length);
        Some((Flow::Diamond { taken, not_taken }, ends[length]))
    }

    /// The pure instructions from `start`, and where each prefix of them ends.
    fn arm(&self, start: u32, longest: usize) -> (Vec<Instruction>, Vec<u32>) {
        let (mut instructions, mut ends, mut address) = (Vec::new(), vec![start], start);
        while instructions.len() < longest
            && let Some(instruction) = self.guarded(address)
            && (is_pure(instruction) || instruction.opcode.near() == Opcode::Jump)
        {
            address = target_of(instruction, address);
            instructions.push(instruction);
            ends.push(address);
        }
        (instructions, ends)
    }
}

impl Region {
    /// Up to `limit` instructions that control can reach from `root`: the hottest, then the nearest.
    pub fn grow(source: Source<'_>, root: u32, limit: usize) -> Self {
        let mut region = Self { root, nodes: HashMap::default() };
        let mut queue = BinaryHeap::from([(0, 0, root)]);
        let mut age = 0;
        while region.nodes.len() < limit
            && let Some((_, _, address)) = queue.pop()
        {
            if region.nodes.contains_key(&address) {
                continue;
            }
            let Some(node) = source.node(address) else { continue };
            for &next in node.return_site(address).iter().chain(node.successors.iter().rev()) {
                age += 1;
                // Equally hot code is taken in the order in which it runs, so that a region that
                // cannot hold it all has few ways out.
                let runs = source.runs(next);
                queue.push((runs, if runs > 0 { age } else { -age }, next));
            }
            region.nodes.insert(address, node);
        }
        region.predict_returns();
        region.route_indirect_jumps();
        region
    }

    /// Lets each return expect the calls of its own routine, whether or not it was seen to.
    fn predict_returns(&mut self) {
        let mut calls = Vec::new();
        for (&address, node) in &self.nodes {
            if let Some(site) = node.return_site(address) {
                calls.extend(node.successors.iter().map(|&routine| (routine, site)));
            }
        }
        calls.sort_unstable();
        for calls in calls.chunk_by(|a, b| a.0 == b.0) {
            for address in self.returns_of(calls[0].0) {
                let Some(node) = self.nodes.get_mut(&address) else { continue };
                for (_, site) in calls {
                    if !node.successors.contains(site) {
                        node.successors.push(*site);
                    }
                }
            }
        }
    }

    fn returns_of(&self, routine: u32) -> Vec<u32> {
        let (mut seen, mut queue) = (HashSet::default(), VecDeque::from([routine]));
        let mut returns = Vec::new();
        while let Some(address) = queue.pop_front() {
            let Some(node) = self.nodes.get(&address).filter(|_| seen.insert(address)) else {
                continue;
            };
            match node.return_site(address) {
                Some(site) => queue.push_back(site),
                None if node.is_indirect() => returns.push(address),
                None => queue.extend(&node.successors),
            }
        }
        returns
    }

    /// Drops the targets that are outside, and sends long lists of them through the dispatcher.
    fn route_indirect_jumps(&mut self) {
        let inside: HashSet<u32> = self.nodes.keys().copied().collect();
        let (mut table, mut any) = (Vec::new(), None);
        for node in self.nodes.values_mut().filter(|node| node.is_indirect()) {
            node.successors.retain(|target| inside.contains(target));
            if node.successors.len() > MAX_COMPARED_TARGETS {
                table.extend(std::mem::replace(&mut node.successors, vec![DISPATCHER]));
                any = Some(node.instruction);
            }
        }
        table.sort_unstable();
        table.dedup();
        if let Some(instruction) = any {
            let instruction = Instruction { opcode: Opcode::Nop, ..instruction };
            self.nodes
                .insert(DISPATCHER, Node { instruction, flow: Flow::Table, successors: table });
        }
    }
}

impl Node {
    pub fn is_indirect(&self) -> bool {
        matches!(self.flow, Flow::Plain)
            && matches!(self.instruction.opcode, Opcode::Ret | Opcode::CallIndirect)
    }

    /// For a conditional jump at `address`, whether its register is other than 0 if it goes to `next`.
    pub fn is_set_on_the_way_to(&self, next: u32, address: u32) -> Option<bool> {
        let Self { instruction, ref flow, ref successors } = *self;
        let branches = matches!((flow, &successors[..]), (Flow::Plain, [a, b]) if a != b)
            && matches!(instruction.opcode.near(), Opcode::JumpIf | Opcode::JumpIfNot);
        let is_taken = next == target_of(instruction, address);
        branches.then_some(is_taken == (instruction.opcode.near() == Opcode::JumpIf))
    }

    fn return_site(&self, address: u32) -> Option<u32> {
        let calls = matches!(self.instruction.opcode.near(), Opcode::Call | Opcode::CallIndirect);
        (calls && matches!(self.flow, Flow::Plain)).then(|| next_address(self.instruction, address))
    }

    /// Those that compiled code runs for this node.
    pub fn instructions(&self) -> impl Iterator<Item = Instruction> {
        let (own, arms): (_, [&[_]; 2]) = match &self.flow {
            Flow::Plain => (Some(self.instruction), [&[], &[]]),
            Flow::Diamond { taken, not_taken } => (Some(self.instruction), [taken, not_taken]),
            Flow::Stepper | Flow::Table => (None, [&[], &[]]),
        };
        own.into_iter().chain(arms.into_iter().flatten().copied())
    }
}
