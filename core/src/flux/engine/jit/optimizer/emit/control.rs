//! Jumps, calls and returns, and the meter's part in them.

use std::mem::offset_of;
use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::path::{Condition, Flags, Int, Path};
use super::{ACCESS, Emitter, field};
use crate::flux::engine::jit::optimizer::native::{Reason, Target};
use crate::flux::engine::jit::optimizer::region::{
    DISPATCHER, Flow, Node, next_address, target_of,
};
use crate::flux::isa::register::{LR, SP};
use crate::flux::isa::{Instruction, Opcode};

impl Emitter<'_> {
    /// Control reaches `address`. Gives where the path goes next, unless it has ended.
    pub(super) fn arrive(&mut self, address: u32) -> Option<u32> {
        if address == self.tree && self.path.laps > 0 {
            self.path.laps -= 1;
        } else if self.heads.contains_key(&address) {
            self.join(address);
            return None;
        }
        self.emit_node(address)
    }

    pub(super) fn emit_node(&mut self, address: u32) -> Option<u32> {
        self.address = address;
        let Some(node) = self.plan.region.nodes.get(&address) else {
            self.exit(Reason::Outside);
            return None;
        };
        for (int, known) in self.path.integers.iter_mut().zip(self.plan.constants[&address].0) {
            *int = known.map(Int::Constant).or(*int);
        }
        let instruction = node.instruction;
        match (&node.flow, instruction.opcode.near()) {
            (Flow::Stepper, _) => self.exit(Reason::Outside),
            (Flow::Table, _) => {
                let selector = self.builder.use_var(self.selector);
                self.fork_by_index(selector, &node.successors);
            }
            (Flow::Diamond { taken, not_taken }, opcode) => {
                let (if_set, if_clear) = (taken, not_taken);
                let arms =
                    if opcode == Opcode::JumpIf { [if_set, if_clear] } else { [if_clear, if_set] };
                self.diamond(instruction.bytes[0], arms);
                return Some(node.successors[0]);
            }
            (_, Opcode::JumpIf | Opcode::JumpIfNot) => return Some(self.branch(node)),
            (_, Opcode::Ret | Opcode::CallIndirect) => return self.indirect(node),
            (_, opcode) => {
                if opcode == Opcode::Call {
                    self.link(instruction);
                    self.count(1);
                } else {
                    self.instruction(instruction);
                }
                return Some(target_of(instruction, address));
            }
        }
        None
    }

    /// One that does not change where control goes.
    fn instruction(&mut self, instruction: Instruction) {
        let is_done = matches!(instruction.opcode.near(), Opcode::Nop | Opcode::Jump)
            || self.fold(instruction)
            || self.integer_instruction(instruction)
            || self.float_instruction(instruction)
            || self.memory_instruction(instruction);
        assert!(is_done, "{:?} is never part of a region", instruction.opcode);
        self.count(1);
    }

    fn count(&mut self, cycles: u8) {
        self.path.unpaid += i64::from(cycles);
        self.path.untested += u32::from(cycles);
    }

    fn join(&mut self, address: u32) {
        let head = self.heads.get_mut(&address).expect("only a head is joined");
        let (block, unpaid) = (head.block, *head.unpaid.get_or_insert(self.path.unpaid));
        let closes_loop = head.is_emitted && address != DISPATCHER;
        if !head.is_emitted {
            head.untested = head.untested.max(self.path.untested);
        }
        self.address = address;
        self.pay_down_to(unpaid);
        if closes_loop {
            self.test_fuel();
        }
        self.longest_untested = self.longest_untested.max(self.path.untested);
        if !self.plan.kills_flags_at(address) {
            self.store_flags();
        }
        self.write_variables();
        self.ins().jump(block, &[]);
    }

    fn test_fuel(&mut self) {
        if !self.is_entry_tree {
            let fuel = self.fuel();
            let has_fuel = self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, fuel, 0);
            self.exit_unless(has_fuel, Reason::Fuel);
            self.resumptions.insert(self.address);
            self.path.untested = 0;
        }
    }

    /// Hands the path's registers to the code beyond a join.
    pub(super) fn write_variables(&mut self) {
        for register in self.plan.integers.written.iter().map(usize::from) {
            if let Some(int) = self.path.integers[register] {
                let value = self.compute(int);
                self.builder.def_var(self.integers[register], value);
            }
        }
        for register in self.plan.floats.written.iter().map(usize::from) {
            if let Some(value) = self.path.floats[register] {
                self.builder.def_var(self.floats[register], value);
            }
        }
        if let Some(fuel) = self.path.fuel {
            self.builder.def_var(self.fuel, fuel);
        }
    }

    fn is_set(&mut self, int: Int) -> Condition {
        match int {
            Int::Test(condition) => condition,
            _ => Condition::Integers(IntCC::NotEqual, self.compute(int), self.constant(0)),
        }
    }

    /// Goes the likelier way, and leaves the other as a fork.
    fn branch(&mut self, node: &Node) -> u32 {
        let Node { instruction, ref successors, .. } = *node;
        let mut ways =
            [target_of(instruction, self.address), next_address(instruction, self.address)];
        if instruction.opcode.near() == Opcode::JumpIfNot {
            ways.reverse();
        }
        let ([if_set, if_clear], register) = (ways, instruction.bytes[0]);
        let tested = self.int(register);
        self.count(1);
        if let Int::Constant(value) = tested {
            return if value != 0 { if_set } else { if_clear };
        }
        let condition = self.is_set(tested);
        let mut paths = [(1, if_set), (0, if_clear)].map(|(truth, address)| {
            let mut path = self.path.clone();
            if matches!(tested, Int::Test(_)) {
                let same = path.integers.iter_mut().filter(|int| **int == Some(tested));
                same.for_each(|int| *int = Some(Int::Constant(truth)));
            }
            (self.builder.create_block(), path, address)
        });
        let mut is_unlikely = condition.negated();
        if successors[0] != if_set {
            paths.reverse();
            is_unlikely = condition;
        }
        let [(block, path, address), mut unlikely] = paths;
        // Cranelift lays the second destination out first.
        let is_unlikely = self.holds(is_unlikely);
        self.ins().brif(is_unlikely, unlikely.0, &[], block, &[]);
        unlikely.1.laps = 0;
        self.forks.push(unlikely);
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
        self.path = path;
        address
    }

    fn diamond(&mut self, register: u8, arms: [&Vec<Instruction>; 2]) {
        let tested = self.int(register);
        let condition = self.is_set(tested);
        // Choices within choices would make each later exit ever larger.
        if matches!(self.path.flags, Flags::Either(..))
            && arms.iter().any(|arm| !arm.iter().any(|each| each.opcode.writes_flags()))
        {
            self.store_flags();
        }
        self.count(1);
        let before = self.path.clone();
        let [first, second] = arms.map(|arm| {
            arm.iter().for_each(|&instruction| self.instruction(instruction));
            std::mem::replace(&mut self.path, before.clone())
        });
        let holds = self.holds(condition);
        self.select_registers(holds, &first, &second);
        self.path.untested = first.untested.max(second.untested);
        self.path.unpaid = first.unpaid.min(second.unpaid);
        if first.unpaid != second.unpaid {
            let [first, second] = [&first, &second].map(|arm| {
                let excess = arm.unpaid - self.path.unpaid;
                self.ins().iconst(I64, excess)
            });
            let (fuel, excess) = (self.fuel(), self.ins().select(holds, first, second));
            self.path.fuel = Some(self.ins().isub(fuel, excess));
        }
        if arms.iter().copied().flatten().any(|each| each.opcode.writes_flags()) {
            self.path.flags = Flags::Either(condition, Rc::new([first.flags, second.flags]));
        }
    }

    fn select_registers(&mut self, holds: Value, first: &Path, second: &Path) {
        for register in self.plan.integers.written.iter() {
            let ints = [first, second].map(|arm| arm.integers[usize::from(register)]);
            if ints == [None; 2] {
                continue;
            }
            let [first, second] = ints.map(|int| int.unwrap_or_else(|| self.int(register)));
            let selected = if first == second {
                first
            } else {
                let (first, second) = (self.compute(first), self.compute(second));
                self.ins().select(holds, first, second).into()
            };
            self.set_int(register, selected);
        }
        for register in self.plan.floats.written.iter() {
            let values = [first, second].map(|arm| arm.floats[usize::from(register)]);
            if values == [None; 2] {
                continue;
            }
            let [first, second] = values.map(|value| value.unwrap_or_else(|| self.float(register)));
            let selected =
                if first == second { first } else { self.ins().select(holds, first, second) };
            self.set_float(register, selected);
        }
    }

    fn link(&mut self, call: Instruction) {
        let return_address = Int::Constant(next_address(call, self.address).cast_signed());
        self.push(return_address);
        self.set_int(LR, return_address);
    }

    /// A return or an indirect call. One that goes where it was not expected to is the stepper's.
    fn indirect(&mut self, node: &Node) -> Option<u32> {
        let Node { instruction, ref successors, .. } = *node;
        let is_return = instruction.opcode == Opcode::Ret;
        let target = if is_return { self.peek() } else { self.int(instruction.bytes[0]) };
        let complete = |emitter: &mut Self| {
            if is_return {
                let top = emitter.int(SP);
                let raised = emitter.plus(top, 4);
                emitter.set_int(SP, raised);
            } else {
                emitter.link(instruction);
            }
            emitter.count(1);
        };
        let is_dispatched = successors == &[DISPATCHER];
        let expected = if is_dispatched { &self.plan.region.nodes[&DISPATCHER] } else { node };
        if let Int::Constant(known) = target
            && expected.successors.contains(&known.cast_unsigned())
            && (!is_dispatched || self.heads.contains_key(&known.cast_unsigned()))
        {
            complete(self);
            return Some(known.cast_unsigned());
        }
        let target = self.compute(target);
        if is_dispatched {
            self.pay_down_to(0);
            self.test_fuel();
            let selector = self.look_up(target);
            complete(self);
            self.builder.def_var(self.selector, selector);
            return Some(DISPATCHER);
        }
        for &expected in successors {
            let [hit, miss, onward] = [(); 3].map(|()| self.builder.create_block());
            let address = self.constant(expected.cast_signed());
            let is_other = self.ins().icmp(IntCC::NotEqual, target, address);
            self.ins().brif(is_other, miss, &[], hit, &[]);
            self.builder.switch_to_block(hit);
            self.builder.seal_block(hit);
            let before = self.path.clone();
            complete(self);
            self.ins().jump(onward, &[]);
            self.forks.push((onward, std::mem::replace(&mut self.path, before), expected));
            self.path.laps = 0;
            self.builder.switch_to_block(miss);
            self.builder.seal_block(miss);
        }
        self.exit(Reason::Unusual);
        None
    }

    /// The target's number among the dispatcher's.
    fn look_up(&mut self, target: Value) -> Value {
        let mask = self.table.mask();
        let slot = self.ins().band_imm_u(target, mask);
        let slot = self.ins().uextend(I64, slot);
        let offset = self.ins().ishl_imm_u(slot, i64::from(size_of::<Target>().ilog2()));
        let table = self.pointer(self.table.as_ptr());
        let slot = self.ins().iadd(table, offset);
        let address = self.ins().load(I32, ACCESS, slot, field(offset_of!(Target, address)));
        let is_known = self.ins().icmp(IntCC::Equal, address, target);
        self.require(is_known);
        self.ins().load(I32, ACCESS, slot, field(offset_of!(Target, number)))
    }
}
