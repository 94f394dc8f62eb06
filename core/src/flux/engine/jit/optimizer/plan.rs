//! Cutting a region into trees.
//!
//! Along one path the compiler knows how the flags would be computed, so they cost nothing unless
//! the path exits. Where paths join, that knowledge would be lost. So paths are joined late: each
//! gets its own copy of the instructions from the join up to the next one that overwrites the
//! flags. That instruction is a *head*, where paths really do join, and the code from one head to
//! the next ones is a tree. A loop comes out rotated, with no flags carried round it.

use foldhash::{HashMap, HashSet};

use super::constants::{Constants, propagate};
use super::region::{Flow, Region, Source};
use crate::flux::engine::jit::effects::{RegisterSet, Usage, is_comparison, kills_flags};
use crate::flux::isa::File;
use crate::flux::isa::register::FL;

/// The most instructions to copy for one join. Beyond that it is a head itself, and paths store
/// their flags on the way to it.
const MAX_COPY: usize = 12;
/// The copies in a region may add this many instructions beyond as many as it has.
const SPARE_COPIES: usize = 128;
/// The most instructions that unrolling adds to a tree, and the most laps.
const MAX_UNROLLED: usize = 48;
const MAX_LAPS: usize = 3;
const ENTRY_SPACING: usize = 160;

pub struct Plan {
    pub region: Region,
    /// For exactly the nodes that are compiled.
    pub constants: HashMap<u32, Constants>,
    /// Each before those that it leads to, but for the jumps that close loops.
    pub heads: Vec<u32>,
    /// For a hot little loop, how many more times to emit it between two tests of the fuel.
    pub laps: HashMap<u32, u8>,
    /// Where compiled code can be entered, besides the heads of loops.
    pub entries: Vec<u32>,
    pub integers: Usage,
    pub floats: Usage,
}

impl Plan {
    pub fn new(
        source: Source<'_>,
        mut region: Region,
        at_root: Constants,
        varying: RegisterSet,
        earlier_roots: &[u32],
    ) -> Option<Self> {
        let mut heads = reverse_postorder(&region)?;
        let reachable = HashSet::from_iter(&heads);
        region.nodes.retain(|address, _| reachable.contains(address));
        let entries = entries(&region, &heads, earlier_roots);
        let joins = joins(&region, &entries);
        let tests_truth = |jump| !joins.contains_key(&jump) && follows_comparison(&region, jump);
        let constants = propagate(&region, at_root, varying, tests_truth)?;
        let usage = |file| {
            let instructions = region.nodes.values().flat_map(|node| node.instructions());
            instructions.fold(Usage::default(), |all, each| all.union(Usage::of(each, file)))
        };
        let (mut integers, floats) = (usage(File::Integer), usage(File::Float));
        // `FL` is never held in a variable.
        integers.read.0 &= !(1 << FL);
        integers.written.0 &= !(1 << FL);

        let is_head = choose_heads(&region, &heads, &joins);
        heads.retain(|address| is_head.contains(address));
        let unrolled = |&head: &u32| Some((head, extra_laps(source, &region, head, &is_head)?));
        let laps = heads.iter().filter_map(unrolled).collect();
        Some(Self { region, constants, heads, laps, entries, integers, floats })
    }

    /// Whether a path that goes to this head may forget its flags.
    pub fn kills_flags_at(&self, head: u32) -> bool {
        kills_flags_at(&self.region, head)
    }
}

fn kills_flags_at(region: &Region, address: u32) -> bool {
    let node = &region.nodes[&address];
    matches!(node.flow, Flow::Plain) && kills_flags(node.instruction)
}

fn reverse_postorder(region: &Region) -> Option<Vec<u32>> {
    let (mut order, mut seen) = (Vec::new(), HashSet::from_iter([region.root]));
    let mut stack = vec![(region.root, region.nodes.get(&region.root)?.successors.iter().rev())];
    while let Some((address, successors)) = stack.last_mut() {
        match successors.next() {
            Some(next) if region.nodes.contains_key(next) && seen.insert(*next) => {
                stack.push((*next, region.nodes[next].successors.iter().rev()));
            }
            Some(_) => {}
            None => {
                order.push(*address);
                stack.pop();
            }
        }
    }
    order.reverse();
    Some(order)
}

