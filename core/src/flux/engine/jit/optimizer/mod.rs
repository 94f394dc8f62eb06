//! The optimizer: small hot loops of a translation, compiled with Cranelift.
//!
//! The stepper gathers a `profile`. `region` picks the code, `constants` finds what can be assumed
//! of it, `plan` cuts it into trees, `emit` writes those as IR and explains the meter, and `native`
//! holds and calls the result. This file keeps a translation's functions and decides when to add one.
//!
//! Compiling is work that the budget does not see, so it is paid for with the time that the program
//! has spent outside these functions, in whichever VMs. A function is paid for in advance, by its
//! size, and the time that it really took is owed before the next.

mod constants;
mod emit;
mod helpers;
mod native;
mod plan;
mod profile;
mod region;

use std::sync::atomic::{AtomicI64, AtomicU32, AtomicUsize, Ordering::*};
use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use foldhash::HashSet;

pub use native::{Reason, Refusal, host_compiler};

use super::effects::RegisterSet;
use super::stack::on_own_stack;
use super::without_panics;
use crate::flux::engine::interpreter::Entry;
use crate::flux::engine::translation::Translation;
use crate::flux::machine::Machine;
use crate::sys::allocation::has_room;
use constants::Constants;
use native::Function;
use plan::Plan;
use profile::Profile;
use region::{Flow, Region, Source};

/// The instructions in a region.
const SMALLEST_REGION: usize = 64;
/// The instructions in a loop. Its region may have a third more.
const LARGEST_LOOP: usize = 1536;
/// A loop with more instructions gains too little over the baseline compiler's code.
const LARGEST_LOOP_BESIDE_BASELINE: usize = 192;
/// A sample is of a loop if it has run its instructions this often on average.
const FEWEST_LAPS: usize = 4;
/// The IR that an instruction's price covers. A region with more, as one full of exits has, is cut.
const IR_PER_INSTRUCTION: usize = 32;
/// This much takes some tens of milliseconds to compile, during which a run cannot be interrupted.
const LARGEST_IR: usize = 20_000;
const MAX_FUNCTIONS: usize = 64;
/// A translation that VMs hold outlives the cache, so it has a limit of its own.
const MAX_WEIGHT: usize = 4 << 20;
/// More than the largest function takes to compile.
const PEAK_MEMORY: usize = 32 << 20;
/// What compiling is expected to take, in nanoseconds.
const TIME_PER_INSTRUCTION: i64 = 11_000;
const FIRST_PRICE: i64 = TIME_PER_INSTRUCTION * (SMALLEST_REGION as u64).cast_signed();
/// A sample is taken in bursts of this many steps, so that it sees more than one part of a loop.
const BURST: usize = 256;
const PRICE_OF_BURST: i64 = FIRST_PRICE / 64;
/// Each sample that finds no loop doubles the price of the next, as does each function, this many
/// times at most.
const MAX_DOUBLINGS: u32 = 6;

/// The most debt that a translation passes on, so that a failed compilation is not held against a
/// program for good.
const LARGEST_BEQUEST: i64 = 256 * FIRST_PRICE;

/// A translation's optimized functions.
pub struct Store {
    /// The nanoseconds still to be paid before the next function is made.
    owed: AtomicI64,
    /// Read without a lock.
    table: OnceLock<Box<FunctionTable>>,
    /// Only ever tried: a VM that finds it taken goes on in a lower tier.
    state: Mutex<CompileState>,
    weight: AtomicUsize,
}

struct FunctionTable {
    functions: [OnceLock<Function>; MAX_FUNCTIONS],
    /// For each op: 0, or one more than a function's number in the high half, and in the low half
    /// an entry's number or `INSIDE`.
    slots: Box<[AtomicU32]>,
}

const INSIDE: u16 = u16::MAX;

#[derive(Default)]
struct CompileState {
    profile: Profile,
    /// Registers that functions wrongly took for constants.
    varying: RegisterSet,
    /// Those of the functions so far, which stay entries when a new one covers them.
    roots: Vec<u32>,
    sample: Option<Sample>,
    /// The samples since the last function that found no loop.
    failed_samples: u32,
    /// What was paid beyond the first price, for a large region.
    surcharge_paid: i64,
}

/// Profiling in progress.
struct Sample {
    root: u32,
    /// The values that were the same at each visit to the root.
    registers: Constants,
    steps: usize,
    addresses: HashSet<u32>,
}

impl Default for Store {
    fn default() -> Self {
        Self {
            owed: AtomicI64::new(FIRST_PRICE),
            table: OnceLock::new(),
            state: Mutex::default(),
            weight: AtomicUsize::new(0),
        }
    }
}

