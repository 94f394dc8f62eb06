//! A translation's compiled functions, and the deciding of when to add one.
//!
//! Compiling is work that the budget does not see, so it is paid for in cycles that the program has
//! spent outside compiled code, in whichever VMs. A function is paid for in advance, by its size,
//! and the time that it really took is owed before the next.
//!
//! A loop that is too large for one function becomes a chain of them: each starts where another
//! was seen to leave, and ends where another starts.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicI64, AtomicU32, AtomicUsize, Ordering::*};
use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use super::constants::Constants;
use super::effects::RegisterSet;
use super::native::Function;
use super::plan::Plan;
use super::profile::Profile;
use super::region::{Flow, Region, Source};
use super::stack::on_own_stack;
use crate::allocation::has_room;
use crate::engine::cache::Cache;
use crate::engine::interpreter::Entry;
use crate::engine::translation::Translation;
use crate::machine::Machine;

/// The instructions in a region.
const SMALLEST_REGION: usize = 64;
const LARGEST_REGION: usize = 2048;
const UNPROFILED_REGION: usize = 320;
/// The IR that an instruction's price covers. A region with more, as one full of exits has, is cut.
const IR_PER_INSTRUCTION: usize = 32;
/// This much takes some tens of milliseconds to compile, during which a run cannot be interrupted.
const LARGEST_IR: usize = 20_000;
/// Going from one function to another at most once in this many cycles costs next to nothing.
pub const LONG_TRIP: u16 = 128;
const MAX_SAMPLE: usize = 1 << 14;
const MAX_LOOSE_ENDS: usize = 16;
const MAX_FUNCTIONS: usize = 64;
/// A translation that VMs hold outlives the cache, so it has a limit of its own.
const MAX_WEIGHT: usize = 4 << 20;
/// More than the largest function takes to compile.
const PEAK_MEMORY: usize = 32 << 20;
const CYCLES_PER_INSTRUCTION: i64 = 5000;
const FIRST_PRICE: i64 = CYCLES_PER_INSTRUCTION * (SMALLEST_REGION as u64).cast_signed();

/// The most debt that a translation passes on, so that a failed compilation is not held against a
/// program for good.
const LARGEST_BEQUEST: i64 = 256 * FIRST_PRICE;

pub struct Workshop {
    /// The cycles still to be spent before the next function is made.
    owed: AtomicI64,
    /// Read without a lock.
    shelf: OnceLock<Box<Shelf>>,
    /// Only ever tried: a VM that finds it taken goes on interpreting.
    bench: Mutex<Bench>,
    weight: AtomicUsize,
}

struct Shelf {
    functions: [OnceLock<Function>; MAX_FUNCTIONS],
    /// For each op: 0, or one more than a function's number in the high half, and in the low half
    /// an entry's number or `INSIDE`.
    slots: Box<[AtomicU32]>,
}

const INSIDE: u16 = u16::MAX;

#[derive(Default)]
struct Bench {
    profile: Profile,
    /// Registers that functions wrongly took for constants.
    varying: RegisterSet,
    /// Those of the functions so far, which stay entries when a new one covers them.
    roots: Vec<u32>,
    /// Where hot code goes on from a function, with no other to take over.
    loose_ends: Vec<u32>,
    sample: Option<Sample>,
    /// What was paid beyond the first price, for a large region.
    surcharge_paid: i64,
}

impl Bench {
    fn note_loose_end(&mut self, address: u32) {
        if !self.loose_ends.contains(&address) {
            self.loose_ends.truncate(MAX_LOOSE_ENDS - 1);
            self.loose_ends.insert(0, address);
        }
    }
}

/// Profiling in progress.
struct Sample {
    root: u32,
    /// The values that were the same at each visit to the root.
    registers: Constants,
    steps: usize,
    is_at_loose_end: bool,
}

impl Sample {
    fn starting(root: u32, machine: &Machine) -> Self {
        Self { root, registers: Constants::of(machine), steps: 0, is_at_loose_end: false }
    }
}

impl Default for Workshop {
    fn default() -> Self {
        Self {
            owed: AtomicI64::new(FIRST_PRICE),
            shelf: OnceLock::new(),
            bench: Mutex::default(),
            weight: AtomicUsize::new(0),
        }
    }
}

impl Workshop {
    pub fn weight(&self) -> usize {
        self.weight.load(Relaxed)
    }

