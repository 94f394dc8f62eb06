//! Reading a file of any kind, and telling which it is.

use std::io::Read;

use super::input::Input;
use super::loader::{self, HEADER_SIZE, MAX_CODE_SIZE};
use super::sections::{self, MAX_SECTIONS_SIZE, SECTION_HEADER_SIZE};
use super::{Format, Program};
use crate::Result;
use crate::flux::asm;
use crate::source::MAX_SOURCE_SIZE;

pub(super) enum Contents {
    Flux { header: Vec<u8>, code: Vec<u8>, rest: Vec<u8> },
    Source(Vec<u8>),
    Raw(Vec<u8>),
}

impl Contents {
    pub(super) fn read(input: &mut Input<impl Read>, format: Option<Format>) -> Result<Self> {
        let mut data = Vec::new();
        input.fill(&mut data, HEADER_SIZE)?;
        if format.map_or(loader::is_flux_file(&data), |format| format == Format::Flux) {
            let code = loader::read_code(&data, input)?;
            let mut rest = Vec::new();
            input.fill(&mut rest, SECTION_HEADER_SIZE)?;
            if sections::may_begin(&rest, || sections::checksum(&[&data, &code])) {
                input.fill(&mut rest, MAX_SECTIONS_SIZE)?;
            }
            return Ok(Self::Flux { header: data, code, rest });
        }
        // One character more than source may have, even in UTF-16.
        input.fill(&mut data, MAX_SOURCE_SIZE + 2)?;
        let is_source =
            format.map_or_else(|| asm::is_source(&data), |it| Ok(it == Format::Source))?;
        // As code these four bytes fault, so they are a header: one cut short, or of another version.
        if format.is_none() && data.starts_with(b"FLUX") && (!is_source || data.len() == 4) {
            loader::from_bytes(&data)?;
        }
        if is_source {
            return Ok(Self::Source(data));
        }
        loader::check_size(input.known_size())?;
        input.fill(&mut data, MAX_CODE_SIZE + 1)?;
        loader::check_size(data.len())?;
        data.shrink_to_fit();
        Ok(Self::Raw(data))
    }

    pub(super) fn into_program(self, name: &str) -> Result<Program> {
        match self {
            Self::Flux { header, code, rest } => {
                Program::from_flux(Some(name), &header, code, &rest)
            }
            Self::Source(source) => Program::assemble(Some(name), &source),
            Self::Raw(code) => Ok(Program::from_code(code)),
        }
    }
}
