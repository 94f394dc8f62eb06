//! A program's labels and lines as bytes, for a snapshot that holds them without the file.

use super::sections;
use crate::flux::debug_info::DebugInfo;
use crate::{Error, Result};

/// The stamp of sections that follow no code.
const UNTIED: [u8; 4] = *b"none";

impl DebugInfo {
    /// The sections that [`decode`](Self::decode) reads, tied to no code.
    pub(crate) fn encoded(&self) -> Result<&[u8]> {
        if let Some(encoded) = self.encoded.0.get() {
            return Ok(encoded);
        }
        let mut encoded = Vec::new();
        sections::write(self, UNTIED, &mut encoded)?;
        Ok(self.encoded.0.get_or_init(|| encoded))
    }

    /// Reads what [`encoded`](Self::encoded) gave for an image of this size. Damage is an error.
    pub(crate) fn decode(data: &[u8], image_size: usize) -> Result<Self> {
        let (debug, problems) = sections::read(data, UNTIED, image_size)?;
        match problems.is_empty() {
            true => Ok(debug.charged()),
            false => Err(Error::invalid_bytecode("Damaged symbols or lines")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::DebugInfo;
    use crate::Program;

    #[test]
    fn it_is_stored_and_read_without_the_code() {
        let program = Program::from_reader("a.asm", &b"a: Nop\n\nb: Halt"[..]).unwrap();
        let stored = program.debug_info().encoded().unwrap();
        let read = DebugInfo::decode(stored, 2).unwrap();
        assert_eq!((&read, read.source_name()), (&**program.debug_info(), Some("a.asm")));
        assert!(DebugInfo::decode(stored, 1).is_err());
        assert!(DebugInfo::decode(&stored[..stored.len() - 1], 2).is_err());
    }
}
