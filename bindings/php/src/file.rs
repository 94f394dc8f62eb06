//! Files, read through PHP's streams so that stream wrappers and `open_basedir` apply.

use std::io::{self, Read};

use flux_vm_core::loader::{cannot_read, file_not_found};

use crate::zend::{Failure, Result, Stream};

/// An open file, which closes when it is dropped.
pub struct File {
    stream: Stream,
    /// What a stream wrapper or an error handler threw. An `io::Error` cannot carry it.
    failure: Option<Failure>,
}

/// Opens a file, and gives `consume` its name and its contents. Like version 1, this refuses what
/// `file_exists` denies, which includes `http://` and `php://`.
pub fn read<T>(
    path: &[u8],
    consume: impl FnOnce(&str, &mut File) -> flux_vm_core::Result<T>,
) -> Result<T> {
    let name = String::from_utf8_lossy(path);
    if !Stream::exists(path)? {
        return Err(file_not_found(&name).into());
    }
    let stream = Stream::open(path)?.ok_or_else(|| cannot_read(&name))?;
    let mut file = File { stream, failure: None };
    let result = consume(&name, &mut file);
    file.failure.map_or_else(|| Ok(result?), Err)
}

impl Read for File {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer).map_err(|failure| self.failure = Some(failure));
        count.ok().flatten().ok_or_else(|| io::ErrorKind::Other.into())
    }
}
