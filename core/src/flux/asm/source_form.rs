//! Code as source that assembles back to the same bytes, and without warnings.

use std::collections::HashSet;
use std::io::{self, ErrorKind, Write};

use super::lint::is_broken_countdown;
use super::listing::target_name;
use super::notation::Named;
use super::sweep::{AddressSet, Piece, sweep, target_of};
use crate::flux::debug_info::DebugInfo;
use crate::flux::isa::{ANY_AGENT, CANONICAL_NAN, Instruction, Opcode, Operand};
use crate::sys::float_mode::in_default_mode;

const INDENT: &str = "        ";
const BYTES_PER_LINE: usize = 8;

pub(crate) fn write(code: &[u8], debug: &DebugInfo, out: &mut impl Write) -> io::Result<()> {
    let labels = Labels::new(code, debug).map_err(|_| ErrorKind::OutOfMemory)?;
    let mut pieces = sweep(code, debug).peekable();
    let mut previous: Option<Instruction> = None;
    while let Some((address, piece)) = pieces.next() {
        if let Some(name) = labels.made_up(address) {
            writeln!(out, "{name}:")?;
        }
        // How many pieces of one byte, up to `most`, go on this line.
        let mut run = |most: usize, belongs: fn(Piece) -> bool| {
            let more = |&(next, piece): &_| belongs(piece) && !labels.is_target(next);
            1 + std::iter::from_fn(|| pieces.next_if(more)).take(most - 1).count()
        };
        match piece {
            Piece::Label(name) => writeln!(out, "{name}:")?,
            Piece::Byte(_) => {
                let size = run(BYTES_PER_LINE, |piece| matches!(piece, Piece::Byte(_)));
                write_bytes(out, &code[address..][..size])?;
                writeln!(out)?;
                previous = None;
            }
            Piece::Instruction(instruction) => {
                let is_run = address == 0
                    || labels.is_target(address)
                    || previous.is_some_and(|it| it.opcode.can_continue());
                let zeros = if is_zero(piece) && !is_run { run(usize::MAX, is_zero) } else { 0 };
                let target = labels.target(instruction, address);
                let text = Named(instruction, target.as_deref());
                if zeros > 1 {
                    writeln!(out, "{INDENT}.zero {zeros}")?;
                } else if can_be_spelt(instruction, debug)
                    && !previous.is_some_and(|it| is_broken_countdown(it, instruction))
                {
                    writeln!(out, "{INDENT}{text}")?;
                } else {
                    write_bytes(out, &code[address..][..instruction.size()])?;
                    writeln!(out, "  # {text}")?;
                }
                previous = Some(instruction);
            }
        }
    }
    labels.made_up(code.len()).map_or(Ok(()), |name| writeln!(out, "{name}:"))
}

fn is_zero(piece: Piece) -> bool {
    matches!(piece, Piece::Instruction(Instruction { opcode: Opcode::Halt, .. }))
}

fn write_bytes(out: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    write!(out, "{INDENT}.byte 0x{:02X}", bytes[0])?;
    bytes[1..].iter().try_for_each(|byte| write!(out, ", 0x{byte:02X}"))
}

/// Whether the instruction's text says all that its bytes do.
fn can_be_spelt(instruction: Instruction, debug: &DebugInfo) -> bool {
    instruction.operands().all(|(operand, value)| match operand {
        Operand::Length => value == super::values::LENGTH,
        Operand::Agent => value != ANY_AGENT.into(),
        // A label of the same name would take the float's place.
        Operand::F32 => in_default_mode(|| match f32::from_bits(value.cast_unsigned()) {
            float if float.is_nan() => {
                float.to_bits() == CANONICAL_NAN && debug.address_of("nan").is_none()
            }
            float => float.is_finite() || debug.address_of("inf").is_none(),
        }),
        _ => true,
    })
}

struct Labels<'a> {
    debug: &'a DebugInfo,
    starts: AddressSet,
    targets: AddressSet,
    symbols: AddressSet,
    /// What made-up names have before their `_`, and no symbol has.
    prefix: String,
}

impl<'a> Labels<'a> {
    fn new(code: &[u8], debug: &'a DebugInfo) -> crate::Result<Self> {
        let set = || AddressSet::new(code.len());
        let (mut starts, mut targets, mut symbols) = (set()?, set()?, set()?);
        let mut taken = HashSet::new();
        starts.insert(code.len());
        for (address, piece) in sweep(code, debug) {
            starts.insert(address);
            match piece {
                Piece::Label(name) => {
                    symbols.insert(address);
                    let prefix = name.split_once('_').map(|(prefix, _)| prefix);
                    taken.extend(prefix.filter(|prefix| prefix.starts_with('L')));
                }
                Piece::Instruction(instruction) => {
                    target_of(instruction, address).into_iter().for_each(|it| targets.insert(it));
                }
                Piece::Byte(_) => {}
            }
        }
        let (mut prefix, mut tries) = ("L".to_owned(), 0);
        while taken.contains(prefix.as_str()) {
            tries += 1;
            prefix = format!("L{tries}");
        }
        Ok(Self { debug, starts, targets, symbols, prefix })
    }

    fn is_target(&self, address: usize) -> bool {
        self.targets.contains(address) && self.starts.contains(address)
    }

    fn made_up(&self, address: usize) -> Option<String> {
        (self.is_target(address) && !self.symbols.contains(address))
            .then(|| format!("{}_{address:04X}", self.prefix))
    }

    /// How to write the instruction's target, if it has one.
    fn target(&self, instruction: Instruction, address: usize) -> Option<String> {
        let target = target_of(instruction, address)?;
        let symbol = || target_name(self.debug, target.try_into().ok()?).map(str::to_owned);
        self.made_up(target).or_else(symbol).or_else(|| {
            // A label may be spelt like the number, but not with a sign.
            let number = instruction.immediate.to_string();
            self.debug.address_of(&number).map(|_| format!("+{number}"))
        })
    }
}
