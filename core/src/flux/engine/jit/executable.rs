//! Memory for machine code.

use std::io;

use memmap2::{Mmap, MmapMut};

pub const PAGE_SIZE: usize = 4096;

/// The pages are writable until they hold the code, and executable only afterwards.
pub fn executable(code: &[u8]) -> io::Result<Mmap> {
    let mut pages = MmapMut::map_anon(code.len())?;
    pages.copy_from_slice(code);
    // SAFETY: the range is the mapping just made.
    unsafe { icache_coherence::clear_cache(pages.as_ptr().cast(), pages.len()) }
        .map_err(io::Error::other)?;
    let pages = pages.make_exec()?;
    icache_coherence::pipeline_flush_mt().map_err(io::Error::other)?;
    Ok(pages)
}

pub fn mapped_size(code: &Mmap) -> usize {
    code.len().next_multiple_of(PAGE_SIZE)
}
