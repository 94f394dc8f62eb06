//! Source as the `flux-vm` command reads it to run it. These names are no part of the public API.

use std::io::Read;
use std::sync::Arc;

use super::contents::Contents;
use super::input::Input;
use super::{Format, Program};
use crate::Result;
use crate::flux::asm::constants::{self, Constants};
use crate::flux::asm::{self, Assembly, check};
use crate::source::{MAX_WARNINGS, Source};

#[doc(hidden)]
impl Program {
    /// As [`read`](Self::read), but source keeps its `.equ` names, and has those warnings of
    /// [`check`](crate::check) that mean a run will not do what is written.
    pub fn read_to_run(name: &str, reader: impl Read, format: Option<Format>) -> Result<Self> {
        match Contents::read(&mut Input::new(name, reader), format)? {
            Contents::Source(source) => Self::prepare(Some(name), &source),
            bytecode => bytecode.into_program(name),
        }
    }

    /// As [`read_to_run`](Self::read_to_run), for source that may use the `known` names.
    pub fn assemble_to_run(source: &str, known: &Constants) -> Result<Self> {
        let source = Source::decode(None, source.as_bytes())?;
        Self::prepare(None, &constants::complete(source.text(), known))
    }

    /// The `.equ` names, each with its value as source writes it, if the program was read to run.
    pub fn constants(&self) -> &Constants {
        static NONE: Constants = Constants::new();
        self.constants.as_deref().unwrap_or(&NONE)
    }

    fn prepare(name: Option<&str>, data: &[u8]) -> Result<Self> {
        let Assembly { code, debug, statements, bytes, definitions, mut warnings } =
            asm::assemble(name, data)?;
        let source = Source::decode(name, data)?;
        let image =
            check::Image { code: &code, debug: &debug, statements: &statements, bytes: &bytes };
        warnings.extend(check::before_run(name, &source, &image)?);
        warnings.sort_by_key(|warning| (warning.line(), warning.column()));
        warnings.truncate(MAX_WARNINGS);
        let constants = Some(Arc::new(definitions.into_constants(source.text())));
        Ok(Self { constants, ..Self::new(code, debug, warnings.into(), Format::Source) })
    }
}
