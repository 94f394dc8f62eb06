//! The flow of bytecode, which does not say what is data. Where in doubt, bytes count as data, so
//! that a finding may be missed but is seldom false.

use super::flow::{Flow, is_filler};
use crate::Result;
use crate::flux::asm::narrow;
use crate::flux::asm::sweep::{AddressSet, Piece, sweep};
use crate::flux::asm::values::LENGTH;
use crate::flux::debug_info::DebugInfo;
use crate::flux::isa::{Instruction, Opcode, Operand};
use crate::sys::allocation::push;

pub(super) fn flow(code: &[u8], debug: &DebugInfo) -> Result<Flow> {
    let mut flow = Flow::new(code.len())?;
    let pointers = pointers(code, debug)?;
    let routines = survey(code, debug, &pointers, &mut flow)?;
    flow.follow(code, 0)?;
    routines.into_iter().try_for_each(|address| flow.follow(code, address as usize))?;
    // Any word of data could be the target of an indirect call.
    if !flow.reached.iter().any(|address| code[address] == Opcode::CallIndirect as u8) {
        find_dead_code(code, debug, &pointers, &mut flow);
    }
    Ok(flow)
}

/// The constants in the code that may be addresses.
fn pointers(code: &[u8], debug: &DebugInfo) -> Result<AddressSet> {
    let mut pointers = AddressSet::new(code.len())?;
    let mut uses_addresses = false;
    for (_, piece) in sweep(code, debug) {
        let Piece::Instruction(Instruction { opcode, immediate, .. }) = piece else { continue };
        let has_offset = opcode.definition().operands.contains(&Operand::Offset);
        uses_addresses |= has_offset || opcode == Opcode::CallIndirect || opcode.is_agent();
        if has_offset || matches!(opcode.near(), Opcode::IConst | Opcode::IInc | Opcode::ADelegate)
        {
            pointers.insert(immediate.cast_unsigned() as usize);
        }
    }
    if uses_addresses { Ok(pointers) } else { AddressSet::new(code.len()) }
}

/// Whether an assembler would have written the instruction.
fn is_plausible(instruction: Instruction) -> bool {
    instruction.operands().all(|(operand, value)| operand != Operand::Length || value == LENGTH)
}

/// Covers the instructions that come before any sign of data, and gives the labels from which
/// only instructions lead to a `Ret`.
fn survey(
    code: &[u8],
    debug: &DebugInfo,
    pointers: &AddressSet,
    flow: &mut Flow,
) -> Result<Vec<u32>> {
    let (mut routines, mut confirmed) = (Vec::new(), 0);
    let (mut is_code, mut continues) = (true, true);
    for (address, piece) in sweep(code, debug) {
        if let Piece::Label(_) = piece {
            is_code = true;
            push(&mut routines, narrow(address))?;
        }
        is_code &= continues || !pointers.contains(address);
        match piece {
            Piece::Label(_) => {}
            Piece::Instruction(instruction) if is_code && is_plausible(instruction) => {
                flow.cover(address, instruction);
                continues = instruction.opcode.can_continue();
                match instruction.opcode {
                    Opcode::Ret => confirmed = routines.len(),
                    Opcode::Halt => routines.truncate(confirmed),
                    _ => {}
                }
            }
            Piece::Instruction(_) | Piece::Byte(_) => {
                (is_code, continues) = (false, false);
                routines.truncate(confirmed);
            }
        }
    }
    routines.truncate(confirmed);
    Ok(routines)
}

/// Marks each stretch that nothing reaches, names or points to, and that is all instructions.
fn find_dead_code(code: &[u8], debug: &DebugInfo, pointers: &AddressSet, flow: &mut Flow) {
    let has_labels = debug.labels().next().is_some();
    let mut labels = debug.labels().map(|(_, address)| address as usize).peekable();
    let (mut address, mut covered) = (0, 0);
    while address < code.len() {
        if flow.reached.contains(address) {
            // What follows a byte that does not decode is no more likely to be code.
            let size = Instruction::decode(&code[address..]).map_or(code.len(), |it| it.size());
            covered = covered.max(address + size);
        }
        if address < covered {
            address += 1;
            continue;
        }
        let mut is_named = false;
        while let Some(label) = labels.next_if(|&label| label <= address) {
            is_named = label == address;
        }
        let limit = labels.peek().copied().unwrap_or(code.len());
        let end = (address..limit).find(|&it| flow.reached.contains(it)).unwrap_or(limit);
        if !is_named
            && !(address..end).any(|it| pointers.contains(it))
            && let Some(offset) = first_effect(&code[address..end], has_labels)
        {
            flow.dead.insert(address + offset);
        }
        address = end;
    }
}

/// Where the first instruction that is no filler lies in `stretch`, if all of that is code.
/// Without labels, code that returns may be a routine that a host calls by its address.
fn first_effect(stretch: &[u8], has_labels: bool) -> Option<usize> {
    let mut first = None;
    for (offset, piece) in sweep(stretch, &DebugInfo::default()) {
        let Piece::Instruction(instruction) = piece else { return None };
        // Small numbers spell jumps that go nowhere.
        let spins = instruction.target(0) == Some(0);
        if !is_plausible(instruction) || spins || instruction.opcode == Opcode::Ret && !has_labels {
            return None;
        }
        first = first.or((!is_filler(instruction)).then_some(offset));
    }
    first
}
