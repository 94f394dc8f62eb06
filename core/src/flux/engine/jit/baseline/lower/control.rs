//! Blocks, the edges between them, calls and returns, and the fuel.
//!
//! # Facts
//!
//! A block takes for granted what holds on all edges from earlier code. A loop's header keeps those
//! facts that the loop cannot change, and each edge back guards any that it cannot prove.
//!
//! # The fuel
//!
//! Each block starts with a fixed number of unpaid cycles, which the first edge to it sets. So only
//! the other edges pay, and only the difference. The fuel is checked on edges back, at calls and
//! indirect jumps, and where a long way has been without a check.

use super::registers::{Facts, State};
use super::{Flow, Lowering};
use crate::flux::engine::jit::baseline::interval::Interval;
use crate::flux::engine::jit::baseline::ir::*;
use crate::flux::engine::jit::baseline::jump_table::JumpTable;
use crate::flux::engine::jit::baseline::program::Site;
use crate::flux::isa::register::{COUNT, LR, SP};
use crate::flux::isa::{Instruction, Opcode};

/// One for jumps, one for direct calls, and one for returns and indirect jumps.
pub const LABELS_PER_BLOCK: u32 = 3;
/// The overrun beyond which an edge checks the fuel. That costs a conditional jump more, so it
/// waits twice as long.
const LONGEST_UNCHECKED: i32 = 96;

const fn body(block: u32) -> Label {
    LABELS_PER_BLOCK * block
}

const fn function_entry(block: u32) -> Label {
    body(block) + 1
}

const fn open_entry(block: u32) -> Label {
    body(block) + 2
}

#[derive(Clone)]
pub struct Arrival {
    facts: Facts,
    unpaid: i32,
    overrun: i32,
}

