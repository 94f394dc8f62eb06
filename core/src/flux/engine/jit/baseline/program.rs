//! A translation's instructions, cut into blocks, and what holds for all of them.
//!
//! A block is entered only at its start, and may be left at any conditional jump in it.

use super::Feedback;
use super::ir::{FIRST_FLOAT, HOMES};
use crate::flux::engine::interpreter::Entry;
use crate::flux::engine::jit::effects::{RegisterSet, Usage, is_vector};
use crate::flux::engine::translation::Translation;
use crate::flux::isa::register::{A0, A1, COUNT, FL, LR, SP};
use crate::flux::isa::{File, Instruction, Opcode};
use crate::flux::machine::Machine;

/// The host must never be far from a way in. So a block with this many instructions ends where the
/// interpreter can next stop, and at twice as many in any case.
const LONG_BLOCK: usize = 64;
/// How many uses of a register outside loops weigh as much as one inside.
const LOOP_WEIGHT: u32 = 4;
const NO_SITE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Site {
    pub address: u32,
    /// None where the stepper must take over.
    pub instruction: Option<Instruction>,
    /// The interpreter's op for it.
    pub op: u32,
    /// The block that it starts, if it starts one.
    pub block: Option<u32>,
    /// The index of the site that it jumps to or calls.
    target: u32,
    written: RegisterSet,
    marks: Marks,
}

#[derive(Clone, Copy, Default)]
struct Marks {
    is_jump_target: bool,
    is_function: bool,
    is_open: bool,
    follows_instruction: bool,
}

pub struct Block {
    /// Whether a direct call goes to it.
    pub is_function: bool,
    /// Whether returns and indirect jumps can go to it.
    pub is_open: bool,
    /// If a jump goes back to it, the registers that can change on the way round.
    pub loop_writes: Option<RegisterSet>,
}

pub struct Program<'a> {
    pub machine: &'a Machine,
    pub translation: &'a Translation,
    pub feedback: &'a Feedback,
    pub sites: Vec<Site>,
    pub blocks: Vec<Block>,
    /// Registers that the program never gives another value than they have now.
    pub constants: [Option<i32>; COUNT],
    /// How much each home would gain from a host register.
    pub weights: [u32; HOMES],
    pub uses_stack: bool,
    pub uses_vectors: bool,
    site_of_op: Vec<u32>,
}

impl Site {
    pub fn next(&self) -> u32 {
        self.address + self.instruction.map_or(0, |instruction| instruction.size() as u32)
    }

    fn opcode(&self) -> Option<Opcode> {
        self.instruction.map(|instruction| instruction.opcode.near())
    }

    fn calls(&self) -> bool {
        matches!(self.opcode(), Some(Opcode::Call | Opcode::CallIndirect))
    }
}

impl<'a> Program<'a> {
    pub fn new(
        machine: &'a Machine,
        translation: &'a Translation,
        feedback: &'a Feedback,
        is_early: bool,
    ) -> Self {
        let threaded = &translation.threaded;
        let mut site_of_op = vec![NO_SITE; threaded.op_count()];
        let site = |(index, (address, entry)): (u32, (u32, Entry))| {
            site_of_op[entry.index()] = index;
            let code = machine.memory.code_at(address.into());
            let code = code.filter(|_| threaded.is_decoded(entry));
            Site {
                address,
                instruction: code.and_then(|code| Instruction::decode(code).ok()),
                op: entry.index() as u32,
                block: None,
                target: NO_SITE,
                written: RegisterSet::default(),
                marks: Marks::default(),
            }
        };
        let sites = (0..).zip(threaded.entries()).map(site).collect();
        let mut program = Self {
            machine,
            translation,
            feedback,
            sites,
            blocks: Vec::new(),
            constants: [None; COUNT],
            weights: [0; HOMES],
            uses_stack: false,
            uses_vectors: false,
            site_of_op,
        };
        let loop_ends = program.link();
        program.open_indirect_targets();
        program
            .study_registers(&loop_ends, if is_early { RegisterSet(!0) } else { feedback.varying });
        program.cut_blocks(&loop_ends);
        program
    }

    /// The block that starts at an address.
    pub fn block_at(&self, address: i64) -> Option<u32> {
        self.sites[self.site_at(address)?].block
    }

    /// The block that a site jumps to or calls.
    pub fn target_of(&self, site: &Site) -> Option<u32> {
        self.sites.get(site.target as usize)?.block
    }

    fn site_at(&self, address: i64) -> Option<usize> {
        Some(self.site_of_op[self.translation.threaded.find(address)?.index()] as usize)
    }

    /// Marks the sites that others lead to. Gives, for each, the last site that jumps back to it.
    fn link(&mut self) -> Vec<u32> {
        let mut loop_ends = vec![NO_SITE; self.sites.len()];
        for index in 0..self.sites.len() {
            let site = self.sites[index];
            let Some(instruction) = site.instruction else { continue };
            let target = instruction.target(site.address.into());
            if let Some(target) = target.and_then(|target| self.site_at(target)) {
                self.sites[index].target = target as u32;
                let marks = &mut self.sites[target].marks;
                marks.is_function |= site.calls();
                marks.is_jump_target |= !site.calls();
                if target <= index && !site.calls() {
                    loop_ends[target] = index as u32;
                }
            }
            if !instruction.opcode.can_continue() {
                continue;
            }
            // Only overlapping instructions put another site in between.
            let is_adjacent =
                self.sites.get(index + 1).is_some_and(|next| next.address == site.next());
            let next = if is_adjacent { Some(index + 1) } else { self.site_at(site.next().into()) };
            if let Some(next) = next {
                let marks = &mut self.sites[next].marks;
                marks.follows_instruction = true;
                marks.is_jump_target |= !is_adjacent;
                marks.is_open |= site.calls();
            }
        }
        loop_ends
    }