/// The root, those of earlier regions, what follows each instruction of the stepper's, and enough
/// others that one is never many steps away.
fn entries(region: &Region, order: &[u32], roots: &[u32]) -> Vec<u32> {
    let is_steppers = |address: &u32| matches!(region.nodes[address].flow, Flow::Stepper);
    let resumed = order.iter().filter(|address| is_steppers(address));
    let resumed = resumed.flat_map(|address| &region.nodes[address].successors);
    let mut entries = Vec::from_iter(resumed.chain([&region.root]).chain(roots).copied());
    entries.retain(|address| region.nodes.contains_key(address) && !is_steppers(address));
    entries.sort_unstable();
    entries.dedup();
    let spaced = order.iter().step_by(ENTRY_SPACING).skip(1);
    for address in spaced.filter(|address| matches!(region.nodes[address].flow, Flow::Plain)) {
        if !entries.contains(address) {
            entries.push(*address);
        }
    }
    entries
}

/// The nodes that control reaches in more than one way, and in how many.
fn joins(region: &Region, entries: &[u32]) -> HashMap<u32, usize> {
    let mut arrivals = HashMap::<u32, usize>::default();
    let compiled = region.nodes.values().filter(|node| !matches!(node.flow, Flow::Stepper));
    for &address in compiled.flat_map(|node| &node.successors).chain(entries) {
        *arrivals.entry(address).or_default() += 1;
    }
    arrivals.retain(|_, count| *count > 1);
    arrivals
}

/// Whether a comparison into the jump's register leads straight to it.
fn follows_comparison(region: &Region, jump: u32) -> bool {
    let before = jump.checked_sub(4).and_then(|address| region.nodes.get(&address));
    before.is_some_and(|before| {
        matches!(before.flow, Flow::Plain)
            && is_comparison(before.instruction.opcode)
            && before.instruction.bytes[0] == region.nodes[&jump].instruction.bytes[0]
    })
}

fn choose_heads(region: &Region, order: &[u32], joins: &HashMap<u32, usize>) -> HashSet<u32> {
    let (mut heads, mut spare) = (HashSet::default(), region.nodes.len() + SPARE_COPIES);
    for &join in order {
        let flow = &region.nodes[&join].flow;
        if matches!(flow, Flow::Table) {
            heads.insert(join);
        } else if let Some(arrivals) = joins.get(&join) {
            match ends_of_copy(region, join, &heads) {
                Some((ends, size)) if size * (arrivals - 1) <= spare => {
                    spare -= size * (arrivals - 1);
                    heads.extend(ends);
                }
                _ => _ = heads.insert(join),
            }
        }
    }
    heads
}

/// Where a copy of the code from `join` would end, and its size, if that is small.
fn ends_of_copy(region: &Region, join: u32, heads: &HashSet<u32>) -> Option<(Vec<u32>, usize)> {
    let (mut ends, mut work, mut size) = (Vec::new(), vec![join], 0);
    while let Some(address) = work.pop() {
        let Some(node) = region.nodes.get(&address).filter(|_| !heads.contains(&address)) else {
            continue;
        };
        if matches!(node.flow, Flow::Table) || kills_flags_at(region, address) {
            ends.push(address);
        } else if !matches!(node.flow, Flow::Stepper) {
            size += node.instructions().count();
            work.extend(&node.successors);
        }
        if size > MAX_COPY {
            return None;
        }
    }
    Some((ends, size))
}

/// Some, if the likeliest path through the head's tree is a short and busy loop back to it.
fn extra_laps(source: Source<'_>, region: &Region, head: u32, heads: &HashSet<u32>) -> Option<u8> {
    let inner = |address: &u32| region.nodes.get(address).filter(|_| !heads.contains(address));
    let (mut node, mut length) = (&region.nodes[&head], 1);
    while let Some(next) = inner(node.successors.first()?).filter(|_| length < MAX_COPY) {
        (node, length) = (next, length + 1);
    }
    // A sample sees one phase of a program, so a tiny loop that it missed may well be busy too.
    let is_busy = match source.runs(head) as usize {
        0 => length <= MAX_COPY / 2,
        runs => runs * length >= source.profile.steps() / 16,
    };
    if node.successors.first() != Some(&head) || !is_busy {
        return None;
    }
    let (mut work, mut size) = (vec![&region.nodes[&head]], 0);
    while let Some(node) = work.pop().filter(|_| size <= MAX_UNROLLED) {
        size += node.instructions().count().max(1);
        work.extend(node.successors.iter().filter_map(inner));
    }
    u8::try_from((MAX_UNROLLED / size).min(MAX_LAPS)).ok()
}
