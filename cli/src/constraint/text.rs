//! A window of bounded size on the data, in which every line ends with `\n`.
//!
//! UTF-16 becomes UTF-8. A code page is left as it is, since its digits and separators are ASCII's.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::PathBuf;

use encoding_rs::{Decoder, UTF_16BE, UTF_16LE};
use memchr::{memchr, memchr_iter, memrchr};

use super::checker::Checker;
use crate::failure::{Failure, Result};
use crate::interrupt;

const MAX_ROW_SIZE: usize = 4 << 20;
pub const TOO_LONG: &str = "the line is longer than 4 MiB";
const CHUNK_SIZE: usize = 256 << 10;
/// Enough for every mark and signature.
const HEAD_SIZE: usize = 4;

pub struct Text {
    name: String,
    reader: Box<dyn BufRead>,
    /// Set if the data is a file that can be read twice.
    path: Option<PathBuf>,
    chunk: Vec<u8>,
    bytes_read: u64,
    utf16: Option<Decoder>,
    is_after_return: bool,
    is_mid_line: bool,
    is_read: bool,
    window: Vec<u8>,
    /// Whole lines lie between these two, and the start of another may follow.
    start: usize,
    end: usize,
    /// The number of the line at `start`.
    pub line: u64,
}

impl Text {
    fn new(name: String, reader: Box<dyn BufRead>, path: Option<PathBuf>) -> Self {
        Self {
            name,
            reader,
            path,
            chunk: vec![0; CHUNK_SIZE],
            bytes_read: 0,
            utf16: None,
            is_after_return: false,
            is_mid_line: false,
            is_read: false,
            window: Vec::new(),
            start: 0,
            end: 0,
            line: 1,
        }
    }

