//! Finding the code in a memory, by following control flow from where the guest has been.
//!
//! Only what can run is decoded, so that variables beside and between code are not mistaken for it.
//! Once a guest has shown that it jumps indirectly, the pointers in its image are followed too, as
//! long as they lead to something that looks like code.

use std::collections::VecDeque;

use foldhash::HashMap;

use crate::flux::isa::{Instruction, Opcode};
use crate::flux::machine::Memory;

/// The instructions in a row that make a pointer's target code, if no jump or return does sooner.
const CONVINCING_LENGTH: usize = 8;

/// An address that control can reach.
#[derive(Clone, Copy)]
pub struct Site {
    pub address: u32,
    /// None where the stepper must run whatever is there at the time.
    pub instruction: Option<Instruction>,
}

/// What to look for.
pub struct Search {
    /// Where the guest has been. Earlier roots are served first.
    pub roots: Vec<u32>,
    /// An instruction with one of these bytes, which are sorted, is left to the stepper.
    pub volatile: Vec<u32>,
    /// The most sites.
    pub limit: usize,
    /// Pointers to code are looked for below this address, and only such as point below `image_end`.
    pub pointers_end: usize,
    pub image_end: u32,
}

struct Discovery<'a> {
    memory: &'a Memory,
    search: &'a Search,
    sites: Vec<Site>,
    /// A bit for each address that is a site, by the address over 64.
    seen: HashMap<u32, u64>,
    starts: VecDeque<i64>,
}

/// The sites, in ascending order.
pub fn discover(memory: &Memory, search: &Search) -> Vec<Site> {
    let starts = search.roots.iter().map(|&root| root.into()).collect();
    let mut found =
        Discovery { memory, search, sites: Vec::new(), seen: HashMap::default(), starts };
    found.follow_starts();
    if search.pointers_end > 0 {
        found.follow_pointers();
    }
    // This sort merges the long ascending stretches that following code yields.
    found.sites.sort_by_key(|site| site.address);
    found.sites
}

impl Discovery<'_> {
    fn follow_starts(&mut self) {
        while let Some(mut next) = self.starts.pop_front() {
            while let (Some(code), Ok(address)) = (self.memory.code_at(next), u32::try_from(next))
                && self.sites.len() < self.search.limit
                && self.mark(address)
            {
                let decoded = Instruction::decode(code).ok();
                let is_kept = |instruction: &Instruction| {
                    !stops(instruction.opcode)
                        && !overlaps(&self.search.volatile, address, instruction.size())
                };
                self.sites.push(Site { address, instruction: decoded.filter(is_kept) });
                let Some(instruction) = decoded else { break };
                self.starts.extend(instruction.target(next));
                if !instruction.opcode.can_continue() {
                    break;
                }
                next = next.saturating_add_unsigned(instruction.size() as u64);
            }
        }
    }

    /// Says whether the address is new.
    fn mark(&mut self, address: u32) -> bool {
        let (bits, bit) = (self.seen.entry(address / 64).or_default(), 1 << (address % 64));
        std::mem::replace(bits, *bits | bit) & bit == 0
    }

    /// A pointer may be in a table or in an `IConst`, so any four bytes count.
    fn follow_pointers(&mut self) {
        let Search { pointers_end, image_end, limit, .. } = *self.search;
        for bytes in self.memory.bytes()[..pointers_end].array_windows() {
            let address = u32::from_le_bytes(*bytes);
            if address < image_end && self.is_unknown_code(address) {
                self.starts.push_back(address.into());
                self.follow_starts();
                if self.sites.len() >= limit {
                    return;
                }
            }
        }
    }

    /// Register numbers and zeros read as the opcodes below `Push`, so code must start with another.
    fn is_unknown_code(&self, mut address: u32) -> bool {
        let is_known =
            self.seen.get(&(address / 64)).is_some_and(|bits| bits & 1 << (address % 64) != 0);
        if is_known || self.memory.bytes()[address as usize] < Opcode::Push as u8 {
            return false;
        }
        for _ in 0..CONVINCING_LENGTH {
            let code = self.memory.code_at(address.into()).unwrap_or_default();
            let Ok(instruction) = Instruction::decode(code) else { return false };
            let target = instruction.target(address.into());
            let strays =
                target.is_some_and(|target| !(0..self.search.image_end.into()).contains(&target));
            let is_rewritten = overlaps(&self.search.volatile, address, instruction.size());
            if strays
                || is_rewritten
                || stops(instruction.opcode)
                || instruction.opcode == Opcode::Nop
            {
                return false;
            } else if !instruction.opcode.can_continue() {
                break;
            }
            address += u32::try_from(instruction.size()).unwrap_or(0);
        }
        true
    }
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
