//! Laying ops out in runs, pricing them and linking their jumps.

#![expect(
    clippy::cast_possible_truncation,
    clippy::cast_possible_wrap,
    reason = "a translation has at most a few million ops, and an address is below 2^30"
)]

use super::cpu::{Op, Slot};
use super::fusion::best_handler;
use super::lowering::{Draft, can_lower, lower};
use super::steps::Kind;
use super::{MAX_RUN, Threaded};
use crate::flux::engine::discovery::Site;

const UNPLACED: u32 = u32::MAX;

struct Layout<'a> {
    sites: &'a [Site],
    /// One for each site.
    entries: Vec<Slot>,
    drafts: Vec<Draft>,
}

pub fn lay_out(sites: &[Site]) -> Threaded {
    let entries = sites.iter().map(|site| Slot { address: site.address, op: UNPLACED }).collect();
    let mut layout = Layout { sites, entries, drafts: Vec::with_capacity(sites.len() * 5 / 4) };
    for first in 0..sites.len() {
        if layout.entries[first].op == UNPLACED {
            layout.place_run(first);
        }
    }
    let targets = layout.resolve_jumps();
    let Layout { entries, drafts, .. } = layout;
    Threaded {
        ops: link(&drafts, &targets),
        addresses: drafts.iter().map(|draft| draft.address).collect(),
        table: table(&entries),
        entries: entries.into(),
    }
}

impl Layout<'_> {
    fn site_at(&self, address: i32) -> Option<usize> {
        let address = u32::try_from(address).ok()?;
        self.sites.binary_search_by_key(&address, |site| site.address).ok()
    }

    fn place_run(&mut self, mut site: usize) {
        for length in 1.. {
            let address = self.sites[site].address as i32;
            self.entries[site].op = self.drafts.len() as u32;
            let Some(instruction) =
                self.sites[site].instruction.filter(|&it| can_lower(it, address))
            else {
                return self.drafts.push(Draft::helper(Kind::Leave, address));
            };
            let next = address + instruction.size() as i32;
            lower(instruction, address, next, &mut self.drafts);
            if self.drafts.last().is_some_and(Draft::ends_run) {
                return;
            }
            // Only overlapping instructions put another site in between.
            let is_adjacent = self.sites.get(site + 1).is_some_and(|s| s.address as i32 == next);
            match if is_adjacent { Some(site + 1) } else { self.site_at(next) } {
                Some(following) if self.entries[following].op == UNPLACED && length < MAX_RUN => {
                    site = following;
                }
                _ => return self.drafts.push(Draft::helper(Kind::Jump, next)),
            }
        }
    }

    /// Pairs each jump with the op that it goes to, adding one where the target is not a site.
    fn resolve_jumps(&mut self) -> Vec<(usize, usize)> {
        let mut targets = Vec::new();
        for index in 0..self.drafts.len() {
            let draft = self.drafts[index];
            if draft.is_jump() {
                let target = self.site_at(draft.immediate).map(|site| self.entries[site].op);
                targets.push((index, target.map_or(self.drafts.len(), |op| op as usize)));
                if target.is_none() {
                    self.drafts.push(Draft::helper(Kind::Leave, draft.immediate));
                }
            }
        }
        targets
    }
}

fn link(drafts: &[Draft], targets: &[(usize, usize)]) -> Box<[Op]> {
    let op_at = |(index, &Draft { operands, immediate, .. })| Op {
        handler: best_handler(&drafts[index..]),
        operands,
        rest_of_run: 0,
        immediate,
    };
    let mut ops: Box<[Op]> = drafts.iter().enumerate().map(op_at).collect();
    let mut rest = 0;
    for (op, draft) in ops.iter_mut().zip(drafts).rev() {
        rest = draft.cost + if draft.ends_run() { 0 } else { rest };
        op.rest_of_run = rest;
    }
    for &(jump, target) in targets {
        let refund = ops[jump].rest_of_run - drafts[jump].cost;
        ops[jump].operands[2] = ops[target].rest_of_run.wrapping_sub(refund);
        ops[jump].immediate = (target as i32 - jump as i32) * size_of::<Op>() as i32;
    }
    ops
}

fn table(entries: &[Slot]) -> Box<[Slot]> {
    let span = entries.last().zip(entries.first()).map_or(0, |(z, a)| z.address - a.address + 1);
    let size = span.min(6 * entries.len() as u32).max(2).next_power_of_two();
    let mut table: Box<[Slot]> = (0..size).map(Slot::empty).collect();
    for &entry in entries {
        table[(entry.address & (size - 1)) as usize] = entry;
    }
    table
}
