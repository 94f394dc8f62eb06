//! Reading in bounded memory, from files that may be huge or endless.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use super::loader::{cannot_read, file_not_found};
use crate::Result;
use crate::sys::allocation::reserve_exact;

const FIRST_READ: usize = 8 << 10;

pub(super) struct Input<R> {
    name: String,
    reader: R,
    known_size: usize,
    /// A terminal would wait again if it were read after its end.
    ended: bool,
}

impl Input<File> {
    pub(super) fn open(path: &Path) -> Result<Self> {
        use ErrorKind::{InvalidFilename, InvalidInput, NotADirectory, NotFound};
        let name = path.to_string_lossy();
        let file = File::open(path).map_err(|error| match error.kind() {
            NotFound | NotADirectory | InvalidFilename | InvalidInput => file_not_found(&name),
            _ => cannot_read(&name),
        })?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        Ok(Self { known_size: size.try_into().unwrap_or(usize::MAX), ..Self::new(&name, file) })
    }
}

impl<R: Read> Input<R> {
    pub(super) fn new(name: &str, reader: R) -> Self {
        Self { name: name.to_owned(), reader, known_size: 0, ended: false }
    }

    /// The size of the whole file, or 0 if only reading can tell.
    pub(super) fn known_size(&self) -> usize {
        self.known_size
    }

    /// Reads until `data` has `size` bytes or the input ends. Memory is taken only for bytes
    /// that exist, so `size` need not be trusted.
    pub(super) fn fill(&mut self, data: &mut Vec<u8>, size: usize) -> Result<()> {
        while !self.ended && data.len() < size {
            // One byte more than the file has, so that a single read also finds its end.
            let expected = self.known_size.saturating_add(1).saturating_sub(data.len());
            let wanted = data.len().max(FIRST_READ).max(expected).min(size - data.len());
            reserve_exact(data, wanted)?;
            let count = self.reader.by_ref().take(wanted as u64).read_to_end(data);
            self.ended = count.map_err(|_| cannot_read(&self.name))? < wanted;
        }
        Ok(())
    }

    /// Reads up to `size` bytes without keeping them, and gives their number.
    pub(super) fn skip(&mut self, size: usize) -> Result<usize> {
        let count = io::copy(&mut self.reader.by_ref().take(size as u64), &mut io::sink());
        Ok(count.map_err(|_| cannot_read(&self.name))?.try_into().unwrap_or(size))
    }
}
