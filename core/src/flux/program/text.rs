//! A program as text: its listing, and source that makes it again.

use std::io::{self, BufWriter, Write};

use super::Program;
use crate::Result;
use crate::flux::asm::{listing, source_form};

impl Program {
    /// Streams the listing, each line ending in a line break. Where there are symbols, it has a
    /// line for each, names the targets of jumps and calls, and begins afresh at every label.
    pub fn write_listing(&self, out: &mut impl Write) -> io::Result<()> {
        buffered(out, |out| listing::write(&self.code, &self.debug, out))
    }

    /// The listing, with no line break at its end. One above 256 MiB is refused.
    ///
    /// ```
    /// let program = flux_vm_core::Program::from_source(b"spin: Jump spin")?;
    /// assert_eq!(program.disassemble()?, "spin:\n0000  03 02 00 00           Jump spin");
    /// # Ok::<(), flux_vm_core::Error>(())
    /// ```
    pub fn disassemble(&self) -> Result<String> {
        if self.symbols().next().is_none() {
            return listing::disassemble(&self.code);
        }
        let mut text = listing::collect(|out| self.write_listing(out))?;
        text.pop();
        Ok(text)
    }

    /// The text of the instruction that `code` begins with, which lies at `address`, with its
    /// target named. It is `DB` and a byte if none decodes, and empty if `code` is.
    pub fn describe(&self, code: &[u8], address: i64) -> String {
        listing::describe(code, address, &self.debug)
    }

    /// Streams source that assembles to the very same code, whatever that is. Its labels are the
    /// symbols, and made-up ones for the targets that have none.
    pub fn write_source(&self, out: &mut impl Write) -> io::Result<()> {
        buffered(out, |out| source_form::write(&self.code, &self.debug, out))
    }

    /// What [`write_source`](Self::write_source) writes. Above 256 MiB it is refused.
    pub fn to_source(&self) -> Result<String> {
        listing::collect(|out| self.write_source(out))
    }
}

fn buffered(
    out: &mut dyn Write,
    write: impl FnOnce(&mut BufWriter<&mut dyn Write>) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffer = BufWriter::with_capacity(64 << 10, out);
    write(&mut buffer)?;
    buffer.flush()
}