    /// Guesses where indirect jumps go. One that goes elsewhere stops compiled code, and is part
    /// of the feedback for the next module.
    fn open_indirect_targets(&mut self) {
        for site in &mut self.sites {
            let Marks { is_jump_target, is_function, follows_instruction, .. } = site.marks;
            site.marks.is_open |= !(is_jump_target || is_function || follows_instruction);
        }
        let mut targets = Vec::from_iter(self.feedback.open.iter().copied());
        let jumps_indirectly = |pair: &[Site]| {
            use Opcode::{CallIndirect, Push, Ret};
            let opcodes = (pair[0].opcode(), pair[1].opcode());
            matches!(opcodes, (Some(CallIndirect), _) | (Some(Push), Some(Ret)))
        };
        if self.sites.windows(2).any(jumps_indirectly) {
            self.find_code_pointers(&mut targets);
        }
        for target in targets {
            if let Some(site) = self.site_at(target.into()) {
                self.sites[site].marks.is_open = true;
            }
        }
    }

    /// Many numbers equal some instruction's address by chance. So a number counts only if it names
    /// the start of a routine, or stands in the image next to one that does.
    fn find_code_pointers(&self, pointers: &mut Vec<u32>) {
        let code_end = self.translation.footprint.end();
        let starts_routine = |address: u32| {
            let site =
                ((address as usize) < code_end).then(|| self.site_at(address.into())).flatten();
            let marks = site.map(|site| self.sites[site].marks);
            address != 0 && marks.is_some_and(|it| it.is_function || !it.follows_instruction)
        };
        let instructions = self.sites.iter().filter_map(|site| site.instruction);
        let constants = instructions.filter(|instruction| instruction.opcode == Opcode::IConst);
        let constants = constants.map(|instruction| instruction.immediate.cast_unsigned());
        pointers.extend(constants.filter(|&address| starts_routine(address)));

        let image = self.machine.image();
        let word = |at: usize| Some(u32::from_le_bytes(*image.get(at..)?.first_chunk()?));
        let data = self.translation.footprint.gaps(image.len()).flatten();
        for at in data.take(4096 + 8 * self.sites.len()) {
            if word(at).is_some_and(starts_routine) {
                pointers.extend([at.wrapping_sub(4), at, at + 4].into_iter().filter_map(word));
            }
        }
    }

    fn study_registers(&mut self, loop_ends: &[u32], mut varying: RegisterSet) {
        // Hosts set the arguments, and instructions change the others without naming them.
        [A0, A1, SP, FL, LR].into_iter().for_each(|register| varying.insert(register));
        let (mut used, mut loop_end) = (RegisterSet::default(), 0);
        for (index, site) in self.sites.iter_mut().enumerate() {
            if loop_ends[index] != NO_SITE {
                loop_end = loop_end.max(loop_ends[index] as usize + 1);
            }
            let Some(instruction) = site.instruction else { continue };
            let Instruction { opcode, bytes: [register, ..], immediate } = instruction;
            let [integers, floats] =
                [File::Integer, File::Float].map(|it| Usage::of(instruction, it));
            site.written = integers.written;
            if opcode != Opcode::IConst || self.machine.gp(register) != immediate {
                varying = varying.union(integers.written);
            }
            used = used.union(integers.touched());
            let weight = if index < loop_end { LOOP_WEIGHT } else { 1 };
            // A call writes `LR` as cheaply to the frame as to a host register.
            let integers = if site.calls() { integers.read } else { integers.touched() };
            let homes = integers.iter().chain(floats.touched().iter().map(|it| FIRST_FLOAT + it));
            homes.for_each(|home| self.weights[usize::from(home)] += weight);
            self.uses_stack |= site.calls() || matches!(opcode, Opcode::Push | Opcode::Ret);
            self.uses_vectors |= is_vector(opcode);
        }
        for register in used.iter().filter(|&register| !varying.contains(register)) {
            self.constants[usize::from(register)] = Some(self.machine.gp(register));
            self.weights[usize::from(register)] = 0;
        }
    }

    fn cut_blocks(&mut self, loop_ends: &[u32]) {
        let threaded = &self.translation.threaded;
        let (mut length, mut previous) = (0, None);
        for site in &mut self.sites {
            let Marks { is_jump_target, is_function, is_open, .. } = site.marks;
            // A cut before a jump or a return would part it from the instruction that it uses.
            let is_paired =
                matches!(site.opcode(), Some(Opcode::JumpIf | Opcode::JumpIfNot | Opcode::Ret));
            let is_long = length >= 2 * LONG_BLOCK
                || length >= LONG_BLOCK && !is_paired && threaded.starts_run(site.op as usize);
            if is_jump_target || is_function || is_open || is_long || previous != Some(site.address)
            {
                site.block = Some(self.blocks.len() as u32);
                self.blocks.push(Block { is_function, is_open, loop_writes: None });
                length = 0;
            }
            length += 1;
            previous = Some(site.next());
        }

        let mut next_writes = [NO_SITE; COUNT];
        for (index, site) in self.sites.iter().enumerate().rev() {
            site.written.iter().for_each(|it| next_writes[usize::from(it)] = index as u32);
            if let Some(block) = site.block.filter(|_| loop_ends[index] != NO_SITE) {
                let mut written = RegisterSet::default();
                let writes = (0..).zip(next_writes).filter(|&(_, at)| at <= loop_ends[index]);
                writes.for_each(|(register, _)| written.insert(register));
                self.blocks[block as usize].loop_writes = Some(written);
            }
            // Control comes to these sites from code that may have written anything.
            if site.marks.is_open || site.marks.is_function {
                next_writes = [index as u32; COUNT];
            }
        }
    }
}
