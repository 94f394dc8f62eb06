//! Whole applications, shaped like a compiler's output, from 1 KiB of code to several MiB.
//!
//! An application never ends. It goes round its *phases*, each of which calls a different set of
//! its functions through a table. A function calls only those that were written before it, and only
//! while its estimated cost allows, so that a run does not stay in one corner of the call graph.
//!
//! Results are added to a *hash* register, which also steers the branches. So one wrong value still
//! shows at the end of a long slice.
//!
//! Each application has its own mix of statements. Only a *wild* one faults: mostly in ways that let
//! it carry on with the next instruction, and rarely in ways that need a restart.

#[macro_use]
mod writer;

mod calls;
mod flow;
mod memory;
mod rewriting;
pub mod run;
mod values;

use flux_vm_core::Program;

use crate::generate::Choices;
use values::{FLOATS, INTEGERS};
use writer::{Frame, Register, Writer};

/// The bytes in each of the large areas of data.
const AREA: i64 = 640;
/// The address of the area that lies before the code.
const BEFORE: i64 = 16;
/// The bytes in each of the small areas that lie between functions.
const GAP: i64 = 24;

/// All that decides an application and how it is run.
#[derive(Clone, Copy)]
pub struct Recipe<'a> {
    /// The least number of bytes of code.
    pub size: usize,
    pub seed: u64,
    /// Whether some of the application's statements may fault.
    pub is_wild: bool,
    /// The first choices, which a fuzzer can change one by one. The seed makes the rest.
    pub choices: &'a [u8],
}

pub struct Application {
    pub program: Program,
    pub memory_size: i64,
    functions: usize,
    /// The number of labels `patch0`, `patch1` and so on, each at an `IInc` of the hash.
    patches: usize,
    base: Register,
    constant: Register,
}

/// The first bytes of the SplitMix64 sequence.
fn random_bytes(seed: u64, count: usize) -> Vec<u8> {
    let (mut state, mut bytes) = (seed, Vec::with_capacity(count + 8));
    while bytes.len() < count {
        state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let word = (state ^ state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let word = (word ^ word >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        bytes.extend_from_slice(&(word ^ word >> 31).to_le_bytes());
    }
    bytes
}

impl Application {
    pub fn new(recipe: Recipe<'_>) -> Self {
        let bytes = [recipe.choices, &random_bytes(recipe.seed, 4 * recipe.size + 20_000)].concat();
        let mut writer = Writer::new(Choices(&bytes), recipe.size, recipe.is_wild);
        let source = writer.application();
        let program = Program::from_source(source.as_bytes())
            .unwrap_or_else(|error| panic!("seed {}: {error}", recipe.seed));
        Self {
            memory_size: writer.memory_size.max(program.code().len().try_into().unwrap()),
            program,
            functions: writer.costs.len(),
            patches: writer.patches,
            base: writer.base,
            constant: writer.constant,
        }
    }

    fn address_of(&self, label: &str) -> i64 {
        self.program.address_of(label).unwrap().into()
    }
}

impl Writer<'_> {
    fn application(&mut self) -> String {
        let mut pieces = Vec::new();
        // An instruction takes more than four bytes on average.
        while self.costs.len() < 3 || 4 * self.instructions < self.size {
            pieces.push(self.piece(Self::function));
            if self.gaps == 0 || self.choices.one_in(12) {
                pieces.push(self.piece(Self::gap));
            }
        }
        pieces.push(self.piece(Self::phases));
        pieces.push(format!("after: .zero {AREA}\n"));
        pieces.push(std::mem::take(&mut self.distant));
        // Otherwise callees come before their callers, and mostly lie near them.
        if !self.choices.one_in(3) {
            for index in 1..pieces.len() {
                pieces.swap(index, self.choices.below(index + 1));
            }
        }
        let header = self.piece(Self::header);
        format!("{header}{}end:\n", pieces.concat())
    }

    fn header(&mut self) {
        emit!(self, "Jump start\n.align {BEFORE}\n.zero {AREA}\nintegers:");
        INTEGERS.iter().for_each(|value| emit!(self, ".word {value}"));
        emit!(self, "floats:");
        FLOATS.iter().for_each(|value| emit!(self, ".word {}", value.to_bits()));
        emit!(self, "next_phase: .word phase0\nstart:");
        emit!(self, "IMov SP, {}", self.memory_size - AREA);
        self.change_base();
        self.change_constant();
        self.write_routine_above_image();
        emit!(self, "IMov LR, 0\nLoad32 LR, LR, next_phase\nPush LR\nRet");
    }

    fn function(&mut self) {
        let (length, allowance) =
            self.choices.pick(&[(4, 60), (12, 100), (25, 200), (40, 400), (40, 900), (150, 2500)]);
        // Now and then one function is a good part of the application.
        let length = if self.choices.one_in(400) { self.size / 50 } else { length };
        self.begin(length.min(self.size / 16), allowance);
        emit!(self, "function{}:", self.costs.len());
        self.enter_frame();
        while self.has_room() {
            self.statement();
        }
        for _ in 0..self.choices.below(3) {
            let register = self.read();
            self.observe(register);
        }
        self.leave();
        self.costs.push(self.cost);
    }

    fn phases(&mut self) {
        let functions = self.costs.len();
        let phases = 2 + self.choices.below(2 + functions.isqrt() / 3);
        for phase in 0..phases {
            self.begin(self.size.min(4096) / 100, 60_000);
            self.frame = Frame::Outermost;
            let next = (phase + 1) % phases;
            // A restart goes on with the next phase, in case this one can never finish.
            emit!(self, "phase{phase}:\nIMov LR, phase{next}\nIMov FP, 0");
            emit!(self, "Store32 LR, FP, next_phase");
            match self.choices.below(8) {
                0 => self.change_base(),
                1 => self.change_constant(),
                _ => {}
            }
            // The phases overlap, and together call every function.
            let first = phase * functions / phases;
            let last =
                ((phase + 1) * functions / phases + self.choices.below(4)).min(functions - 1);
            self.scope(|writer| writer.call_in_turn(first..last + 1));
            self.cost = 0;
            self.statement();
            if self.choices.one_in(3) {
                self.scope(Self::deep_recursion);
            }
        }
        emit!(self, "Jump phase0");
    }

    fn call_in_turn(&mut self, functions: std::ops::Range<usize>) {
        let (count, cost) = (functions.len(), self.costs[functions.clone()].iter().sum::<usize>());
        let rounds = 1 + self.choices.pick(&[3000, 15_000, 60_000]) / cost;
        let table = self.table(functions.map(|index| format!("function{index}")));
        let (counter, target, again) = (self.take(), self.take(), self.label());
        emit!(self, "IMov {counter}, {}\n{again}:\nPush {counter}", 4 * count * rounds);
        emit!(self, "IMov {target}, {}\nIMod {counter}, {counter}, {target}", 4 * count);
        emit!(self, "IMov {target}, {table}\nIAdd {target}, {target}, {counter}");
        emit!(self, "Load32 {target}, {target}, 0\nCallIndirect {target}");
        emit!(self, "Pop {counter}\nIDec {counter}, 4\nJumpIf {counter}, {again}");
    }
}