    /// Takes over the debt of the translation before, which a program could otherwise escape by
    /// rewriting one byte.
    pub fn inherit(&self, earlier: &Self) {
        self.owed.fetch_max(earlier.owed.load(Relaxed).min(LARGEST_BEQUEST), Relaxed);
    }

    /// The function that covers an instruction, and the entry there if it has one.
    #[inline]
    pub fn find(&self, entry: Entry) -> Option<(&Function, Option<u16>)> {
        let shelf = self.shelf.get()?;
        let [a, b, function, _] = shelf.slots[entry.index()].load(Acquire).to_le_bytes();
        let function = shelf.functions[usize::from(function.checked_sub(1)?)].get()?;
        Some((function, Some(u16::from_le_bytes([a, b])).filter(|&number| number != INSIDE)))
    }

    pub fn pay(&self, cycles: i64) {
        self.owed.fetch_sub(cycles, Relaxed);
    }

    #[inline]
    pub fn is_paid(&self) -> bool {
        self.owed.load(Relaxed) <= 0
    }

    /// Lets the next function expect what the machine is about to do.
    pub fn observe(&self, translation: &Translation, machine: &Machine) {
        if let Ok(mut bench) = self.bench.try_lock() {
            self.profile(&mut bench, translation, machine);
        }
    }

    pub fn note_loose_end(&self, address: u32) {
        if let Ok(mut bench) = self.bench.try_lock() {
            bench.note_loose_end(address);
        }
    }

    fn profile(&self, bench: &mut Bench, translation: &Translation, machine: &Machine) {
        let kibibytes = bench.profile.heap_size() >> 10;
        bench.profile.observe(machine);
        if bench.profile.heap_size() >> 10 != kibibytes {
            self.reweigh(bench, translation);
        }
    }

    pub fn distrust(&self, registers: RegisterSet) {
        if let Ok(mut bench) = self.bench.try_lock() {
            bench.varying = bench.varying.union(registers);
        }
    }

    /// Profiles the instruction at `pc`, and says whether the stepper should now run it. Once the
    /// sample has `length` steps, compiles instead.
    pub fn sample(&self, translation: &Translation, machine: &Machine, length: usize) -> bool {
        let (Ok(mut bench), Ok(root)) = (self.bench.try_lock(), machine.pc.try_into()) else {
            return false;
        };
        let (made, is_at_loose_end) = (bench.roots.len(), bench.loose_ends.contains(&root));
        // Long enough to go round whatever loop the code seen so far is part of.
        let length = (length * (1 + made.min(3))).max(2 * bench.profile.len().min(MAX_SAMPLE / 2));
        let sample = bench.sample.get_or_insert(Sample::starting(root, machine));
        if is_at_loose_end && !sample.is_at_loose_end {
            let steps = sample.steps;
            *sample = Sample { steps, is_at_loose_end, ..Sample::starting(root, machine) };
        }
        if root == sample.root {
            sample.registers = sample.registers.common(Constants::of(machine));
        }
        sample.steps += 1;
        if sample.steps <= length {
            self.profile(&mut bench, translation, machine);
            return true;
        }
        let Some(sample) = bench.sample.take() else { return false };
        let limit = bench.profile.len() * 5 / 4 + SMALLEST_REGION / 2 * (1 + made);
        let limit = limit.clamp(SMALLEST_REGION, LARGEST_REGION);
        let surcharge = CYCLES_PER_INSTRUCTION * i64::try_from(limit).unwrap_or(0) - FIRST_PRICE;
        if surcharge > bench.surcharge_paid + FIRST_PRICE / 2 {
            self.owed.store(surcharge - bench.surcharge_paid, Relaxed);
            bench.surcharge_paid = surcharge;
        } else {
            self.build(&mut bench, translation, machine, &sample, limit);
        }
        false
    }

    /// Compiles from `pc` with neither payment nor profile.
    pub fn compile_now(&self, translation: &Translation, machine: &Machine) {
        if let (Ok(mut bench), Ok(root)) = (self.bench.try_lock(), machine.pc.try_into()) {
            let sample = Sample::starting(root, machine);
            self.build(&mut bench, translation, machine, &sample, UNPROFILED_REGION);
        }
    }

