//! A program's decoded code. It only ever gains compiled code, so any VM whose memory holds
//! the same bytes can share it.

use super::cache::ProgramKey;
use super::decoded::DecodedTable;
use super::discovery::{Search, discover};
use super::footprint::Footprint;
use super::interpreter::Threaded;
use crate::flux::machine::Memory;
use crate::sys::native_memory::Charge;

/// Looking through this many bytes for pointers takes no longer than translating an instruction.
pub const BYTES_SEARCHED_PER_INSTRUCTION: usize = 8;

/// The time that a translation takes tells what compiling it will, unless it is smaller than this.
#[cfg(feature = "jit")]
const FEWEST_TIMED: usize = 128;

pub struct Translation {
    pub key: ProgramKey,
    pub footprint: Footprint,
    pub threaded: Threaded,
    pub decoded: DecodedTable,
    #[cfg(feature = "jit")]
    pub code: super::jit::CodeStore,
    /// Where discovery started, for the translation that will succeed this one.
    pub roots: Box<[u32]>,
    /// Bytes of code that the program rewrites, in ascending order.
    pub volatile: Box<[u32]>,
    /// How many instructions it covers.
    pub size: usize,
    /// As many instructions as take the time that making it took.
    pub effort: usize,
    charge: Charge,
}

impl Translation {
    pub fn new(key: ProgramKey, memory: &Memory, search: Search) -> Self {
        let sites = discover(memory, &search);
        let ranges = sites.iter().filter_map(|site| {
            let start = site.address as usize;
            Some(start..start + site.instruction?.size())
        });
        #[cfg(feature = "jit")]
        let started = (sites.len() >= FEWEST_TIMED).then(std::time::Instant::now);
        let translation = Self {
            key,
            footprint: Footprint::new(memory.bytes(), ranges),
            threaded: Threaded::new(&sites),
            decoded: DecodedTable::new(&sites),
            #[cfg(feature = "jit")]
            code: super::jit::CodeStore::new(
                &sites,
                started.map(|it| it.elapsed()).unwrap_or_default(),
            ),
            roots: search.roots.into(),
            volatile: search.volatile.into(),
            effort: sites.len().max(search.pointers_end / BYTES_SEARCHED_PER_INSTRUCTION),
            size: sites.len(),
            charge: Charge::default(),
        };
        translation.charge.set(translation.weight());
        translation
    }

    /// Takes note that its compiled code has changed.
    #[cfg(feature = "jit")]
    pub fn reweigh(&self) {
        self.charge.set(self.weight());
        super::cache::Cache::shared().reweigh(self);
    }

    /// The memory that keeping it costs.
    pub fn weight(&self) -> usize {
        #[cfg(feature = "jit")]
        let compiled = self.code.weight();
        #[cfg(not(feature = "jit"))]
        let compiled = 0;
        size_of::<Self>()
            + compiled
            + self.footprint.heap_size()
            + self.threaded.heap_size()
            + self.decoded.heap_size()
            + size_of_val(&*self.roots)
            + size_of_val(&*self.volatile)
    }
}
