//! Places in the program, and the commands that only look.

use flux_vm_core::isa::{Instruction, MAX_INSTRUCTION_SIZE, VECTOR_SIZE};
use flux_vm_core::printable;

use super::Debugger;
use crate::failure::{Failure, Result};
use crate::interactive::{Reply, view, words};
use crate::options::Register;
use crate::place;

/// The lines that `list` shows on either side.
const CONTEXT: u32 = 5;
const LISTED_INSTRUCTIONS: i64 = 8;
const LISTED_CALLS: i64 = 20;
const MAX_LISTED: i64 = 1 << 16;

impl Debugger<'_> {
    /// The address of a label, of a line number, or after `*` or in hexadecimal of itself.
    pub(super) fn place(&self, text: Option<&str>) -> Result<i64> {
        let Some(text) = text else { return Ok(self.process.at) };
        let (vm, program) = (&self.process.vm, &self.loaded.program);
        let is_source = |file: &str| self.loaded.source_name().ends_with(file);
        let text = text.rsplit_once(':').filter(|it| is_source(it.0)).map_or(text, |it| it.1);
        if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
            return words::value(text.strip_prefix('*').unwrap_or(text), vm, program)
                .map_err(|_| words::not_a(text, "a label, a line number or an address"));
        }
        if program.line_at(0).is_none() {
            return Err(Failure::usage("The program has no line numbers; write an address as *N"));
        }
        let line = text.parse().ok().filter(|&line| line > 0);
        let address = line.and_then(|line| program.address_of_line(line)).map(i64::from);
        address.ok_or_else(|| words::not_a(text, "a line with code at or after it"))
    }

    /// Such as `0x0010 <loop+4>, sum.asm:6`, with as much as is known.
    pub(super) fn name_of(&self, address: i64) -> String {
        let line = self.loaded.program.line_at(address);
        let line = line.map(|line| format!(", {}:{line}", self.loaded.source_name()));
        self.labelled(address) + &line.unwrap_or_default()
    }

    fn labelled(&self, address: i64) -> String {
        let program = &self.loaded.program;
        let is_in_image = usize::try_from(address).is_ok_and(|it| it < program.code().len());
        let label = program.label_before(address).filter(|_| is_in_image);
        let label = label.map(|(name, start)| match address - i64::from(start) {
            0 => format!(" <{}>", printable(name)),
            offset => format!(" <{}+{offset}>", printable(name)),
        });
        place::address(address) + &label.unwrap_or_default()
    }

    /// The text and the size of the instruction at `address`, if memory reaches there.
    fn instruction(&self, address: i64) -> Result<Option<(String, i64)>> {
        let code = self.process.vm.mem(address, MAX_INSTRUCTION_SIZE.into())?;
        let size = Instruction::decode(&code).map_or(1, |found| found.size().cast_signed() as i64);
        let exists = address >= 0 && !code.is_empty();
        Ok(exists.then(|| (self.loaded.program.describe(&code, address), size)))
    }

    /// Where the program stands, and under that its source line.
    pub(super) fn here(&self) -> Reply {
        let at = self.process.at;
        let text = self.instruction(at)?.map_or("outside memory".into(), |(text, _)| text);
        let source = self.loaded.program.line_at(at).and_then(|line| self.source_row(line, "  "));
        Ok([format!("{}: {text}", self.name_of(at))].into_iter().chain(source).collect())
    }

    fn source_row(&self, line: u32, mark: &str) -> Option<String> {
        let text = self.loaded.source_line(line)?;
        Some(format!("{mark}{line:>4} | {text}").trim_end().into())
    }

    pub(super) fn list(&self, address: i64) -> Reply {
        let program = &self.loaded.program;
        let line = program.line_at(address).filter(|&it| self.loaded.source_line(it).is_some());
        let Some(line) = line else {
            let place = self.name_of(address);
            return Err(Failure::usage(format!("No source is at hand for {place}; try `dis`")));
        };
        let current = program.line_at(self.process.at);
        let row = |line| self.source_row(line, if Some(line) == current { "=>" } else { "  " });
        Ok((line.saturating_sub(CONTEXT)..=line.saturating_add(CONTEXT)).filter_map(row).collect())
    }

    pub(super) fn disassemble(&self, [place, count]: [Option<&str>; 2]) -> Reply {
        let mut address = self.place(place)?;
        let mut rows = Vec::new();
        for _ in 0..count.map_or(Ok(LISTED_INSTRUCTIONS), |it| words::count(it, MAX_LISTED))? {
            let Some((text, size)) = self.instruction(address)? else { break };
            let mark = if address == self.process.at { "=>" } else { "  " };
            rows.push(format!("{mark} {:<23} {text}", self.labelled(address)));
            address += size;
        }
        if rows.is_empty() {
            return Err(Failure::usage(format!("Address {address} is outside memory")));
        }
        Ok(rows)
    }

    pub(super) fn backtrace(&self, count: Option<&str>) -> Reply {
        let count = count.map_or(Ok(LISTED_CALLS), |text| words::count(text, MAX_LISTED))?;
        let calls = &self.process.calls;
        let frames = (0..count).zip([self.process.at].into_iter().chain(calls.sites()));
        let row = |(number, address)| format!("#{number:<2} {}", self.name_of(address));
        let mut rows: Vec<_> = frames.map(row).collect();
        let hidden = calls.depth() + 1 - rows.len();
        rows.extend((hidden > 0).then(|| format!("... and {hidden} more")));
        Ok(rows)
    }

    pub(super) fn print(&self, text: &str) -> Reply {
        let (vm, text) = (&self.process.vm, text.trim_start_matches('$'));
        let vector = text.strip_prefix(['V', 'v']).and_then(|number| number.parse::<u8>().ok());
        let shown = match (Register::named(text), vector.and_then(|it| vm.vector(it.into()).ok())) {
            (Some(Register::Float(number)), _) => format!("{:?}", vm.fp(number)?),
            (_, Some(bytes)) => view::vector(&bytes, VECTOR_SIZE),
            _ => {
                let value = words::value(text, vm, &self.loaded.program)?;
                format!("{value} (0x{:X})", value & 0xFFFF_FFFF)
            }
        };
        Ok(vec![format!("{} = {shown}", printable(text))])
    }
}