    fn build(
        &self,
        bench: &mut Bench,
        translation: &Translation,
        machine: &Machine,
        sample: &Sample,
        limit: usize,
    ) {
        // Should anything below fail, there are no more attempts.
        self.owed.store(i64::MAX, Relaxed);
        let number = bench.roots.len();
        if number == MAX_FUNCTIONS || self.weight() > MAX_WEIGHT || !has_room(PEAK_MEMORY) {
            return;
        }
        let started = Instant::now();
        let source = Source { machine, translation, profile: &bench.profile };
        let borders = if sample.is_at_loose_end { self.borders(bench, source) } else { Vec::new() };
        let attempt = |size| {
            let region = Region::grow(source, sample.root, size, &borders);
            let plan = Plan::new(source, region, sample.registers, bench.varying, &bench.roots)?;
            let max_size = IR_PER_INSTRUCTION * limit.max(2 * SMALLEST_REGION);
            let max_size = max_size.min(LARGEST_IR);
            Some((Function::compile(source, &plan, max_size, sample.steps == 0)?, plan))
        };
        let compile = || [1, 2, 4, 8, 32].map(|share| limit / share).into_iter().find_map(attempt);
        let compile = || on_own_stack(compile).flatten();
        // A bug in the compiler must cost the host no more than speed.
        let compiled = if cfg!(debug_assertions) {
            Ok(compile())
        } else {
            catch_unwind(AssertUnwindSafe(compile))
        };
        let Ok(Some((function, plan))) = compiled else { return };
        self.shelve(translation, number, function, &plan);
        if let Some(end) = plan.region.loose_end.filter(|end| !bench.roots.contains(end)) {
            bench.note_loose_end(end);
        }
        bench.roots.push(sample.root);
        bench.loose_ends.retain(|&address| address != sample.root);
        bench.surcharge_paid = 0;
        self.reweigh(bench, translation);

        // A cycle takes the interpreter about a nanosecond. Each function makes the next dearer,
        // since a program that needs many gains less from each.
        let spent = i64::try_from(started.elapsed().as_nanos()).unwrap_or(i64::MAX);
        let price = if sample.steps == 0 { FIRST_PRICE } else { FIRST_PRICE.max(spent / 2) };
        self.owed.store(price.saturating_mul(1 + i64::try_from(number / 2).unwrap_or(0)), Relaxed);
    }

    /// The roots of good functions that the program passes too seldom to mind the change.
    fn borders(&self, bench: &Bench, source: Source<'_>) -> Vec<u32> {
        let functions = self.shelf.get().into_iter().flat_map(|shelf| &shelf.functions);
        let is_border = |root: u32, function: &OnceLock<Function>| {
            function.get().is_some_and(|function| !function.is_provisional)
                && source.runs(root) as usize * usize::from(LONG_TRIP) <= bench.profile.steps()
        };
        let roots = bench.roots.iter().zip(functions);
        roots.filter_map(|(&root, function)| is_border(root, function).then_some(root)).collect()
    }

    fn shelve(&self, translation: &Translation, number: usize, function: Function, plan: &Plan) {
        let threaded = &translation.threaded;
        let shelf = self.shelf.get_or_init(|| {
            Box::new(Shelf {
                functions: std::array::from_fn(|_| OnceLock::new()),
                slots: (0..threaded.op_count()).map(|_| AtomicU32::new(0)).collect(),
            })
        });
        let function = shelf.functions[number].get_or_init(|| function);
        let nodes =
            plan.region.nodes.iter().filter(|(_, node)| !matches!(node.flow, Flow::Stepper));
        let insides = nodes.map(|(&address, _)| (INSIDE, address));
        let entries = (0..).zip(function.entries.iter().map(|entry| entry.address));
        for (entry, address) in insides.chain(entries) {
            if let Some(op) = threaded.find(address.into()) {
                let slot = u32::try_from(number + 1).unwrap_or(0) << 16 | u32::from(entry);
                shelf.slots[op.index()].store(slot, Release);
            }
        }
    }

    fn reweigh(&self, bench: &Bench, translation: &Translation) {
        let shelved = self.shelf.get().map_or(0, |shelf| {
            let functions = shelf.functions.iter().filter_map(OnceLock::get).map(Function::weight);
            size_of::<Shelf>() + size_of_val(&*shelf.slots) + functions.sum::<usize>()
        });
        self.weight.store(shelved + bench.profile.heap_size(), Relaxed);
        Cache::shared().reweigh(translation);
    }
}
