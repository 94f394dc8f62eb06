//! The translations that the VMs of a process share.
//!
//! A key only suggests a candidate. A VM adopts one after comparing the bytes that it came from.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::fork::PerProcess;
use super::translation::Translation;

const MAX_BYTES: usize = 64 << 20;
const MAX_PROGRAMS: usize = 4096;

/// A hash of the image as it was loaded.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct ProgramKey(u64);

impl ProgramKey {
    pub fn of(image: &[u8]) -> Self {
        Self(foldhash::quality::FixedState::default().hash_one(image))
    }
}

#[derive(Default)]
pub struct Cache {
    entries: HashMap<ProgramKey, Entry>,
    /// The keys, oldest first. One that was used since it last came up gets another round.
    queue: VecDeque<ProgramKey>,
    bytes: usize,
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

    pub fn insert(&mut self, key: ProgramKey, translation: Arc<Translation>) {
        let weight = translation.weight();
        self.bytes += weight;
        match self.entries.insert(key, Entry { translation, weight, was_used: false }) {
            Some(replaced) => self.bytes -= replaced.weight,
            None => self.queue.push_back(key),
        }
        while (self.bytes > MAX_BYTES || self.entries.len() > MAX_PROGRAMS)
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
    use crate::machine::Memory;

    fn nops(count: usize) -> Arc<Translation> {
        let mut memory = Memory::new(1 << 20).unwrap();
        memory.write(0, &vec![1; count]).unwrap();
        Arc::new(Translation::new(&memory, vec![0], Vec::new(), usize::MAX))
    }

    #[test]
    fn holds_no_more_programs_than_its_limit_and_keeps_those_in_use() {
        let (mut cache, translation) = (Cache::default(), nops(1));
        for number in 0..3 * MAX_PROGRAMS as u64 {
            cache.insert(ProgramKey(number), translation.clone());
            assert!(cache.find(ProgramKey(0)).is_some());
        }
        assert!(cache.find(ProgramKey(1)).is_none());
        assert_eq!(Arc::strong_count(&translation), MAX_PROGRAMS + 1);
    }

    #[test]
    fn holds_no_more_bytes_than_its_limit() {
        let (mut cache, translation) = (Cache::default(), nops(50_000));
        for number in (0..200).chain(150..200) {
            cache.insert(ProgramKey(number), translation.clone());
        }
        assert_eq!(cache.entries.len(), MAX_BYTES / translation.weight());
        assert_eq!(cache.bytes, cache.entries.len() * translation.weight());
    }
}
