//! The translations that the VMs of a process share.
//!
//! A key only suggests a candidate. A VM adopts one after comparing the bytes that it came from.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::translation::Translation;
use crate::flux::machine::Machine;
use crate::sys::PerProcess;

const MAX_BYTES: usize = 64 << 20;
const MAX_PROGRAMS: usize = 4096;

/// A hash of the image as it was loaded, with the two sizes that compiled code builds in.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct ProgramKey {
    image_hash: u64,
    image_end: u32,
    memory_size: u32,
}

impl ProgramKey {
    pub fn of(machine: &Machine) -> Self {
        Self {
            image_hash: foldhash::quality::FixedState::default().hash_one(machine.image()),
            image_end: machine.image_end,
            memory_size: machine.memory.size(),
        }
    }

    pub fn has_sizes_of(self, machine: &Machine) -> bool {
        (self.image_end, self.memory_size) == (machine.image_end, machine.memory.size())
    }
}

pub struct Cache {
    entries: HashMap<ProgramKey, Entry>,
    /// The keys, oldest first. One that was used since it last came up gets another round.
    queue: VecDeque<ProgramKey>,
    bytes: usize,
    max_bytes: usize,
    max_programs: usize,
}

impl Default for Cache {
    fn default() -> Self {
        let setting = |name| std::env::var(name).ok().and_then(|value| value.trim().parse().ok());
        Self {
            entries: HashMap::default(),
            queue: VecDeque::new(),
            bytes: 0,
            max_bytes: setting("FLUX_VM_CACHE_BYTES").unwrap_or(MAX_BYTES),
            max_programs: setting("FLUX_VM_CACHE_PROGRAMS").unwrap_or(MAX_PROGRAMS),
        }
    }
}

struct Entry {
    translation: Arc<Translation>,
    weight: usize,
    was_used: bool,
}

impl Cache {
    pub fn shared() -> MutexGuard<'static, Self> {
        static CACHE: PerProcess<Mutex<Cache>> = PerProcess::new();
        CACHE.get().lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn find(&mut self, key: ProgramKey) -> Option<Arc<Translation>> {
        let entry = self.entries.get_mut(&key)?;
        entry.was_used = true;
        Some(entry.translation.clone())
    }

    /// Takes note that a translation has grown.
    #[cfg(feature = "jit")]
    pub fn reweigh(&mut self, translation: &Translation) {
        let held = self.find(translation.key);
        if let Some(held) = held.filter(|held| std::ptr::eq(&**held, translation)) {
            self.insert(held);
        }
    }

    pub fn insert(&mut self, translation: Arc<Translation>) {
        let (key, weight) = (translation.key, translation.weight());
        self.bytes += weight;
        match self.entries.insert(key, Entry { translation, weight, was_used: false }) {
            Some(replaced) => self.bytes -= replaced.weight,
            None => self.queue.push_back(key),
        }
        while (self.bytes > self.max_bytes || self.entries.len() > self.max_programs)
            && let Some(oldest) = self.queue.pop_front()
        {
            let entry = self.entries.get_mut(&oldest);
            if entry.is_some_and(|entry| std::mem::take(&mut entry.was_used)) {
                self.queue.push_back(oldest);
            } else {
                self.bytes -= self.entries.remove(&oldest).map_or(0, |entry| entry.weight);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flux::engine::discovery::Search;
    use crate::flux::machine::Memory;

    fn key(image_hash: u64) -> ProgramKey {
        ProgramKey { image_hash, ..ProgramKey::default() }
    }

    fn nops(number: u64, count: usize) -> Arc<Translation> {
        let mut memory = Memory::new(1 << 16).unwrap();
        memory.write(0, &vec![1; count]).unwrap();
        let (roots, volatile) = (vec![0], Vec::new());
        let search = Search { roots, volatile, limit: usize::MAX, pointers_end: 0, image_end: 0 };
        Arc::new(Translation::new(key(number), &memory, search))
    }

    #[test]
    fn holds_no_more_programs_than_its_limit_and_keeps_those_in_use() {
        let mut cache = Cache::default();
        for number in 0..3 * MAX_PROGRAMS as u64 {
            cache.insert(nops(number, 1));
            assert!(cache.find(key(0)).is_some());
        }
        assert!(cache.find(key(1)).is_none());
        assert_eq!(cache.entries.len(), MAX_PROGRAMS);
    }

    #[test]
    fn holds_no_more_bytes_than_its_limit() {
        let (mut cache, weight) = (Cache::default(), nops(0, 50_000).weight());
        (0..50).chain(45..50).for_each(|number| cache.insert(nops(number, 50_000)));
        assert_eq!(cache.entries.len(), MAX_BYTES / weight);
        assert_eq!(cache.bytes, cache.entries.len() * weight);
    }
}
