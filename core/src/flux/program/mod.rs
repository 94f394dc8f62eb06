//! Code with what is known about its source.

mod check;
mod contents;
mod input;
pub mod loader;
mod sections;
mod stored_debug_info;
mod tables;
mod text;
mod to_run;

use std::hash::{Hash, Hasher};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::debug_info::DebugInfo;
use crate::Result;
use crate::flux::asm::{self, Assembly};
use crate::source::{MAX_WARNINGS, Warning};
use crate::sys::allocation;
use crate::sys::native_memory::Charge;
pub use check::check;
use contents::Contents;
use input::Input;
use loader::HEADER_SIZE;

/// The kinds of file that hold a program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// A `.flux` file: a header, the code and optional sections.
    Flux,
    /// Assembly source.
    Source,
    /// Bytecode with no header.
    #[default]
    Raw,
}

/// Bytecode with its symbols, source lines and warnings. It is immutable, and cheap to clone.
///
/// Two are equal if their code, symbols and lines are, whichever files they came from.
#[derive(Clone, Debug, Default)]
pub struct Program {
    code: Arc<Vec<u8>>,
    debug: Arc<DebugInfo>,
    warnings: Arc<[Warning]>,
    constants: Option<Arc<asm::constants::Constants>>,
    format: Format,
    /// For the code and the warnings. The symbols and lines have their own, since a VM keeps them longer.
    _charge: Arc<Charge>,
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
        if !loader::is_flux_file(data) {
            loader::check_size(data.len())?;
            return allocation::concat(&[data]).map(Self::from_code);
        }
        let code = allocation::concat(&[loader::from_bytes(data)?])?;
        let rest = &data[HEADER_SIZE + code.len()..];
        Self::from_flux(None, &data[..HEADER_SIZE], code, rest)
    }

    /// Reads a `.flux` file, source or raw bytecode, telling which by its content.
    pub fn from_file(path: &Path) -> Result<Self> {
        Contents::read(&mut Input::open(path)?, None)?.into_program(&path.to_string_lossy())
    }

    /// As [`from_file`](Self::from_file), for a file that the caller has opened. Errors and
    /// warnings call it `name`. An endless `reader` is refused once it passes the limits.
    pub fn from_reader(name: &str, reader: impl Read) -> Result<Self> {
        Self::read(name, reader, None)
    }

    /// As [`from_reader`](Self::from_reader), but takes the file to be in `format` if one is given.
    pub fn read(name: &str, reader: impl Read, format: Option<Format>) -> Result<Self> {
        Contents::read(&mut Input::new(name, reader), format)?.into_program(name)
    }

    fn assemble(name: Option<&str>, source: &[u8]) -> Result<Self> {
        let Assembly { code, debug, mut warnings, .. } = asm::assemble(name, source)?;
        warnings.truncate(MAX_WARNINGS);
        Ok(Self::new(code, debug, warnings.into(), Format::Source))
    }

    fn from_flux(name: Option<&str>, header: &[u8], code: Vec<u8>, rest: &[u8]) -> Result<Self> {
        let (debug, problems) = match rest {
            [] => Default::default(),
            _ => sections::read(rest, sections::checksum(&[header, &code]), code.len())?,
        };
        let warnings = problems.into_iter().map(|it| Warning::new(name, it)).collect();
        Ok(Self::new(code, debug, warnings, Format::Flux))
    }

    fn from_code(code: Vec<u8>) -> Self {
        Self::new(code, DebugInfo::default(), Arc::default(), Format::Raw)
    }

    fn new(code: Vec<u8>, debug: DebugInfo, warnings: Arc<[Warning]>, format: Format) -> Self {
        let _charge = Charge::new(code.capacity() + Warning::total_size(&warnings)).into();
        let (code, debug) = (code.into(), debug.charged().into());
        Self { code, debug, warnings, constants: None, format, _charge }
    }

    /// The contents of a `.flux` file with the code, its symbols, its lines and the name of its
    /// source, without the directory.
    ///
    /// ```
    /// # use flux_vm_core::Program;
    /// let file = Program::from_source(b"Nop\nend: Halt")?.to_bytes()?;
    /// assert_eq!(Program::from_bytes(&file)?.address_of("end"), Some(1));
    /// # Ok::<(), flux_vm_core::Error>(())
    /// ```
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut file = loader::create(&self.code)?;
        sections::write(&self.debug, sections::checksum(&[&file]), &mut file)?;
        Ok(file)
    }

    /// What the program was made from.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The name of the file that the lines are in: as it was given, or as a `.flux` file keeps it.
    pub fn source_name(&self) -> Option<&str> {
        self.debug.source_name()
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

    /// The nearest label at or before `address`, and its own address. Of several in one place, it
    /// is the last.
    pub fn label_before(&self, address: i64) -> Option<(&str, u32)> {
        self.debug.label_before(address)
    }

    /// The first address that `line` made or, if it made none, that the next such line did.
    pub fn address_of_line(&self, line: u32) -> Option<u32> {
        self.debug.address_of_line(line)
    }

    /// The line of source, counted from 1, that made the byte at `address`.
    pub fn line_at(&self, address: i64) -> Option<u32> {
        self.debug.line_at(address)
    }

    /// The first 100 of the assembler's warnings, in line order, or why a section of a `.flux`
    /// file was left out.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    pub(crate) fn debug_info(&self) -> &Arc<DebugInfo> {
        &self.debug
    }
}
