//! Finding the code in a memory, by following control flow from where the guest has been.
//!
//! Only what can run is decoded, so that variables beside and between code are not mistaken for it.

use std::collections::VecDeque;

use foldhash::HashSet;

use crate::isa::{Instruction, Opcode};
use crate::machine::Memory;

/// An address that control can reach.
#[derive(Clone, Copy)]
pub struct Site {
    pub address: u32,
    /// None where the stepper must run whatever is there at the time.
    pub instruction: Option<Instruction>,
}

/// Up to `limit` sites, in ascending order. Earlier roots are served first. An instruction with a
/// byte in `volatile`, which is sorted, is left to the stepper.
pub fn discover(memory: &Memory, roots: &[u32], volatile: &[u32], limit: usize) -> Vec<Site> {
    let mut sites = Vec::new();
    let mut seen = HashSet::default();
    let mut starts: VecDeque<i64> = roots.iter().map(|&root| root.into()).collect();
    while let Some(mut next) = starts.pop_front() {
        while let (Some(code), Ok(address)) = (memory.code_at(next), u32::try_from(next))
            && sites.len() < limit
            && seen.insert(address)
        {
            let decoded = Instruction::decode(code).ok();
            let is_kept = |instruction: &Instruction| {
                !stops(instruction.opcode) && !overlaps(volatile, address, instruction.size())
            };
            sites.push(Site { address, instruction: decoded.filter(is_kept) });
            let Some(instruction) = decoded else { break };
            starts.extend(instruction.target(next));
            if !instruction.opcode.can_continue() {
                break;
            }
            next = next.saturating_add_unsigned(instruction.size() as u64);
        }
    }
    sites.sort_unstable_by_key(|site| site.address);
    sites
}

/// Whether any of the sorted `addresses` is among the `size` from `start`.
pub fn overlaps(addresses: &[u32], start: u32, size: usize) -> bool {
    let next = addresses.get(addresses.partition_point(|&address| address < start));
    next.is_some_and(|&address| ((address - start) as usize) < size)
}

fn stops(opcode: Opcode) -> bool {
    use Opcode::{Halt, Panic, Unreachable, Yield};
    matches!(opcode, Halt | Yield | Panic | Unreachable)
}
