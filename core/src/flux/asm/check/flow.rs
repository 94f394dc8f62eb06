//! Which instructions can run.

use crate::Result;
use crate::flux::asm::narrow;
use crate::flux::asm::sweep::{AddressSet, target_of};
use crate::flux::debug_info::DebugInfo;
use crate::flux::isa::{Instruction, Opcode};
use crate::sys::allocation::push;

/// The most instructions that are tried from a label on data.
const LOOK_AHEAD: usize = 8;

pub(super) struct Flow {
    /// Where an instruction can begin to run.
    pub(super) reached: AddressSet,
    /// The bytes of instructions, other than their first.
    pub(super) inside: AddressSet,
    /// The start of each stretch of code that cannot run.
    pub(super) dead: AddressSet,
}

impl Flow {
    pub(super) fn new(image_size: usize) -> Result<Self> {
        let set = || AddressSet::new(image_size);
        Ok(Self { reached: set()?, inside: set()?, dead: set()? })
    }

    /// The flow of code whose source has instructions at `statements`, and data elsewhere.
    pub(super) fn of_source(
        code: &[u8],
        debug: &DebugInfo,
        statements: &AddressSet,
    ) -> Result<Self> {
        let mut flow = Self::new(code.len())?;
        let instructions = || {
            let decode =
                |address: usize| Some((address, Instruction::decode(&code[address..]).ok()?));
            statements.iter().filter_map(decode)
        };
        let mut computes_targets = false;
        for (address, instruction) in instructions() {
            flow.cover(address, instruction);
            computes_targets |= instruction.opcode == Opcode::CallIndirect;
        }
        let mut enter = |address: usize| match statements.contains(address) {
            true => flow.follow(code, address),
            false => Ok(()),
        };
        // A host may call any label.
        for (_, label) in debug.labels() {
            // Its first instructions may be written as data.
            let after = |&address: &usize| {
                let instruction = Instruction::decode(&code[address..]).ok()?;
                instruction.opcode.can_continue().then(|| address + instruction.size())
            };
            let mut path = std::iter::successors(Some(label as usize), after).take(LOOK_AHEAD);
            path.find(|&address| statements.contains(address)).map_or(Ok(()), &mut enter)?;
        }
        let mut previous = Opcode::Nop;
        for (address, instruction) in instructions() {
            match (previous, instruction.opcode.near()) {
                (_, Opcode::ADelegate) => enter(instruction.immediate.cast_unsigned() as usize)?,
                (_, Opcode::IConst | Opcode::LoadAddr) if computes_targets => {
                    enter(instruction.immediate.cast_unsigned() as usize)?;
                }
                // A table of jumps.
                (Opcode::Jump, Opcode::Jump) if computes_targets => enter(address)?,
                _ => {}
            }
            previous = instruction.opcode.near();
        }
        if computes_targets {
            let in_data = |flow: &Self, at| !statements.contains(at) && !flow.inside.contains(at);
            for (address, word) in code.windows(4).enumerate() {
                let value = u32::from_le_bytes([word[0], word[1], word[2], word[3]]) as usize;
                if statements.contains(value) && in_data(&flow, address) {
                    flow.follow(code, value)?;
                }
            }
        }
        flow.follow(code, 0)?;

        let mut is_reported = false;
        for (address, instruction) in instructions() {
            if flow.reached.contains(address) {
                is_reported = false;
            } else if !is_reported && !is_filler(instruction) {
                flow.dead.insert(address);
                is_reported = true;
            }
        }
        Ok(flow)
    }

    pub(super) fn cover(&mut self, address: usize, instruction: Instruction) {
        (address + 1..address + instruction.size()).for_each(|byte| self.inside.insert(byte));
    }

    /// Marks all that can run once `entry` does.
    pub(super) fn follow(&mut self, code: &[u8], entry: usize) -> Result<()> {
        let mut waiting = Vec::new();
        let mut next = Some(entry);
        while let Some(mut address) = next.or_else(|| waiting.pop().map(|it: u32| it as usize)) {
            next = None;
            // A jump into an instruction has its own warning, and what it would decode is noise,
            // so it counts as a jump to that instruction.
            while self.inside.contains(address) && !self.reached.contains(address) {
                address -= 1;
            }
            if address >= code.len() || self.reached.contains(address) {
                continue;
            }
            self.reached.insert(address);
            let Ok(instruction) = Instruction::decode(&code[address..]) else { continue };
            self.cover(address, instruction);
            if let Some(target) = target_of(instruction, address)
                && instruction.opcode.near() != Opcode::ADelegate
            {
                push(&mut waiting, narrow(target))?;
            }
            next = instruction.opcode.can_continue().then(|| address + instruction.size());
        }
        Ok(())
    }
}

/// Whether people put the instruction where nothing runs on purpose, as padding or a safety net.
pub(super) fn is_filler(instruction: Instruction) -> bool {
    matches!(instruction.opcode, Opcode::Halt | Opcode::Nop | Opcode::Panic | Opcode::Unreachable)
}
