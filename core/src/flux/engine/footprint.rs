//! The bytes that some code was decoded from: to tell whether a memory still holds them, and to
//! keep fast stores away from them.

use std::ops::Range;

use crate::flux::isa::VECTOR_SIZE;

/// The map is no larger than this, or than a few times the code. Code that lies higher shares the
/// map's bytes with lower addresses. Stores to those then take the slow way, which is always right.
const MAX_MAP_SIZE: usize = 1 << 20;

pub struct Footprint {
    /// Ascending and apart.
    spans: Box<[Span]>,
    bytes: Box<[u8]>,
    /// Not 0 at `address & mask` for each byte of code, and long enough that a store of any width
    /// can be looked up from there in one piece.
    map: Box<[u8]>,
}

struct Span {
    addresses: Range<usize>,
    /// Where its copy starts in `bytes`.
    offset: usize,
}

impl Footprint {
    /// `ranges` are within `memory`, in ascending order of their starts.
    pub fn new(memory: &[u8], ranges: impl Iterator<Item = Range<usize>>) -> Self {
        let mut spans = Vec::<Span>::new();
        for range in ranges {
            match spans.last_mut() {
                Some(Span { addresses, .. }) if range.start <= addresses.end => {
                    addresses.end = addresses.end.max(range.end);
                }
                _ => spans.push(Span { addresses: range, offset: 0 }),
            }
        }
        let end = spans.last().map_or(0, |span| span.addresses.end);
        let code_size: usize = spans.iter().map(|span| span.addresses.len()).sum();
        let size = end.clamp(VECTOR_SIZE, MAX_MAP_SIZE.max(2 * code_size)).next_power_of_two();
        let (mut bytes, mut map) = (Vec::new(), vec![0; size + VECTOR_SIZE]);
        for span in &mut spans {
            span.offset = bytes.len();
            bytes.extend_from_slice(&memory[span.addresses.clone()]);
            span.addresses.clone().for_each(|address| map[address & (size - 1)] = 1);
        }
        if end > size {
            map.copy_within(..VECTOR_SIZE, size);
        }
        Self { spans: spans.into(), bytes: bytes.into(), map: map.into() }
    }

    /// No code lies at or above this address.
    #[inline]
    pub fn end(&self) -> usize {
        self.spans.last().map_or(0, |span| span.addresses.end)
    }

    /// For addresses below `end`. See the field.
    #[inline]
    pub fn map(&self) -> &[u8] {
        &self.map
    }

    #[inline]
    pub fn mask(&self) -> usize {
        self.map.len() - VECTOR_SIZE - 1
    }

    /// The longest stretch with no code that holds `range`, if that has none itself.
    #[cfg(feature = "jit")]
    pub fn gap_around(&self, range: Range<usize>) -> Option<Range<usize>> {
        let next = self.spans.partition_point(|span| span.addresses.end <= range.start);
        let start = self.spans[..next].last().map_or(0, |span| span.addresses.end);
        let end = self.spans.get(next).map_or(usize::MAX, |span| span.addresses.start);
        (range.end <= end).then_some(start..end)
    }

    /// The stretches with no code below `end`.
    #[cfg(all(feature = "jit", target_arch = "x86_64"))]
    pub fn gaps(&self, end: usize) -> impl Iterator<Item = Range<usize>> {
        let starts = [0].into_iter().chain(self.spans.iter().map(|span| span.addresses.end));
        let ends = self.spans.iter().map(|span| span.addresses.start).chain([end]);
        starts.zip(ends).map(move |(start, next)| start..next.min(end))
    }

    pub fn heap_size(&self) -> usize {
        size_of_val(&*self.spans) + self.bytes.len() + self.map.len()
    }

    pub fn matches(&self, memory: &[u8]) -> bool {
        self.end() <= memory.len() && self.changes(memory, 0..memory.len()).next().is_none()
    }

    /// The addresses in `within` whose byte of code is no longer the same.
    pub fn changes<'a>(
        &'a self,
        memory: &'a [u8],
        within: Range<usize>,
    ) -> impl Iterator<Item = usize> + 'a {
        let first = self.spans.partition_point(|span| span.addresses.end <= within.start);
        let spans = self.spans[first..].iter();
        spans.take_while(move |span| span.addresses.start < within.end).flat_map(move |span| {
            let start = span.addresses.start.max(within.start);
            let now = &memory[start..span.addresses.end.min(within.end)];
            let then = &self.bytes[span.offset + start - span.addresses.start..][..now.len()];
            let suspects = if now == then { 0..0 } else { 0..now.len() };
            suspects.filter(move |&at| now[at] != then[at]).map(move |at| start + at)
        })
    }
}
