//! The three agents through which a program prints and reads.

use std::io::{self, BufRead, ErrorKind, Write};
use std::time::{Duration, Instant};

use flux_vm_core::isa::Opcode;
use flux_vm_core::{Host, HostCall, Vm, printable, word};

use crate::failure::{Failure, Result, reason};
use crate::interrupt;

pub const READ_INTEGER: u32 = 236;
const PRINT_CHARACTER: u32 = 237;
const PRINT_INTEGER: u32 = 238;
/// With their names in a fleet.
pub const AGENTS: [(u32, &str); 3] =
    [(READ_INTEGER, "read"), (PRINT_CHARACTER, "print char"), (PRINT_INTEGER, "print")];

/// How long output may wait in the buffer while the program runs on.
const FLUSH_INTERVAL: Duration = Duration::from_millis(15);
const MAX_WORD_SIZE: usize = 64;
const MAX_GAP_SIZE: usize = 1 << 20;

/// The host of a VM that the command line runs. Its `poll` heeds Ctrl-C.
pub struct Console<'a, R, W> {
    /// None in a fleet.
    vm: Option<&'a Vm>,
    input: R,
    /// The order of the input's bytes, once a mark has shown it to be UTF-16.
    utf16: Option<fn([u8; 2]) -> u16>,
    pub output: W,
    is_mid_line: bool,
    timer: FlushTimer,
}

impl<'a, R: BufRead, W: Write> Console<'a, R, W> {
    /// Binds the agents in `vm`.
    pub fn new(vm: &'a Vm, input: R, output: W) -> Result<Self> {
        for (agent, _) in AGENTS {
            vm.bind(agent.into())?;
        }
        Ok(Self { vm: Some(vm), ..Self::unbound(input, output) })
    }

    /// For a fleet, which binds the agents itself.
    pub fn unbound(input: R, output: W) -> Self {
        Self {
            vm: None,
            input,
            utf16: None,
            output,
            is_mid_line: false,
            timer: FlushTimer::start(),
        }
    }

    /// Ends the line that the program left open, if it did, and flushes.
    pub fn end_line(&mut self) -> Result {
        if self.is_mid_line {
            self.print("\n")?;
        }
        Ok(self.output.flush()?)
    }

    fn print(&mut self, text: &str) -> Result {
        self.is_mid_line = !text.ends_with('\n');
        Ok(self.output.write_all(text.as_bytes())?)
    }

    fn print_character(&mut self, value: i32) -> Result {
        let character = char::from_u32(value.cast_unsigned()).ok_or_else(|| {
            Failure::input(format!(
                "Agent {PRINT_CHARACTER} cannot print {value}: a character is from 0 to 0x10FFFF, \
                 and not from 0xD800 to 0xDFFF"
            ))
        })?;
        self.print(character.encode_utf8(&mut [0; 4]))
    }

    fn read_integer(&mut self) -> Result<i32> {
        self.output.flush()?;
        let found = self.read_word()?;
        let number = str::from_utf8(&found).ok().and_then(|text| text.parse().ok());
        number.and_then(|number| word(number).ok()).ok_or_else(|| {
            expected(&format!("`{}` is not a decimal integer of 32 bits", printable(&found)))
        })
    }

    /// Reads up to and including the white space that ends a word, and no further.
    fn read_word(&mut self) -> Result<Vec<u8>> {
        let mut found = Vec::new();
        for _ in 0..MAX_GAP_SIZE {
            match self.read_unit()? {
                None if found.is_empty() => return Err(expected("the input has ended")),
                Some(byte) if byte.is_ascii_whitespace() && found.is_empty() => {}
                Some(byte) if !byte.is_ascii_whitespace() => found.push(byte),
                _ => return Ok(found),
            }
            self.utf16 = match found[..] {
                [0xEF, 0xBB, 0xBF] => None,
                [0xFF, 0xFE] => Some(u16::from_le_bytes),
                [0xFE, 0xFF] => Some(u16::from_be_bytes),
                _ if found.len() <= MAX_WORD_SIZE => continue,
                _ => return Ok([&found[..MAX_WORD_SIZE], b"..."].concat()),
            };
            found.clear();
        }
        Err(expected("found 1 MiB of white space"))
    }

    /// A byte, or of UTF-16 a character, with `?` for one that is not ASCII.
    fn read_unit(&mut self) -> Result<Option<u8>> {
        let first = self.read_byte()?;
        let (Some(first), Some(order)) = (first, self.utf16) else { return Ok(first) };
        let unit = self.read_byte()?.and_then(|second| u8::try_from(order([first, second])).ok());
        Ok(Some(unit.filter(u8::is_ascii).unwrap_or(b'?')))
    }

    fn read_byte(&mut self) -> Result<Option<u8>> {
        loop {
            interrupt::check()?;
            match self.input.fill_buf().map(|bytes| bytes.first().copied()) {
                Ok(byte) => {
                    self.input.consume(byte.is_some().into());
                    return Ok(byte);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => {
                    return Err(expected(&format!("it cannot be read: {}", reason(&error))));
                }
            }
        }
    }
}

/// The address of the instruction that sent the message in hand. Only an ask is still there.
pub fn sender_address(vm: &Vm) -> Result<i64> {
    let has_moved_on = vm.waiting_on()?.is_none();
    let size = if has_moved_on { Opcode::ASend.size() } else { 0 };
    Ok(vm.pc()? - size.cast_signed() as i64)
}

fn expected(reason: &str) -> Failure {
    Failure::input(format!("Agent {READ_INTEGER} needs an integer from stdin, but {reason}"))
}

impl<R: BufRead, W: Write> Host for Console<'_, R, W> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>> {
        let reply = match call.agent {
            READ_INTEGER => self.read_integer().map(Some),
            PRINT_CHARACTER => self.print_character(call.value).map(|()| None),
            PRINT_INTEGER => self.print(&call.value.to_string()).map(|()| None),
            _ => Ok(None),
        };
        match (reply, self.vm) {
            (Err(failure), Some(vm)) if !failure.is_of_output() => {
                Err(failure.at(sender_address(vm)?))
            }
            (reply, _) => reply,
        }
    }

    fn poll(&mut self) -> Result {
        self.timer.flush_if_due(&mut self.output)?;
        interrupt::check()
    }
}

/// Keeps buffered output fresh, without a system call for each character.
pub struct FlushTimer(Instant);

impl FlushTimer {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    pub fn flush_if_due(&mut self, output: &mut impl Write) -> io::Result<()> {
        if self.0.elapsed() >= FLUSH_INTERVAL {
            output.flush()?;
            *self = Self::start();
        }
        Ok(())
    }
}
