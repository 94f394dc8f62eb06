//! A machine in a snapshot: its registers, and the stretches of its memory that are not zero.

use std::ops::Range;

use crate::codec::{Reader, Writer, invalid};
use crate::flux::isa::VECTOR_SIZE;
use crate::flux::isa::register::COUNT;
use crate::flux::machine::vector::Vectors;
use crate::flux::machine::{MAX_MEMORY_SIZE, Machine, Memory, Registers, float};
use crate::sys::allocation;
use crate::sys::float_mode::in_default_mode;
use crate::{Result, State};

/// Centuries of running, and far enough from the end of the count that no sum overflows.
pub(super) const MAX_CYCLES: u64 = 1 << 62;
const STATES: [State; 4] = [State::Running, State::Halted, State::Panicked, State::Yielded];
const PAGE_SIZE: usize = 4096;
/// A stretch ends only at an aligned block of this many zeros.
const BLOCK_SIZE: usize = 128;
static ZEROS: [u8; PAGE_SIZE] = [0; PAGE_SIZE];
/// From this size on a new memory is cheaper than clearing the old, and leaves its pages untouched.
const LARGE_MEMORY: u32 = 1 << 20;

pub fn write_machine(machine: &Machine, out: &mut Writer) -> Result<()> {
    let Machine { registers, vectors, pc, cycles, state, image_end, memory } = machine;
    out.put(memory.size())?.put(*image_end)?.choice(&STATES, *state)?.put(*pc)?.put(*cycles)?;
    for value in registers.integer {
        out.put(value)?;
    }
    for bits in in_default_mode(|| registers.float.map(float::bits)) {
        out.put(bits)?;
    }
    let used = || (0..).take(COUNT).filter(|&number| *vectors.get(number) != [0; VECTOR_SIZE]);
    out.put(used().fold(0u16, |mask, number| mask | 1 << number))?;
    for number in used() {
        out.bytes(vectors.get(number))?;
    }
    let stretches = stretches(memory.bytes())?;
    // With a little for the fields that follow, so that they do not double a large buffer.
    out.reserve(stretches.iter().map(|stretch| 8 + stretch.len()).sum::<usize>() + 16)?;
    out.size(stretches.len())?;
    for stretch in stretches {
        out.size(stretch.start)?.blob(&memory.bytes()[stretch])?;
    }
    Ok(())
}

fn is_zero(bytes: &[u8]) -> bool {
    bytes[0] == 0 && *bytes == ZEROS[..bytes.len()]
}

fn stretches(memory: &[u8]) -> Result<Vec<Range<usize>>> {
    let mut found: Vec<Range<usize>> = Vec::new();
    let pages = (0..).step_by(PAGE_SIZE).zip(memory.chunks(PAGE_SIZE));
    for (page_start, page) in pages.filter(|(_, page)| !is_zero(page)) {
        let blocks = (page_start..).step_by(BLOCK_SIZE).zip(page.chunks(BLOCK_SIZE));
        for (start, block) in blocks.filter(|(_, block)| !is_zero(block)) {
            match found.last_mut() {
                Some(last) if last.end == start => last.end += block.len(),
                _ => allocation::push(&mut found, start..start + block.len())?,
            }
        }
    }
    for stretch in &mut found {
        let bytes = &memory[stretch.clone()];
        stretch.start += bytes.iter().take_while(|&&byte| byte == 0).count();
        stretch.end -= bytes.iter().rev().take_while(|&&byte| byte == 0).count();
    }
    Ok(found)
}

/// A machine that has been read and checked, with its memory still in the snapshot.
pub struct StoredMachine<'a> {
    pub memory_size: u32,
    pub image_end: u32,
    state: State,
    pc: i64,
    cycles: u64,
    registers: Registers,
    vectors: Vectors,
    stretches: Vec<(usize, &'a [u8])>,
}

impl<'a> StoredMachine<'a> {
    pub fn read(input: &mut Reader<'a>) -> Result<Self> {
        let memory_size =
            input.valid("the memory's size", |size| (1..=MAX_MEMORY_SIZE).contains(&size))?;
        let mut stored = Self {
            memory_size,
            image_end: input.valid("the image's end", |end: u32| end <= memory_size)?,
            state: input.choice("the state", &STATES)?,
            pc: input.get()?,
            cycles: input.valid("the count of cycles", |cycles: u64| cycles <= MAX_CYCLES)?,
            registers: Registers::default(),
            vectors: Vectors::default(),
            stretches: Vec::new(),
        };
        for register in &mut stored.registers.integer {
            *register = input.get()?;
        }
        for register in &mut stored.registers.float {
            *register = f32::from_bits(input.get()?);
        }
        let mask: u16 = input.get()?;
        for number in (0..).take(COUNT).filter(|number| mask >> number & 1 == 1) {
            let vector = input.bytes(VECTOR_SIZE)?.first_chunk().expect("that many were read");
            stored.vectors.set(number, vector);
        }
        let most = (memory_size as usize).div_ceil(BLOCK_SIZE);
        let count = input.count("the number of stretches of memory", 8, most)?;
        stored.stretches = allocation::with_capacity(count)?;
        let mut free = 0..memory_size as usize;
        for _ in 0..count {
            let (start, bytes) = (input.get::<u32>()? as usize, input.blob()?);
            if !free.contains(&start) || bytes.len() > free.end - start {
                return Err(invalid(format_args!("the memory at {start:#x} is out of place")));
            }
            free.start = start + bytes.len();
            stored.stretches.push((start, bytes));
        }
        Ok(stored)
    }

    pub fn build(self) -> Result<Machine> {
        let mut machine = Machine::new(self.memory_size.into())?;
        self.fill(&mut machine, false);
        Ok(machine)
    }

    /// Replaces a machine with the same size of memory, or fails and changes nothing.
    pub fn replace(self, machine: &mut Machine) -> Result<()> {
        let is_large = self.memory_size >= LARGE_MEMORY;
        if is_large {
            machine.memory = Memory::new(self.memory_size.into())?;
        }
        self.fill(machine, !is_large);
        Ok(())
    }

    fn fill(self, machine: &mut Machine, clears: bool) {
        let memory = machine.memory.rewrite();
        let mut done = 0;
        for (start, bytes) in self.stretches.into_iter().chain([(memory.len(), &[][..])]) {
            if clears {
                memory[done..start].fill(0);
            }
            done = start + bytes.len();
            memory[start..done].copy_from_slice(bytes);
        }
        (machine.registers, machine.vectors) = (self.registers, self.vectors);
        (machine.pc, machine.cycles) = (self.pc, self.cycles);
        (machine.state, machine.image_end) = (self.state, self.image_end);
    }
}
