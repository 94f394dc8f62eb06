//! The text of a program, kept so that its lines can be shown.

use std::io::{self, Read};

use flux_vm_core::{printable, to_utf8};

/// More than the assembler takes.
const MAX_RECORDED: usize = 17 << 20;
const MAX_SHOWN: usize = 160;

/// Keeps what is read through it, since a pipe cannot be read twice.
pub struct Recorder<R> {
    reader: R,
    bytes: Vec<u8>,
}

impl<R> Recorder<R> {
    pub fn new(reader: R) -> Self {
        Self { reader, bytes: Vec::new() }
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }
}

impl<R: Read> Read for Recorder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.bytes.extend(&buffer[..count.min(MAX_RECORDED - self.bytes.len())]);
        Ok(count)
    }
}

/// Source in lines, which are numbered as the assembler does.
pub struct Source {
    text: Vec<u8>,
    line_starts: Vec<u32>,
}

impl Source {
    pub fn decode(data: &[u8]) -> Option<Self> {
        let text = to_utf8(data).ok()?.into_owned();
        let starts_line = |&offset: &u32| match text[..=offset as usize] {
            [.., b'\r', b'\n'] => false,
            [_] | [.., b'\r' | b'\n', _] => true,
            _ => false,
        };
        let line_starts = (0..text.len().try_into().ok()?).filter(starts_line).collect();
        Some(Self { text, line_starts })
    }

    /// A line, counted from 1, printable and of bounded length.
    pub fn line(&self, number: u32) -> Option<String> {
        let start = *self.line_starts.get(number.checked_sub(1)? as usize)?;
        let rest = &self.text[start as usize..];
        let length = rest.iter().take_while(|byte| !b"\r\n".contains(byte)).count();
        let is_boundary = |&offset: &usize| rest[offset] & 0xC0 != 0x80;
        Some(match length > MAX_SHOWN {
            true => printable(&rest[..(0..=MAX_SHOWN).rfind(is_boundary).unwrap_or(0)]) + "...",
            false => printable(&rest[..length]),
        })
    }
}
