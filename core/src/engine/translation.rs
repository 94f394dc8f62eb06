//! A program's decoded code. It only ever gains compiled functions, so any VM whose memory holds
//! the same bytes can share it.

use super::cache::ProgramKey;
use super::discovery::discover;
use super::footprint::Footprint;
use super::interpreter::Threaded;
use super::script::Script;
use crate::machine::Memory;

pub struct Translation {
    pub key: ProgramKey,
    pub footprint: Footprint,
    pub threaded: Threaded,
    pub script: Script,
    #[cfg(feature = "jit")]
    pub workshop: super::jit::Workshop,
    /// Where discovery started, for the translation that will succeed this one.
    pub roots: Box<[u32]>,
    /// Bytes of code that the program rewrites, in ascending order.
    pub volatile: Box<[u32]>,
    /// How many instructions it covers.
    pub size: usize,
}

impl Translation {
    pub fn new(
        key: ProgramKey,
        memory: &Memory,
        roots: Vec<u32>,
        volatile: Vec<u32>,
        limit: usize,
    ) -> Self {
        let sites = discover(memory, &roots, &volatile, limit);
        let ranges = sites.iter().filter_map(|site| {
            let start = site.address as usize;
            Some(start..start + site.instruction?.size())
        });
        Self {
            key,
            #[cfg(feature = "jit")]
            workshop: Default::default(),
            footprint: Footprint::new(memory.bytes(), ranges),
            threaded: Threaded::new(&sites),
            script: Script::new(&sites),
            roots: roots.into(),
            volatile: volatile.into(),
            size: sites.len(),
        }
    }

    /// The memory that keeping it costs.
    pub fn weight(&self) -> usize {
        #[cfg(feature = "jit")]
        let compiled = self.workshop.weight();
        #[cfg(not(feature = "jit"))]
        let compiled = 0;
        size_of::<Self>()
            + compiled
            + self.footprint.heap_size()
            + self.threaded.heap_size()
            + self.script.heap_size()
            + size_of_val(&*self.roots)
            + size_of_val(&*self.volatile)
    }
}