    pub fn open(name: String, reader: Box<dyn BufRead>, path: Option<PathBuf>) -> Result<Self> {
        let mut text = Self::new(name, reader, path);
        let mut size = 0;
        while size < HEAD_SIZE && !text.is_read {
            size += text.read(size)?;
        }
        let (mark, utf16) = match text.chunk[..size] {
            [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                return Err(text.refuse("this is a workbook or an archive; save it as CSV"));
            }
            [0x1F, 0x8B, ..] => return Err(text.refuse("this is gzip; pipe it through `gunzip`")),
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
                return Err(text.refuse("this is UTF-32; save it as UTF-8"));
            }
            [0xEF, 0xBB, 0xBF, ..] => (3, None),
            [0xFF, 0xFE, ..] => (2, Some(UTF_16LE)),
            [0xFE, 0xFF, ..] => (2, Some(UTF_16BE)),
            [1..=0xFF, 0, _, 0, ..] => (0, Some(UTF_16LE)),
            [0, 1..=0xFF, 0, _, ..] => (0, Some(UTF_16BE)),
            _ => (0, None),
        };
        text.utf16 = utf16.map(|encoding| encoding.new_decoder_without_bom_handling());
        text.append(mark, size);
        Ok(text)
    }

    /// The whole lines that are at hand.
    #[inline]
    pub fn lines(&self) -> &[u8] {
        &self.window[self.start..self.end]
    }

    /// All that is at hand, even if it is not a whole line.
    pub fn beginning(&self) -> &[u8] {
        &self.window[self.start..]
    }

    /// Without its end.
    pub fn first_line(&self) -> &[u8] {
        let lines = self.beginning();
        &lines[..memchr(b'\n', lines).unwrap_or(lines.len())]
    }

    /// Reads until a line is at hand. There is none at the end, or if the next is too long.
    #[inline]
    pub fn has_line(&mut self, checker: &mut Checker) -> Result<bool> {
        Ok(self.start < self.end || self.extend(checker)?)
    }

    /// Whether all that is left is at hand.
    pub fn is_read(&self) -> bool {
        self.is_read
    }

    pub fn has_ended(&self) -> bool {
        self.is_read && self.start == self.window.len()
    }

    /// Reads at least one more line, unless there is none or it does not fit.
    pub fn extend(&mut self, checker: &mut Checker) -> Result<bool> {
        self.window.drain(..self.start);
        let end = self.end - self.start;
        (self.start, self.end) = (0, end);
        while self.end == end && !self.is_read && self.window.len() <= MAX_ROW_SIZE {
            checker.pause(self.bytes_read)?;
            let size = self.read(0)?;
            self.append(0, size);
        }
        Ok(self.end > end)
    }

    #[inline]
    pub fn advance(&mut self, size: usize, lines: u64) {
        self.start += size;
        self.line += lines;
    }

    /// Passes over this many bytes of whole lines, or else over all that is at hand.
    pub fn discard(&mut self, size: Option<usize>) {
        let size = size.unwrap_or(self.beginning().len());
        self.advance(size, count_lines(&self.beginning()[..size]));
        self.end = self.end.max(self.start);
    }

    /// Shows the rest of the data to `has_enough`, a piece at a time, and stays where it is. It
    /// gives false for a pipe, which cannot do that.
    pub fn look_ahead(&self, mut has_enough: impl FnMut(&[u8]) -> bool) -> Result<bool> {
        let Some(path) = &self.path else { return Ok(false) };
        let unreadable = |error| super::unreadable(&self.name, &error);
        let mut file = File::open(path).map_err(unreadable)?;
        // On some systems `/dev/stdin` opens with the first reader's own position.
        if file.stream_position().map_err(unreadable)? != 0 {
            return Ok(false);
        }
        file.seek(SeekFrom::Start(self.bytes_read)).map_err(unreadable)?;
        let mut rest = Self::new(self.name.clone(), Box::new(BufReader::new(file)), None);
        rest.utf16 = self.utf16.as_ref().map(|it| it.encoding().new_decoder_without_bom_handling());
        rest.window = self.beginning().to_vec();
        while !has_enough(&rest.window) && !rest.is_read {
            rest.window.clear();
            let size = rest.read(0)?;
            rest.append(0, size);
        }
        Ok(true)
    }

    /// Passes over a line of any length.
    pub fn skip_line(&mut self, checker: &mut Checker) -> Result {
        while !self.has_line(checker)? {
            self.window.clear();
            if self.is_read {
                return Ok(());
            }
        }
        self.advance(self.first_line().len() + 1, 1);
        Ok(())
    }

    /// An error for the whole file, found at this line.
    pub fn refuse_at(&self, line: u64, cause: impl Display) -> Failure {
        Failure::input(format!("{}:{line}: {cause}", self.name))
    }

    pub fn refuse(&self, cause: impl Display) -> Failure {
        Failure::input(format!("{}: {cause}", self.name))
    }

    fn read(&mut self, offset: usize) -> Result<usize> {
        loop {
            interrupt::check()?;
            match self.reader.read(&mut self.chunk[offset..]) {
                Ok(size) => {
                    // Ctrl-C ends the writer of a pipe too, which must not pass for the data's end.
                    interrupt::check()?;
                    self.bytes_read += size as u64;
                    self.is_read = size == 0;
                    return Ok(size);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(super::unreadable(&self.name, &error)),
            }
        }
    }

    /// Moves this part of the chunk to the window.
    fn append(&mut self, from: usize, to: usize) {
        let (bytes, old) = (&self.chunk[from..to], self.window.len());
        match &mut self.utf16 {
            None => self.window.extend_from_slice(bytes),
            Some(decoder) => {
                let room = decoder.max_utf8_buffer_length(bytes.len()).expect("a chunk is small");
                self.window.resize(old + room, 0);
                let (_, _, size, _) =
                    decoder.decode_to_utf8(bytes, &mut self.window[old..], self.is_read);
                self.window.truncate(old + size);
            }
        }
        self.unify_line_ends(old);
        if let Some(&last) = self.window[old..].last() {
            self.is_mid_line = last != b'\n';
        }
        if self.is_read && std::mem::take(&mut self.is_mid_line) {
            self.window.push(b'\n');
        }
        if let Some(last) = memrchr(b'\n', &self.window[old..]) {
            self.end = old + last + 1;
        }
    }

    fn unify_line_ends(&mut self, from: usize) {
        let new = &mut self.window[from..];
        if !self.is_after_return && memchr(b'\r', new).is_none() {
            return;
        }
        let (mut size, mut is_after_return) = (0, self.is_after_return);
        for index in 0..new.len() {
            let byte = new[index];
            new[size] = if byte == b'\r' { b'\n' } else { byte };
            size += usize::from(!(is_after_return & (byte == b'\n')));
            is_after_return = byte == b'\r';
        }
        self.is_after_return = is_after_return;
        self.window.truncate(from + size);
    }
}

pub fn count_lines(text: &[u8]) -> u64 {
    memchr_iter(b'\n', text).count() as u64
}