impl Store {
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
        let table = self.table.get()?;
        let [a, b, function, _] = table.slots[entry.index()].load(Acquire).to_le_bytes();
        let function = table.functions[usize::from(function.checked_sub(1)?)].get()?;
        Some((function, Some(u16::from_le_bytes([a, b])).filter(|&number| number != INSIDE)))
    }

    pub fn pay(&self, nanoseconds: i64) {
        self.owed.fetch_sub(nanoseconds, Relaxed);
    }

    #[inline]
    pub fn is_paid(&self) -> bool {
        self.owed.load(Relaxed) <= 0
    }

    /// Lets the next function expect what the machine is about to do.
    pub fn observe(&self, translation: &Translation, machine: &Machine) {
        if let Ok(mut state) = self.state.try_lock() {
            self.profile(&mut state, translation, machine);
        }
    }

    fn profile(&self, state: &mut CompileState, translation: &Translation, machine: &Machine) {
        let kibibytes = state.profile.heap_size() >> 10;
        state.profile.observe(machine);
        if state.profile.heap_size() >> 10 != kibibytes {
            self.reweigh(state, translation);
        }
    }

    pub fn distrust(&self, registers: RegisterSet) {
        if let Ok(mut state) = self.state.try_lock() {
            state.varying = state.varying.union(registers);
        }
    }

    /// Lets the next function be made without payment, unless compiling has failed.
    pub fn forgive(&self) {
        _ = self.owed.fetch_update(Relaxed, Relaxed, |owed| (owed <= LARGEST_BEQUEST).then_some(0));
    }

    /// Profiles the instruction at `pc`, and says whether the stepper should now run it. Once the
    /// sample has `length` steps and has been round a loop a few times, compiles that instead.
    pub fn sample(
        &self,
        translation: &Translation,
        machine: &Machine,
        length: usize,
        has_baseline: bool,
    ) -> bool {
        let (Ok(mut state), Ok(address)) = (self.state.try_lock(), machine.pc.try_into()) else {
            return false;
        };
        let (made, registers) = (state.roots.len(), Constants::of(machine));
        let new = || Sample { root: address, registers, steps: 0, addresses: HashSet::default() };
        let sample = state.sample.get_or_insert_with(new);
        if address == sample.root {
            sample.registers = sample.registers.common(registers);
        }
        sample.steps += 1;
        sample.addresses.insert(address);
        let size = sample.addresses.len();
        let largest_loop = if has_baseline { LARGEST_LOOP_BESIDE_BASELINE } else { LARGEST_LOOP };
        if size > largest_loop {
            (state.sample, state.profile) = (None, Profile::default());
            state.failed_samples = (state.failed_samples + 1).min(MAX_DOUBLINGS);
            self.owed.store(FIRST_PRICE << state.failed_samples, Relaxed);
            return false;
        }
        if sample.steps <= (length * (1 + made.min(3))).max(FEWEST_LAPS * size) {
            if sample.steps.is_multiple_of(BURST) {
                self.owed.store(PRICE_OF_BURST, Relaxed);
            }
            self.profile(&mut state, translation, machine);
            return true;
        }
        let Some(sample) = state.sample.take() else { return false };
        let limit = state.profile.len().min(4 * size) * 5 / 4 + SMALLEST_REGION / 2 * (1 + made);
        let limit = limit.clamp(SMALLEST_REGION, largest_loop * 4 / 3);
        let surcharge = TIME_PER_INSTRUCTION * i64::try_from(limit).unwrap_or(0) - FIRST_PRICE;
        if surcharge > state.surcharge_paid + FIRST_PRICE / 2 {
            self.owed.store(surcharge - state.surcharge_paid, Relaxed);
            state.surcharge_paid = surcharge;
        } else {
            self.build(&mut state, translation, machine, &sample, limit);
        }
        false
    }

    fn build(
        &self,
        state: &mut CompileState,
        translation: &Translation,
        machine: &Machine,
        sample: &Sample,
        limit: usize,
    ) {
        // Should anything below fail, there are no more attempts.
        self.owed.store(i64::MAX, Relaxed);
        let number = state.roots.len();
        if number == MAX_FUNCTIONS || self.weight() > MAX_WEIGHT || !has_room(PEAK_MEMORY) {
            return;
        }
        let started = Instant::now();
        let source = Source { machine, translation, profile: &state.profile };
        let attempt = |size| {
            let region = Region::grow(source, sample.root, size);
            let plan = Plan::new(source, region, sample.registers, state.varying, &state.roots)?;
            let max_size = IR_PER_INSTRUCTION * limit.max(2 * SMALLEST_REGION);
            let max_size = max_size.min(LARGEST_IR);
            Some((Function::compile(source, &plan, max_size)?, plan))
        };
        let compile = || [1, 2, 4, 8, 32].map(|share| limit / share).into_iter().find_map(attempt);
        let Some((function, plan)) = without_panics(|| on_own_stack(compile)?) else { return };
        self.publish(translation, number, function, &plan);
        state.roots.push(sample.root);
        (state.surcharge_paid, state.failed_samples) = (0, 0);
        self.reweigh(state, translation);

        // Each function makes the next dearer, since a program that needs many gains less from each.
        let spent = i64::try_from(started.elapsed().as_nanos()).unwrap_or(i64::MAX);
        let price = FIRST_PRICE.max(spent);
        self.owed.store(price.saturating_mul(1 << number.min(MAX_DOUBLINGS as usize)), Relaxed);
    }

    fn publish(&self, translation: &Translation, number: usize, function: Function, plan: &Plan) {
        let threaded = &translation.threaded;
        let table = self.table.get_or_init(|| {
            Box::new(FunctionTable {
                functions: std::array::from_fn(|_| OnceLock::new()),
                slots: (0..threaded.op_count()).map(|_| AtomicU32::new(0)).collect(),
            })
        });
        let function = table.functions[number].get_or_init(|| function);
        let nodes =
            plan.region.nodes.iter().filter(|(_, node)| !matches!(node.flow, Flow::Stepper));
        let insides = nodes.map(|(&address, _)| (INSIDE, address));
        let entries = (0..).zip(function.entries.iter().map(|entry| entry.address));
        for (entry, address) in insides.chain(entries) {
            if let Some(op) = threaded.find(address.into()) {
                let slot = u32::try_from(number + 1).unwrap_or(0) << 16 | u32::from(entry);
                table.slots[op.index()].store(slot, Release);
            }
        }
    }

    fn reweigh(&self, state: &CompileState, translation: &Translation) {
        let compiled = self.table.get().map_or(0, |table| {
            let functions = table.functions.iter().filter_map(OnceLock::get).map(Function::weight);
            size_of::<FunctionTable>() + size_of_val(&*table.slots) + functions.sum::<usize>()
        });
        self.weight.store(compiled + state.profile.heap_size(), Relaxed);
        translation.reweigh();
    }
}
