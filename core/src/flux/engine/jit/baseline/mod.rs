//! The baseline compiler, which turns a whole translation into one module of machine code, in
//! a time that is in proportion to its size.
//!
//! `program` cuts the code into blocks, `lower` turns those into the ops of `ir`, `liveness` drops
//! the ops that nothing needs, `x64` writes the rest as machine code, and `module` runs that. This
//! file keeps a translation's module and decides when to make one.
//!
//! Compiling is work that the budget does not see, so it is paid for in advance with time that the
//! program has spent in the interpreter, in whichever VMs.

#![expect(
    clippy::cast_possible_truncation,
    clippy::cast_possible_wrap,
    clippy::cast_sign_loss,
    reason = "a module has at most a few million ops, and an address is below 2^30"
)]

mod feedback;
mod frame;
mod interval;
mod ir;
mod jump_table;
mod liveness;
mod lower;
mod module;
mod program;
mod stacks;
mod x64;

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, AtomicUsize, Ordering::*};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

pub use ir::Reason;
pub use module::{Module, Refusal};

use super::effects::RegisterSet;
use super::without_panics;
use crate::flux::engine::discovery::Site;
use crate::flux::engine::translation::Translation;
use crate::flux::isa::Opcode;
use crate::flux::machine::Machine;
use crate::sys::allocation::has_room;
use feedback::Feedback;

/// The interpreter runs this many times as long as a module is expected to take, before that is
/// made. A run that ends just then has lost less than a tenth.
pub const PRICE_FACTOR: i64 = 12;
/// What a module is expected to take, in nanoseconds: a fixed time, and a multiple of the time that
/// laying out the interpreter's ops took on this machine, within bounds for each instruction.
const TIME_PER_MODULE: i64 = 60_000;
const TIME_PER_LAYOUT: i64 = 3;
const TIME_PER_INSTRUCTION: [i64; 2] = [150, 600];
/// A call takes several times the code of other instructions.
const TIME_PER_CALL: i64 = 500;
/// The most memory that compiling takes at its peak, for each instruction and in all.
const BYTES_PER_INSTRUCTION: usize = 1024;
const PEAK_MEMORY: usize = 512 << 20;

/// A translation's module.
pub struct Store {
    /// Of the first module. No later one costs less.
    price: i64,
    /// The nanoseconds still to be paid before the next module is made.
    owed: AtomicI64,
    /// Whether there is no module, or a better one could be made.
    wants_module: AtomicBool,
    /// Tells the present module from all others in the process, and is 0 while there is none.
    version: AtomicU64,
    /// Only ever tried: a VM that finds it taken goes on interpreting.
    state: Mutex<State>,
    weight: AtomicUsize,
}

#[derive(Default)]
struct State {
    module: Option<Arc<Module>>,
    feedback: Feedback,
}

/// One VM's hold on a module, which lets it run that without a lock.
#[derive(Clone, Default)]
pub struct Handle {
    version: u64,
    module: Option<Arc<Module>>,
}

impl Handle {
    pub fn is_empty(&self) -> bool {
        self.module.is_none()
    }

    /// The store's present module.
    #[inline]
    pub fn module(&mut self, store: &Store) -> Option<&Module> {
        if self.version != store.version.load(Relaxed) {
            *self = store.handle();
        }
        self.module.as_deref()
    }
}

impl Store {
    pub fn new(sites: &[Site], layout_time: Duration) -> Self {
        let opcodes = sites.iter().filter_map(|site| site.instruction).map(|it| it.opcode.near());
        let calls =
            opcodes.filter(|&opcode| matches!(opcode, Opcode::Call | Opcode::CallIndirect)).count();
        let [least, most] = TIME_PER_INSTRUCTION.map(|each| each * sites.len() as i64);
        let expected = (TIME_PER_LAYOUT * layout_time.as_nanos() as i64).clamp(least, most);
        let price = PRICE_FACTOR * (TIME_PER_MODULE + expected + TIME_PER_CALL * calls as i64);
        Self {
            price,
            owed: AtomicI64::new(price),
            wants_module: AtomicBool::new(true),
            version: AtomicU64::new(0),
            state: Mutex::default(),
            weight: AtomicUsize::new(0),
        }
    }

    pub fn weight(&self) -> usize {
        self.weight.load(Relaxed)
    }

    #[cold]
    fn handle(&self) -> Handle {
        let held = |state: &State| Handle {
            version: self.version.load(Relaxed),
            module: state.module.clone(),
        };
        self.state.try_lock().map_or_else(|_| Handle::default(), |state| held(&state))
    }

    #[inline]
    pub fn wants_module(&self) -> bool {
        self.wants_module.load(Relaxed)
    }

    /// Says whether the next module is paid for.
    pub fn pay(&self, nanoseconds: i64) -> bool {
        self.owed.fetch_sub(nanoseconds, Relaxed) <= nanoseconds
    }

    /// Lets the next module avoid an exit, which has left the machine at `pc`. Says whether that
    /// is news.
    #[cold]
    pub fn note_exit(&self, reason: Reason, pc: i64) -> bool {
        self.learn(|feedback| feedback.note_exit(reason, pc))
    }

    /// Keeps the next module from taking these registers for constants.
    #[cold]
    pub fn distrust(&self, registers: RegisterSet) {
        self.learn(|feedback| feedback.distrust(registers));
    }

    fn learn(&self, lesson: impl FnOnce(&mut Feedback) -> bool) -> bool {
        let is_news = self.state.try_lock().is_ok_and(|mut state| lesson(&mut state.feedback));
        if is_news {
            self.wants_module.store(true, Relaxed);
        }
        is_news
    }

    /// A module that `is_early` is made before the program has set up its registers. It assumes
    /// nothing of them, and is made again if the program turns out to be hot.
    #[cold]
    pub fn compile(&self, translation: &Translation, machine: &Machine, is_early: bool) {
        static VERSIONS: AtomicU64 = AtomicU64::new(1);
        let Ok(mut state) = self.state.try_lock() else { return };
        // Should anything below fail, there are no more attempts.
        self.owed.store(i64::MAX, Relaxed);
        self.wants_module.store(false, Relaxed);
        if !has_room(PEAK_MEMORY.min(BYTES_PER_INSTRUCTION * translation.size)) {
            return;
        }
        let started = Instant::now();
        let compile = || Module::compile(machine, translation, &state.feedback, is_early);
        let Some(module) = without_panics(compile) else { return };
        let spent = i64::try_from(started.elapsed().as_nanos()).unwrap_or(i64::MAX);
        self.owed.store(spent.saturating_mul(PRICE_FACTOR).max(self.price), Relaxed);
        self.wants_module.store(is_early, Relaxed);
        self.weight.store(module.weight() + state.feedback.heap_size(), Relaxed);
        state.module = Some(Arc::new(module));
        self.version.store(VERSIONS.fetch_add(1, Relaxed), Relaxed);
        drop(state);
        translation.reweigh();
    }
}
