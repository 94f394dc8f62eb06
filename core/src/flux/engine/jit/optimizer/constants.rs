//! Which integer registers hold a known value at each instruction.
//!
//! Few FLUX instructions take an immediate, so programs keep their constants in registers, often
//! set long before the hot loop. The analysis therefore starts from the values that the registers
//! kept at the root. Whatever survives is an assumption, which each entry checks.

use foldhash::HashMap;

use super::region::{Flow, Node, Region, next_address};
use crate::flux::engine::jit::effects::{RegisterSet, Usage, is_pure};
use crate::flux::isa::register::{COUNT, FL, LR, SP};
use crate::flux::isa::{File, Instruction, Opcode};
use crate::flux::machine::Machine;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Constants(pub [Option<i32>; COUNT]);

impl Constants {
    pub fn of(machine: &Machine) -> Self {
        Self(machine.registers.integer.map(Some))
    }

    pub fn get(&self, register: u8) -> Option<i32> {
        self.0[usize::from(register)]
    }

    fn set(&mut self, register: u8, value: Option<i32>) {
        self.0[usize::from(register)] = value;
    }

    pub fn without(mut self, registers: RegisterSet) -> Self {
        registers.iter().for_each(|register| self.set(register, None));
        self
    }

    pub fn common(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| {
            self.0[index].filter(|&value| other.0[index] == Some(value))
        }))
    }
}

/// The constants before each node that the root leads to. Registers in `varying` are never any.
/// `tests_truth` tells of a conditional jump whether its register can only be 1 or 0.
pub fn propagate(
    region: &Region,
    at_root: Constants,
    mut varying: RegisterSet,
    tests_truth: impl Fn(u32) -> bool,
) -> Option<HashMap<u32, Constants>> {
    varying.insert(FL);
    let mut evaluator = Evaluator::new()?;
    let mut before = HashMap::default();
    before.insert(region.root, at_root.without(varying));
    let mut work = vec![region.root];
    while let Some(address) = work.pop() {
        let node = region.nodes.get(&address)?;
        let after = evaluator.after_node(node, address, before[&address]);
        for next in node.successors.iter().filter(|next| region.nodes.contains_key(next)) {
            let mut after = after;
            match node.is_set_on_the_way_to(*next, address) {
                Some(true) if !tests_truth(address) => {}
                Some(is_set) => after.set(node.instruction.bytes[0], Some(is_set.into())),
                None => {}
            }
            let after = after.without(varying);
            let merged = before.get(next).map_or(after, |known: &Constants| known.common(after));
            if before.insert(*next, merged) != Some(merged) {
                work.push(*next);
            }
        }
    }
    Some(before)
}

/// A spare machine, so that the stepper is the only one to say what an instruction computes.
pub struct Evaluator(Machine);

impl Evaluator {
    pub fn new() -> Option<Self> {
        Machine::new(1).ok().map(Self)
    }

    /// Each register that the instruction writes, `FL` included, if it reads only known ones.
    pub fn evaluate(
        &mut self,
        instruction: Instruction,
        known: Constants,
    ) -> Option<impl Iterator<Item = (u8, i32)> + use<>> {
        let Usage { read, mut written } = Usage::of(instruction, File::Integer);
        let is_computable = read.iter().all(|register| known.get(register).is_some())
            && is_pure(instruction)
            && Usage::of(instruction, File::Float).touched() == RegisterSet::default();
        if !is_computable {
            return None;
        }
        self.0.registers.integer = known.0.map(Option::unwrap_or_default);
        self.0.execute(instruction, 0).ok()?;
        if instruction.opcode.writes_flags() {
            written.insert(FL);
        }
        let values = self.0.registers.integer;
        Some(written.iter().map(move |register| (register, values[usize::from(register)])))
    }

    fn after_node(&mut self, node: &Node, address: u32, before: Constants) -> Constants {
        let instruction = node.instruction;
        match &node.flow {
            Flow::Plain => {
                let mut after = self.after(instruction, before);
                if matches!(instruction.opcode.near(), Opcode::Call | Opcode::CallIndirect) {
                    after.set(LR, Some(next_address(instruction, address).cast_signed()));
                }
                after
            }
            Flow::Stepper => before.without(Usage::of(instruction, File::Integer).written),
            Flow::Diamond { taken, not_taken } => {
                let [taken, not_taken] = [taken, not_taken]
                    .map(|arm| arm.iter().fold(before, |known, &next| self.after(next, known)));
                taken.common(not_taken)
            }
            Flow::Table => before,
        }
    }

    fn after(&mut self, instruction: Instruction, before: Constants) -> Constants {
        let usage = Usage::of(instruction, File::Integer);
        let mut after = before.without(usage.written);
        let moved_stack = |by: i32| before.get(SP).map(|top| top.wrapping_add(by));
        match instruction.opcode.near() {
            Opcode::Push | Opcode::Call | Opcode::CallIndirect => after.set(SP, moved_stack(-4)),
            Opcode::Pop if instruction.bytes[0] == SP => {}
            Opcode::Pop | Opcode::Ret => after.set(SP, moved_stack(4)),
            Opcode::StackAlloc => after.set(SP, moved_stack(-instruction.immediate)),
            _ => {
                let results = self.evaluate(instruction, before).into_iter().flatten();
                results.for_each(|(register, value)| after.set(register, Some(value)));
            }
        }
        after
    }
}
