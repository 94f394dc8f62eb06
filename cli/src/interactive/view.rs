//! Registers, memory and instructions as text.

use flux_vm_core::isa::{Opcode, VECTOR_SIZE, register};
use flux_vm_core::{MessageKind, Program, Regs, Vm};

use super::Reply;
use super::words::{self, Entry};
use crate::failure::{Failure, Result};
use crate::outbox::Outbox;

const BYTES_A_ROW: usize = 16;
pub const MAX_DUMPED: i64 = 1 << 20;

/// Every integer register and `pc`, then the float and vector registers that are not zero.
pub fn registers(vm: &Vm) -> Reply {
    let regs = vm.regs()?;
    let cell = |number: usize| format!("{} = {:<12}", register::NAMES[number], regs.gp[number]);
    let row = |row: usize| (4 * row..4 * row + 4).map(cell).collect::<String>().trim_end().into();
    let mut lines: Vec<String> = (0..register::COUNT / 4).map(row).collect();
    lines.push(format!("PC = {:<12}{}", regs.pc, regs.state.name()));
    let floats = regs.fp.iter().enumerate().filter(|(_, value)| value.to_bits() != 0);
    lines.extend(floats.map(|(number, value)| format!("F{number} = {value:?}")));
    let vectors = vectors(vm)?;
    let used = vectors.iter().enumerate().filter(|(_, bytes)| **bytes != [0; VECTOR_SIZE]);
    lines.extend(used.map(|(number, bytes)| format!("V{number} = {}", vector(bytes, 8))));
    Ok(lines)
}

fn vectors(vm: &Vm) -> Result<Vec<[u8; VECTOR_SIZE]>> {
    (0..).take(register::COUNT).map(|number| Ok(vm.vector(number)?)).collect()
}

/// Up to `limit` bytes of a vector, without the zeros at its end.
pub fn vector(bytes: &[u8; VECTOR_SIZE], limit: usize) -> String {
    let used = bytes.iter().rposition(|&byte| byte != 0).map_or(1, |last| last + 1);
    let shown: Vec<_> = bytes[..used.min(limit)].iter().map(u8::to_string).collect();
    format!("[{}{}]", shown.join(", "), if used > limit { ", ..." } else { "" })
}

/// The registers at one moment, to compare with later.
pub struct RegisterSnapshot {
    regs: Regs,
    vectors: Vec<[u8; VECTOR_SIZE]>,
}

impl RegisterSnapshot {
    pub fn of(vm: &Vm) -> Result<Self> {
        Ok(Self { regs: vm.regs()?, vectors: vectors(vm)? })
    }

    /// A line of the registers that have changed since, if any have.
    pub fn changes(&self, vm: &Vm) -> Result<Option<String>> {
        let now = Self::of(vm)?;
        let all = || 0..register::COUNT;
        let integers = all()
            .filter(|&it| now.regs.gp[it] != self.regs.gp[it])
            .map(|it| format!("{} = {}", register::NAMES[it], now.regs.gp[it]));
        let floats = all()
            .filter(|&it| now.regs.fp[it].to_bits() != self.regs.fp[it].to_bits())
            .map(|it| format!("F{it} = {:?}", now.regs.fp[it]));
        let vectors = all()
            .filter(|&it| now.vectors[it] != self.vectors[it])
            .map(|it| format!("V{it} = {}", vector(&now.vectors[it], 8)));
        let changes: Vec<_> = integers.chain(floats).chain(vectors).collect();
        Ok((!changes.is_empty()).then(|| format!("  {}", changes.join(", "))))
    }
}

pub fn stats(vm: &Vm) -> Reply {
    let stats = vm.stats()?;
    Ok(vec![
        format!("cycles_used: {}", stats.cycles_used),
        format!("instructions: {}", stats.cycles_used),
        format!("state: {}", stats.state.name()),
        format!("pc: {}", stats.pc),
        format!("sp: {}", stats.sp),
        format!("memory_size: {}", stats.memory_size),
    ])
}

/// Obeys `mem` or `words`. Either stops at the end of memory.
pub fn memory(command: &Entry, operands: &str, vm: &Vm, program: &Program) -> Reply {
    let [Some(start), count] = command.operands(operands)? else { return Err(command.usage()) };
    let (start, size) = (words::value(start, vm, program)?, vm.stats()?.memory_size);
    if !(0..size.into()).contains(&start) {
        let last = size - 1;
        return Err(Failure::usage(format!("Address {start} is outside memory, 0 to {last}")));
    }
    let unit = if command.0 == "words" { 4 } else { 1 };
    let count = count.map_or(Ok(16 / unit), |text| words::count_in(text, MAX_DUMPED, program))?;
    let found = vm.read_memory(start, (count * unit).min(i64::from(size) - start).max(unit))?;
    Ok(if unit == 1 { as_bytes(start, &found) } else { as_words(start, &found) })
}

/// In hexadecimal and as ASCII.
fn as_bytes(start: i64, bytes: &[u8]) -> Vec<String> {
    let row = |(row, address): (&[u8], i64)| {
        let digits: String = row.iter().map(|byte| format!("{byte:02X} ")).collect();
        let shown = |&byte: &u8| if matches!(byte, b' '..=b'~') { char::from(byte) } else { '.' };
        format!("{address:04X}  {digits:<48} |{}|", row.iter().map(shown).collect::<String>())
    };
    bytes.chunks(BYTES_A_ROW).zip((start..).step_by(BYTES_A_ROW)).map(row).collect()
}

/// Signed, in decimal.
fn as_words(start: i64, bytes: &[u8]) -> Vec<String> {
    let row = |(row, address): (&[[u8; 4]], i64)| {
        let words = row.iter().map(|&word| format!("{:>12}", i32::from_le_bytes(word)));
        format!("{address:04X} {}", words.collect::<String>())
    };
    let rows = bytes.as_chunks().0.chunks(BYTES_A_ROW / 4);
    rows.zip((start..).step_by(BYTES_A_ROW)).map(row).collect()
}

/// What the VM has sent to agents other than the console's.
pub fn messages(outbox: &Outbox) -> Vec<String> {
    let sent = outbox.messages.iter().map(|message| {
        let noun = if message.kind == MessageKind::Publish { "channel" } else { "agent" };
        let receiver = message.to.map_or("all".into(), |id| format!("{noun} {id}"));
        format!("  {} to {receiver}: {}", message.kind.name(), message.value)
    });
    let more = format!("  (only the first {} are listed)", outbox.messages.len());
    sent.chain(outbox.is_truncated.then_some(more)).collect()
}

/// All the commands, or one of them, or an instruction.
pub fn help([topic]: [Option<&str>; 1], commands: &'static [Entry], footer: &str) -> Reply {
    let Some(topic) = topic else {
        let list = commands.iter().map(Entry::help);
        return Ok(["Commands:".into()].into_iter().chain(list).chain([footer.into()]).collect());
    };
    if let Some(command) = Entry::find(commands, topic) {
        return Ok(vec![command.help()]);
    }
    let is_named = |opcode: &&Opcode| opcode.definition().mnemonic.eq_ignore_ascii_case(topic);
    let opcode = Opcode::ALL.iter().find(is_named);
    let opcode = opcode.ok_or_else(|| words::not_a(topic, "a command or an instruction"))?;
    Ok(vec![opcode.syntax(), format!("  {}", opcode.definition().summary.replace("**", ""))])
}