impl Lowering<'_> {
    pub fn start_block(&mut self, block: u32, address: u32) {
        let kind = &self.program.blocks[block as usize];
        self.pc = address;
        let is_return_site = kind.is_open && self.flow == Flow::Returns;
        if (kind.is_open || kind.is_function) && self.is_reached() && !is_return_site {
            self.jump(Some(block), address.cast_signed());
        }
        if kind.is_open {
            self.push(Op::Label(open_entry(block)));
            self.output.open.push((address, open_entry(block)));
            self.arrive_from_anywhere(self.stack.open);
        }
        if kind.is_function {
            if kind.is_open {
                self.require(self.read(SP), self.stack.function, Reason::UnusualStack);
            }
            self.push(Op::Label(function_entry(block)));
            self.arrive_from_anywhere(self.stack.function);
        }
        if self.is_reached() {
            self.fall_into(block);
        }

        let mut arrival = self.arrivals[block as usize].take().unwrap_or_else(|| {
            let facts = if self.flow == Flow::JumpsAhead {
                self.state.facts()
            } else {
                facts_of_stack(self.stack.open)
            };
            Arrival { facts, unpaid: 0, overrun: 0 }
        });
        self.is_cautious = self.program.feedback.is_cautious_at(address);
        for (register, fact) in (0..).zip(&mut arrival.facts) {
            // A loop nearly always leaves the stack as deep as it found it.
            let changes =
                kind.loop_writes.is_some_and(|it| it.contains(register)) && register != SP;
            if changes || self.is_cautious {
                *fact = Interval::FULL;
            }
        }
        self.push(Op::Label(body(block)));
        self.add_entry(block, &arrival);
        self.state = State::new(&arrival.facts, arrival.unpaid, arrival.overrun);
        self.arrivals[block as usize] = Some(arrival);
        (self.block, self.block_address, self.flow) = (block, address, Flow::Continues);
    }

    fn add_entry(&mut self, block: u32, arrival: &Arrival) {
        let Tables { entries, assumptions, .. } = &mut self.output.tables;
        let start = assumptions.len() as u32;
        assumptions.extend((0..).zip(arrival.facts).filter(|&(_, fact)| fact != Interval::FULL));
        let assumptions = start..assumptions.len() as u32;
        entries.push(Entry { position: body(block), unpaid: arrival.unpaid, assumptions });
    }

    fn arrive_from_anywhere(&mut self, stack: Interval) {
        (self.state, self.flow) = (State::new(&facts_of_stack(stack), 0, 0), Flow::Continues);
    }

    fn fall_into(&mut self, block: u32) {
        self.pay_for_edge(block, self.state.overrun > LONGEST_UNCHECKED);
        self.store_all();
        self.arrive(block);
    }

    fn pay_for_edge(&mut self, block: u32, checks: bool) {
        let expected = self.arrivals[block as usize].as_ref().map(|arrival| arrival.unpaid);
        if checks {
            self.check_fuel(expected.unwrap_or(0), Reason::Fuel);
            self.state.overrun = self.state.unpaid;
        } else if let Some(expected) = expected {
            self.pay(expected);
            // Edges back leave as much unpaid, and their check of the fuel does not see that.
            self.state.overrun = self.state.overrun.max(expected);
        }
    }

    /// Leaves this many cycles unpaid.
    fn pay(&mut self, unpaid: i32) {
        let cycles = std::mem::replace(&mut self.state.unpaid, unpaid) - unpaid;
        if cycles != 0 {
            self.push(Op::Pay { cycles, exit: None });
        }
    }

    fn check_fuel(&mut self, unpaid: i32, reason: Reason) {
        let cycles = std::mem::replace(&mut self.state.unpaid, unpaid) - unpaid;
        let exit = Some(self.exit(reason));
        self.push(Op::Pay { cycles, exit });
    }

    /// Notes an edge to a block that is yet to be lowered.
    fn arrive(&mut self, block: u32) {
        let (facts, State { unpaid, overrun, .. }) = (self.state.facts(), &self.state);
        match &mut self.arrivals[block as usize] {
            Some(arrival) => {
                arrival.facts.iter_mut().zip(facts).for_each(|(old, new)| *old = old.hull(new));
                arrival.overrun = arrival.overrun.max(*overrun);
            }
            empty => *empty = Some(Arrival { facts, unpaid: *unpaid, overrun: *overrun }),
        }
    }

    /// Goes to the block at an address, or leaves the module if there is none.
    pub fn jump(&mut self, block: Option<u32>, address: i32) {
        self.pc = address.cast_unsigned();
        let Some(block) = block else { return self.stop(Reason::Outside) };
        let header = self.arrivals[block as usize].clone().filter(|_| block <= self.block);
        let Some(header) = header else {
            self.fall_into(block);
            self.push(Op::Jump(body(block)));
            self.flow = Flow::JumpsAhead;
            return;
        };
        // A guard that fails here must blame the header, so it cannot be merged with another.
        self.state.guards = [None; COUNT];
        for (register, fact) in (0..).zip(header.facts).filter(|&(_, it)| it != Interval::FULL) {
            self.require(self.state.value(register), fact, Reason::WrongGuess(self.pc));
        }
        self.store_all();
        let cycles = std::mem::replace(&mut self.state.unpaid, header.unpaid) - header.unpaid;
        let exit = self.exit(Reason::Fuel);
        self.push(Op::PayAndJump { cycles, exit, target: body(block) });
        self.flow = Flow::Ends;
    }

    /// Lowers a comparison with the jump on its result, a push with the return that jumps to what it
    /// pushed, or the end of a rotation. Says whether the two are such a pair.
    pub fn pair(&mut self, first: Instruction, second: &Site) -> bool {
        use Opcode::{BOr, BXor, IAdd, IOr, IXor};
        let Some(next @ Instruction { opcode, bytes: [tested, ..], .. }) = second.instruction
        else {
            return false;
        };
        match (first.opcode.near(), opcode.near()) {
            (Opcode::Push, Opcode::Ret) => self.jump_indirectly(first.bytes[1], second),
            (Opcode::JumpIf | Opcode::JumpIfNot, _) => return false,
            (_, IOr | BOr | IXor | BXor | IAdd) => return self.rotate(first, next),
            (_, Opcode::JumpIf | Opcode::JumpIfNot)
                if tested == first.bytes[0]
                    && destination(second).is_some()
                    && self.test(first).is_some() =>
            {
                self.count(2);
                self.branch(first, Some(tested), second);
            }
            _ => return false,
        }
        true
    }

    pub fn transfer(&mut self, instruction: Instruction, site: &Site) {
        let target = self.program.target_of(site);
        match (instruction.opcode.near(), destination(site)) {
            (Opcode::Ret, _) => self.leave_function(),
            (Opcode::CallIndirect, _) => {
                let target = self.indirect_target(instruction.bytes[0]);
                self.call(Target::Indirect(target), site.next());
            }
            (Opcode::Call, _) if let Some(block) = target => {
                self.call(Target::Direct(function_entry(block)), site.next());
            }
            (Opcode::Call, _) | (_, None) => self.stop(Reason::Stepper),
            (Opcode::Jump, Some(address)) => {
                self.count(1);
                self.jump(target, address);
            }
            _ => {
                self.count(1);
                self.branch(instruction, None, site);
            }
        }
    }

    /// `condition` is the jump itself, or the comparison before it that writes `result`.
    fn branch(&mut self, condition: Instruction, result: Option<u8>, jump: &Site) {
        let (block, address) = (self.program.target_of(jump), destination(jump).unwrap_or(0));
        let jumps_on = jump.instruction.is_some_and(|it| it.opcode.near() == Opcode::JumpIf);
        let is_taken = |this: &mut Self| this.test(condition).map(|it| it.negated_if(!jumps_on));
        let set_result = |this: &mut Self, is_taken: bool| {
            if let Some(register) = result {
                this.assign(register, Value::constant((is_taken == jumps_on).into()));
            }
        };
        let Some(mut test) = is_taken(self) else { return };
        if let Some(is_taken) = self.decide(test) {
            set_result(self, is_taken);
            if is_taken {
                self.jump(block, address);
            }
            return;
        }
        let is_plain =
            |&block: &u32| block > self.block && self.state.overrun <= 2 * LONGEST_UNCHECKED;
        if let Some(block) = block.filter(is_plain) {
            self.pay_for_edge(block, false);
            self.store_all();
            // Storing may have added to the homes that the test read.
            test = is_taken(self).unwrap_or(test);
            result.into_iter().for_each(|register| self.release(register));
            let sets = result.map(|register| (register, jumps_on));
            self.push(Op::Branch { test, target: body(block), sets });
            let ranges = self.state.ranges;
            self.assume(test);
            set_result(self, true);
            self.arrive(block);
            self.state.ranges = ranges;
        } else {
            let (skip, state) = (self.output.labels, self.state.clone());
            self.output.labels += 1;
            self.push(Op::Branch { test: test.negated_if(true), target: skip, sets: None });
            self.assume(test);
            set_result(self, true);
            self.jump(block, address);
            self.push(Op::Label(skip));
            (self.state, self.flow) = (state, Flow::Continues);
        }
        self.assume(test.negated_if(true));
        set_result(self, false);
    }

    /// Puts a register's value in `TEMPORARY`. A mispredicted jump waits for its target, so the table
    /// is read through the register itself if a call leaves that alone.
    fn indirect_target(&mut self, register: u8) -> Indirect {
        let (target, end) = (self.operand(register), self.program.translation.footprint.end());
        let is_index = target.home.is_some()
            && ![SP, LR].contains(&register)
            && JumpTable::start_for(end) == 0;
        if is_index {
            self.require(target, Interval::up_to(end as i32), Reason::Stepper);
        }
        self.push(Op::Move { to: TEMPORARY, from: target });
        Indirect { index: is_index.then_some(register) }
    }

    fn call(&mut self, target: Target, next: u32) {
        let is_direct = matches!(target, Target::Direct(_));
        let stack = if is_direct { self.stack.function } else { self.stack.open };
        self.require(self.read(SP).plus(-4), stack, Reason::UnusualStack);
        // This pays in advance for the call's own cycle and for its deposit.
        self.check_fuel(-CALL_DEPOSIT - 1, Reason::FuelInBlock);
        let return_address = Value::constant(next.cast_signed());
        self.push_word(return_address);
        self.assign(LR, return_address);
        self.count(1);
        self.store_all();
        self.push(Op::Call { target, next });
        self.arrive_from_anywhere(self.stack.open);
        self.flow = Flow::Returns;
    }

    fn leave_function(&mut self) {
        self.require(self.read(SP).plus(4), self.stack.open, Reason::UnusualStack);
        let place = self.place(Opcode::Load32, self.read(SP), None);
        let is_loaded = place.check.is_some() || self.stack.open == Interval::FULL;
        if is_loaded {
            self.push(Op::Load { opcode: Opcode::Load32, to: TEMPORARY, place });
        }
        // The deposit comes back here, and makes up for an overrun that is smaller than itself.
        if self.state.overrun < CALL_DEPOSIT {
            self.pay(CALL_DEPOSIT - 1);
        } else {
            self.check_fuel(CALL_DEPOSIT - 1, Reason::FuelInBlock);
        }
        self.count(1);
        self.assign(SP, self.read(SP).plus(4));
        self.store_all();
        self.push(Op::Return((!is_loaded).then(|| Value::of(SP).plus(-4))));
        self.flow = Flow::Ends;
    }

    /// A push and a return make a jump, which must leave the host's stack as it is.
    fn jump_indirectly(&mut self, register: u8, second: &Site) {
        let target = self.indirect_target(register);
        self.require(self.read(SP), self.stack.open, Reason::UnusualStack);
        self.push_word(self.read(register));
        self.count(1);
        self.pc = second.address;
        self.check_fuel(-1, Reason::FuelInBlock);
        self.count(1);
        self.assign(SP, self.read(SP).plus(4));
        self.store_all();
        self.push(Op::JumpIndirect(target));
        self.flow = Flow::Ends;
    }
}

fn facts_of_stack(stack: Interval) -> Facts {
    let mut facts = [Interval::FULL; COUNT];
    facts[usize::from(SP)] = stack;
    facts
}

/// Where a jump goes, unless that is too far out for an exit to say.
fn destination(site: &Site) -> Option<i32> {
    site.instruction?.target(site.address.into())?.try_into().ok()
}

/// Whether the label is one for calls or indirect jumps.
pub fn is_entrance(label: Label) -> bool {
    !label.is_multiple_of(LABELS_PER_BLOCK)
}
