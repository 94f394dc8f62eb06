//! Files, read through PHP's own functions so that stream wrappers and `open_basedir` apply.

use std::io::{self, Read};

use flux_vm_core::loader::{cannot_read, file_not_found};

use crate::zend::{Failure, Result, Value};

/// PHP allocates what is asked of `fread` before it reads, and that counts towards `memory_limit`.
const LARGEST_READ: u16 = u16::MAX;

/// An open stream, which closes when it is dropped.
pub struct File {
    stream: Value,
    fread: Value,
    /// What a stream wrapper or an error handler threw. An `io::Error` cannot carry it.
    failure: Option<Failure>,
}

/// Opens a file, and gives `consume` its name and its contents. Like version 1, this refuses what
/// `file_exists` denies, which includes `http://` and `php://`.
pub fn read<T>(
    path: &[u8],
    consume: impl FnOnce(&str, &mut File) -> flux_vm_core::Result<T>,
) -> Result<T> {
    let (name, path) = (String::from_utf8_lossy(path), Value::string(path)?);
    if Value::string("file_exists")?.call([&path])?.is_false() {
        return Err(file_not_found(&name).into());
    }
    let stream = Value::string("fopen")?.call([&path, &Value::string("rb")?])?;
    if stream.is_false() {
        return Err(cannot_read(&name).into());
    }
    let mut file = File { stream, fread: Value::string("fread")?, failure: None };
    let result = consume(&name, &mut file);
    file.failure.map_or_else(|| Ok(result?), Err)
}

impl Read for File {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = u16::try_from(buffer.len()).unwrap_or(LARGEST_READ);
        if wanted == 0 {
            return Ok(0);
        }
        let chunk = self.fread.call([&self.stream, &Value::int(wanted.into())]);
        let chunk = chunk.map_err(|failure| self.failure = Some(failure)).ok();
        chunk.as_ref().and_then(Value::as_bytes).ok_or(io::ErrorKind::Other)?.read(buffer)
    }
}
