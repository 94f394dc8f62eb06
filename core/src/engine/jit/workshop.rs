//! A translation's compiled functions, and the deciding of when to add one.
//!
//! Compiling is work that the budget does not see, so it is paid for in cycles that the program has
//! spent outside compiled code, in whichever VMs. A function is paid for in advance, by its size,
//! and the time that it really took is owed before the next.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicI64, AtomicU32, AtomicUsize, Ordering::*};
use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use super::effects::RegisterSet;
use super::native::Function;
use super::plan::Plan;
use super::profile::Profile;
use super::region::{Flow, Region, Source};
use crate::engine::cache::Cache;
use crate::engine::interpreter::Entry;
use crate::engine::translation::Translation;
use crate::isa::register::COUNT;
use crate::machine::Machine;

/// The instructions in a region. The largest takes some tens of milliseconds to compile, during
/// which a run cannot be interrupted.
const SMALLEST_REGION: usize = 64;
const LARGEST_REGION: usize = 640;
/// The IR that an instruction's price covers. A region with more, as one full of exits has, is cut.
const IR_PER_INSTRUCTION: usize = 32;
const MAX_FUNCTIONS: usize = 64;
/// A translation that VMs hold outlives the cache, so it has a limit of its own.
const MAX_WEIGHT: usize = 4 << 20;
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
    sample: Option<Sample>,
    /// What was paid beyond the first price, for a large region.
    surcharge_paid: i64,
}

/// Profiling in progress.
struct Sample {
    root: u32,
    registers: [i32; COUNT],
    steps: usize,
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
        let registers = machine.registers.integer;
        let made = bench.roots.len();
        let sample = bench.sample.get_or_insert(Sample { root, registers, steps: 0 });
        sample.steps += 1;
        if sample.steps <= length * (1 + made.min(3)) {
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
            let sample = Sample { root, registers: machine.registers.integer, steps: 0 };
            self.build(&mut bench, translation, machine, &sample, LARGEST_REGION / 2);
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
        if number == MAX_FUNCTIONS || self.weight() > MAX_WEIGHT {
            return;
        }
        let started = Instant::now();
        let source = Source { machine, translation, profile: &bench.profile };
        let attempt = |size| {
            let region = Region::grow(source, sample.root, size);
            let plan = Plan::new(source, region, sample.registers, bench.varying, &bench.roots)?;
            let max_size = IR_PER_INSTRUCTION * limit.max(2 * SMALLEST_REGION);
            Some((Function::compile(source, &plan, max_size, sample.steps == 0)?, plan))
        };
        let compile = || [limit, limit / 2, limit / 4, limit / 16].into_iter().find_map(attempt);
        // A bug in the compiler must cost the host no more than speed.
        let compiled = if cfg!(debug_assertions) {
            Ok(compile())
        } else {
            catch_unwind(AssertUnwindSafe(compile))
        };
        let Ok(Some((function, plan))) = compiled else { return };
        self.shelve(translation, number, function, &plan);
        bench.roots.push(sample.root);
        bench.surcharge_paid = 0;
        self.reweigh(bench, translation);

        // A cycle takes the interpreter about a nanosecond. Each function makes the next dearer,
        // since a program that needs many gains less from each.
        let spent = i64::try_from(started.elapsed().as_nanos()).unwrap_or(i64::MAX);
        let price = if sample.steps == 0 { FIRST_PRICE } else { FIRST_PRICE.max(spent / 2) };
        self.owed.store(price.saturating_mul(1 + i64::try_from(number / 2).unwrap_or(0)), Relaxed);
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
