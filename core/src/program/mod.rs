//! Code with what is known about its source.

mod debug_info;
mod input;
pub mod loader;

use std::hash::{Hash, Hasher};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

pub(crate) use debug_info::DebugInfo;

use crate::asm::source::MAX_SOURCE_SIZE;
use crate::asm::{self, Assembly, Warning};
use crate::{Result, allocation};
use input::Input;
use loader::{HEADER_SIZE, MAX_CODE_SIZE};

/// Bytecode with its symbols, source lines and warnings. It is immutable, and cheap to clone.
///
/// Two are equal if their code, symbols and lines are, whichever files they came from.
#[derive(Clone, Debug, Default)]
pub struct Program {
    code: Arc<Vec<u8>>,
    debug: Arc<DebugInfo>,
    warnings: Arc<[Warning]>,
}

impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        self.code == other.code && self.debug == other.debug
    }
}

impl Eq for Program {}

impl Hash for Program {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.code.hash(state);
    }
}

impl Program {
    /// Assembles `source`, which is UTF-8 or UTF-16. The error reports up to 20 mistakes, and has
    /// the code and line of the first.
    ///
    /// ```
    /// let program = flux_vm_core::Program::from_source(b"IInc R0, 7\nend: Halt")?;
    /// assert_eq!(program.code(), [0x28, 0, 7, 0, 0]);
    /// assert_eq!(program.address_of("end"), Some(4));
    /// assert_eq!(program.line_at(4), Some(2));
    /// # Ok::<(), flux_vm_core::Error>(())
    /// ```
    pub fn from_source(source: &[u8]) -> Result<Self> {
        Self::assemble(None, source)
    }

    /// Takes the contents of a `.flux` file, or raw bytecode. It never assembles.
    pub fn from_bytes(data: &[u8]) -> Result<Self> {
        let code = if loader::is_flux_file(data) { loader::from_bytes(data)? } else { data };
        loader::check_size(code.len())?;
        allocation::concat(&[code]).map(Self::from_code)
    }

    /// Reads a `.flux` file, source or raw bytecode, telling which by its content.
    pub fn from_file(path: &Path) -> Result<Self> {
        Self::read(Input::open(path)?)
    }

    /// As [`from_file`](Self::from_file), for a file that the caller has opened. Errors and
    /// warnings call it `name`. An endless `reader` is refused once it passes the limits.
    pub fn from_reader(name: &str, reader: impl Read) -> Result<Self> {
        Self::read(Input::new(name, reader))
    }

    fn read(mut input: Input<impl Read>) -> Result<Self> {
        let mut data = Vec::new();
        input.fill(&mut data, HEADER_SIZE)?;
        if loader::is_flux_file(&data) {
            return loader::read_code(&data, &mut input).map(Self::from_code);
        }
        // One character more than source may have, even in UTF-16.
        input.fill(&mut data, MAX_SOURCE_SIZE + 2)?;
        if asm::is_source(&data)? {
            return Self::assemble(Some(input.name()), &data);
        }
        loader::check_size(input.known_size())?;
        input.fill(&mut data, MAX_CODE_SIZE + 1)?;
        loader::check_size(data.len())?;
        data.shrink_to_fit();
        Ok(Self::from_code(data))
    }

    fn assemble(name: Option<&str>, source: &[u8]) -> Result<Self> {
        let Assembly { code, names, labels, lines, warnings } = asm::assemble(name, source)?;
        let debug = DebugInfo::new(names, labels, lines, code.len());
        Ok(Self { code: code.into(), debug: debug.into(), warnings: warnings.into() })
    }

    fn from_code(code: Vec<u8>) -> Self {
        Self { code: code.into(), ..Self::default() }
    }

    /// The bytecode, with no header.
    pub fn code(&self) -> &[u8] {
        &self.code
    }

    /// Each label with its address, in order of address.
    pub fn symbols(&self) -> impl Iterator<Item = (&str, u32)> {
        self.debug.labels()
    }

    /// The address of a label.
    pub fn address_of(&self, label: &str) -> Option<u32> {
        self.debug.address_of(label)
    }

    /// The line of source, counted from 1, that made the byte at `address`.
    pub fn line_at(&self, address: i64) -> Option<u32> {
        self.debug.line_at(address)
    }

    /// The first 100 of the assembler's warnings, in line order.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    pub(crate) fn debug_info(&self) -> &Arc<DebugInfo> {
        &self.debug
    }
}
