//! What the stepper saw a program do. It only guides the compiler: a wrong guess costs time, and
//! never changes a result.

use std::ops::Range;

use foldhash::HashMap;

use crate::flux::isa::register::SP;
use crate::flux::isa::{Instruction, Opcode};
use crate::flux::machine::Machine;

const MAX_SITES: usize = 1 << 14;
const MAX_TARGETS: usize = 512;

#[derive(Default)]
pub struct Profile {
    sites: HashMap<u32, Observations>,
    /// In all sites together.
    targets: usize,
    steps: usize,
}

/// What one instruction did.
#[derive(Default)]
pub struct Observations {
    pub runs: u32,
    /// How often a conditional jump was taken, and how often it differed from the time before.
    pub taken: u32,
    flips: u32,
    was_taken: bool,
    /// Covers what it stored to or popped.
    pub accessed: Option<Range<usize>>,
    /// Where a return or an indirect call went, and how often.
    pub targets: Vec<(u32, u32)>,
}

impl Observations {
    pub fn is_unpredictable(&self) -> bool {
        self.runs >= 8 && self.flips >= self.runs / 5
    }
}

impl Profile {
    pub fn at(&self, address: u32) -> Option<&Observations> {
        self.sites.get(&address)
    }

    pub fn steps(&self) -> usize {
        self.steps
    }

    pub fn len(&self) -> usize {
        self.sites.len()
    }

    pub fn heap_size(&self) -> usize {
        self.sites.capacity() * size_of::<(u32, Observations)>() + self.targets * 16
    }

    /// Notes what the instruction at `pc` is about to do.
    pub fn observe(&mut self, machine: &Machine) {
        let (Ok(address), Some(instruction)) = (machine.pc.try_into(), machine.next_instruction())
        else {
            return;
        };
        if self.sites.len() == MAX_SITES && !self.sites.contains_key(&address) {
            *self = Self::default();
        }
        self.steps = self.steps.saturating_add(1);
        let site = self.sites.entry(address).or_default();
        site.runs = site.runs.saturating_add(1);
        if matches!(instruction.opcode.near(), Opcode::JumpIf | Opcode::JumpIfNot) {
            let is_set = machine.gp(instruction.bytes[0]) != 0;
            let is_taken = is_set == (instruction.opcode.near() == Opcode::JumpIf);
            site.taken = site.taken.saturating_add(is_taken.into());
            site.flips = site.flips.saturating_add((is_taken != site.was_taken).into());
            site.was_taken = is_taken;
        }
        if let Some(new) = accessed_range(machine, instruction) {
            let old = site.accessed.take().unwrap_or(new.clone());
            site.accessed = Some(old.start.min(new.start)..old.end.max(new.end));
        }
        if let Some(target) = indirect_target(machine, instruction) {
            if let Some((_, count)) = site.targets.iter_mut().find(|(known, _)| *known == target) {
                *count = count.saturating_add(1);
            } else if self.targets < MAX_SITES && site.targets.len() < MAX_TARGETS {
                site.targets.push((target, 1));
                self.targets += 1;
            }
        }
    }
}

fn accessed_range(machine: &Machine, instruction: Instruction) -> Option<Range<usize>> {
    let (address, size) = match instruction.opcode.near() {
        Opcode::Push | Opcode::Call | Opcode::CallIndirect => (machine.gp(SP).wrapping_sub(4), 4),
        Opcode::Pop | Opcode::Ret => (machine.gp(SP), 4),
        opcode => {
            let address = machine.gp(instruction.bytes[1]).wrapping_add(instruction.immediate);
            (address, crate::flux::engine::jit::effects::stored_size(opcode)?)
        }
    };
    machine.memory.read(address.into(), size).ok()?;
    usize::try_from(address).ok().map(|start| start..start + size)
}

fn indirect_target(machine: &Machine, instruction: Instruction) -> Option<u32> {
    match instruction.opcode {
        Opcode::CallIndirect => machine.gp(instruction.bytes[0]).try_into().ok(),
        Opcode::Ret => {
            machine.memory.read_array(machine.gp(SP).into()).ok().map(u32::from_le_bytes)
        }
        _ => None,
    }
}
