//! The `.flux` file: `FLUX`, the byte 3, the code's length as a little-endian `u32`, and the code.
//! Whatever follows the code is ignored.
//!
//! ```
//! use flux_vm_core::loader;
//!
//! let file = loader::create(&[0x01, 0x00])?;
//! assert_eq!(file, b"FLUX\x03\x02\0\0\0\x01\x00");
//! assert_eq!(loader::from_bytes(&file)?, [0x01, 0x00]);
//! assert!(loader::validate_from(&file[..]) && !loader::validate_from(&file[..10]));
//! # Ok::<(), flux_vm_core::Error>(())
//! ```

use std::io::Read;
use std::path::Path;

use super::input::Input;
use crate::source::{is_text, printable};
use crate::sys::allocation;
use crate::{Error, Result};

const MAGIC: [u8; 4] = *b"FLUX";
const VERSION: u8 = 3;
pub(super) const HEADER_SIZE: usize = 9;
/// No VM has the memory for more.
pub(super) const MAX_CODE_SIZE: usize = 1 << 30;

/// The code in the `.flux` file at `path`.
pub fn load(path: &Path) -> Result<Vec<u8>> {
    read(Input::open(path)?)
}

/// As [`load`], for a file that the caller has opened and that errors call `name`. Nothing after
/// the code is read.
pub fn load_from(name: &str, reader: impl Read) -> Result<Vec<u8>> {
    read(Input::new(name, reader))
}

/// The code in `data`, the contents of a `.flux` file.
pub fn from_bytes(data: &[u8]) -> Result<&[u8]> {
    let size = declared_size(data)?;
    let body = &data[HEADER_SIZE..];
    check_body(size, body.len())?;
    Ok(&body[..size])
}

/// The contents of a `.flux` file that holds `code`.
pub fn create(code: &[u8]) -> Result<Vec<u8>> {
    let size = check_size(code.len())?;
    allocation::concat(&[&MAGIC, &[VERSION], &size.to_le_bytes(), code])
}

/// Whether [`load`] accepts the file. The code is not kept in memory.
pub fn validate(path: &Path) -> bool {
    Input::open(path).and_then(check).is_ok()
}

/// As [`validate`], for a file that the caller has opened.
pub fn validate_from(reader: impl Read) -> bool {
    check(Input::new("", reader)).is_ok()
}

/// `Invalid bytecode: File not found: ` and the name, for a host that opens files itself.
pub fn file_not_found(name: &str) -> Error {
    Error::invalid_bytecode(format_args!("File not found: {}", printable(name)))
}

/// `Invalid bytecode: Cannot read file: ` and the name, for a host that opens files itself.
pub fn cannot_read(name: &str) -> Error {
    Error::invalid_bytecode(format_args!("Cannot read file: {}", printable(name)))
}

/// Whether `data` is meant as a `.flux` file, of any version. Source may begin with `FLUX` too.
pub(super) fn is_flux_file(data: &[u8]) -> bool {
    data.strip_prefix(&MAGIC)
        .and_then(|rest| rest.get(..1))
        .is_some_and(|version| !is_text(version))
}

pub(super) fn check_size(size: usize) -> Result<u32> {
    let fitting = u32::try_from(size).ok().filter(|_| size <= MAX_CODE_SIZE);
    fitting.ok_or_else(|| Error::invalid_bytecode("Bytecode exceeds the limit of 1 GiB"))
}

fn read(mut input: Input<impl Read>) -> Result<Vec<u8>> {
    read_code(&read_header(&mut input)?, &mut input)
}

fn check(mut input: Input<impl Read>) -> Result<()> {
    skip_code(declared_size(&read_header(&mut input)?)?, &mut input)
}

fn read_header(input: &mut Input<impl Read>) -> Result<Vec<u8>> {
    let mut header = Vec::new();
    input.fill(&mut header, HEADER_SIZE).map(|()| header)
}

/// Reads the code that follows `header`.
pub(super) fn read_code(header: &[u8], input: &mut Input<impl Read>) -> Result<Vec<u8>> {
    let size = declared_size(header)?;
    if input.known_size() > HEADER_SIZE {
        check_body(size, input.known_size() - HEADER_SIZE)?;
    }
    if size > MAX_CODE_SIZE {
        // This fails; reading on only tells a file that is cut short from one that is too large.
        skip_code(size, input)?;
    }
    let mut code = Vec::new();
    input.fill(&mut code, size)?;
    check_body(size, code.len()).map(|()| code)
}

fn skip_code(size: usize, input: &mut Input<impl Read>) -> Result<()> {
    check_body(size, input.skip(size.min(MAX_CODE_SIZE + 1))?)
}

fn declared_size(data: &[u8]) -> Result<usize> {
    let reason = match data.first_chunk::<HEADER_SIZE>() {
        None => "File too small for FLUX header".to_owned(),
        Some(&[a, b, c, d, ..]) if [a, b, c, d] != MAGIC => {
            let found = u32::from_be_bytes([a, b, c, d]);
            format!("Invalid FLUX magic: expected FLUX, got {found:08x}")
        }
        Some(&[_, _, _, _, VERSION, size @ ..]) => return Ok(u32::from_le_bytes(size) as usize),
        Some(&[_, _, _, _, version, ..]) => {
            format!("Unsupported FLUX version: {version} (expected {VERSION})")
        }
    };
    Err(Error::invalid_bytecode(reason))
}

/// Checks the size that a header declares against the bytes that are `present` after it.
fn check_body(declared: usize, present: usize) -> Result<()> {
    check_size(declared.min(present))?;
    if present >= declared {
        return Ok(());
    }
    let [expected, got] = [declared, present].map(|size| size as u64 + HEADER_SIZE as u64);
    Err(Error::invalid_bytecode(format_args!(
        "Incomplete bytecode: expected {expected} bytes, got {got}"
    )))
}
