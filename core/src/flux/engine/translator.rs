//! One VM's view of its code: which translation is valid for it, and when to make another.
//!
//! Translating is work that the budget does not see, so the guest pays for it in stepped
//! instructions. Each translation leaves a debt in proportion to its size, and code that it does
//! not cover runs on the stepper until the debt is paid. However a program jumps about or rewrites
//! itself, translating therefore takes a bounded share of the time.

use std::sync::Arc;

use foldhash::HashSet;

use super::cache::{Cache, ProgramKey};
use super::discovery::{Search, overlaps};
use super::translation::{BYTES_SEARCHED_PER_INSTRUCTION, Translation};
use crate::flux::isa::MAX_INSTRUCTION_SIZE;
use crate::flux::machine::{Machine, Memory};
use crate::sys::allocation::has_room;

/// The instructions in a first translation. Each later one may be `GROWTH` times as large.
const FIRST_LIMIT: usize = 1 << 12;
const GROWTH: usize = 4;
/// About 4 MiB of code. It takes some tenths of a second, during which a run cannot be interrupted.
const LAST_LIMIT: usize = 1 << 20;
/// Steps owed for each instruction translated, and for making a translation at all.
const DEBT_PER_INSTRUCTION: usize = 48;
const BASE_DEBT: usize = 256;
/// This many cycles of any engine take at least as long as translating takes for one step of debt.
const CYCLES_PER_STEP: u64 = 32;
/// Steps before the next attempt, where there was no memory for a translation.
const DEBT_WITHOUT_MEMORY: usize = 1 << 24;
/// After this many debts' worth of steps at rewritten instructions, they get another chance: the
/// program may have written its code once and for all.
const DEBTS_TO_FORGIVE: usize = 64;
const MAX_VOLATILE_BYTES: usize = 1 << 12;
/// Where rewritten instructions are dense, entering the interpreter between them costs more than
/// it saves, so each starts this many steps.
const BURST: u8 = 32;
/// The most memory that translating takes at its peak.
const BYTES_PER_INSTRUCTION: usize = 240;
const MIN_NEW_ROOTS: usize = 56;
/// With more roots than this, a program is likely to have still more that its pointers lead to.
const FEW_ROOTS: usize = 8;

#[derive(Clone, Default)]
pub struct Translator {
    key: ProgramKey,
    latest: Option<Arc<Translation>>,
    /// Whether memory has changed under `latest`.
    is_stale: bool,
    /// The first byte that did, which may have changed back by the time of the next translation.
    first_change: Option<u32>,
    /// Where the guest entered code that `latest` does not cover.
    new_roots: HashSet<u32>,
    /// What follows this address is no new root, since discovery gets there too.
    last_uncovered: Option<i64>,
    debt: usize,
    /// The machine's cycles when the debt was incurred.
    indebted_at: u64,
    volatile_steps: usize,
    burst: u8,
    /// Each step pays this many more towards the next translation; above 0 only in tests.
    pub haste: u16,
}

impl Translator {
    pub fn new(machine: &Machine) -> Self {
        Self { key: ProgramKey::of(machine), ..Self::default() }
    }

    pub fn program_loaded(&mut self, machine: &mut Machine) {
        let key = ProgramKey::of(machine);
        self.notice_writes(&mut machine.memory);
        if key != self.key || self.is_stale {
            *self = Self { key, haste: self.haste, ..Self::default() };
        }
    }

    /// The translation that agrees with memory as of the last `notice_writes`.
    #[inline]
    pub fn valid(&self) -> Option<&Arc<Translation>> {
        self.latest.as_ref().filter(|_| !self.is_stale)
    }

    /// To be called after the stepper or the host may have written memory.
    #[inline]
    pub fn notice_writes(&mut self, memory: &mut Memory) {
        if let (Some(written), Some(translation)) = (memory.take_written(), self.valid())
            && written.start < translation.footprint.end()
        {
            let change = translation.footprint.changes(memory.bytes(), written).next();
            self.first_change = change.and_then(|address| address.try_into().ok());
            self.is_stale = change.is_some();
        }
    }

    /// Whether the next instruction is the stepper's whatever it is.
    #[inline]
    pub fn continues_burst(&mut self) -> bool {
        self.burst.checked_sub(1).map(|left| self.burst = left).is_some()
    }

    /// A miss in a large translation costs several steps, and what follows one is seldom a hit.
    #[inline]
    pub fn is_worth_a_look(&self, pc: i64) -> bool {
        self.debt == 0 || !self.follows_uncovered(pc)
    }

    #[inline]
    fn follows_uncovered(&self, pc: i64) -> bool {
        self.last_uncovered.is_some_and(|last| {
            (1..=i64::from(MAX_INSTRUCTION_SIZE)).contains(&pc.wrapping_sub(last))
        })
    }

    /// The guest is at code that no valid translation covers. Says whether there now is one.
    #[inline]
    pub fn uncovered(&mut self, machine: &Machine) -> bool {
        let Some(address) = u32::try_from(machine.pc).ok().filter(|&pc| pc < machine.memory.size())
        else {
            return false;
        };
        // A rewrite leaves all code uncovered, so what has run since the translation counts too.
        let credit =
            if self.is_stale { machine.cycles.saturating_sub(self.indebted_at) } else { 0 };
        if self.debt as u64 <= credit / CYCLES_PER_STEP {
            self.renew(machine, address, false);
            return true;
        }
        self.debt = self
            .debt
            .saturating_sub(1 + usize::from(self.haste) / if self.is_stale { 4 } else { 1 });
        let is_sequential = self.follows_uncovered(machine.pc);
        if !is_sequential && self.new_roots.len() < MIN_NEW_ROOTS.max(self.size() / 8) {
            self.new_roots.insert(address);
        }
        self.last_uncovered = Some(machine.pc);
        false
    }

    /// The guest is at an instruction that the valid translation leaves to the stepper.
    #[inline]
    pub fn left_to_stepper(&mut self, machine: &Machine) {
        if let (Some(translation), Ok(address)) = (self.valid(), u32::try_from(machine.pc))
            && !translation.volatile.is_empty()
            && overlaps(&translation.volatile, address, MAX_INSTRUCTION_SIZE.into())
        {
            if translation.volatile.len() > 16 + translation.size / 8 {
                self.burst = BURST;
            }
            self.volatile_steps += 1 + usize::from(self.burst);
            if self.volatile_steps > DEBTS_TO_FORGIVE * debt_for(self.size()) {
                self.renew(machine, address, true);
            }
        }
    }

    fn size(&self) -> usize {
        self.latest.as_ref().map_or(0, |translation| translation.size)
    }

    #[cold]
    fn renew(&mut self, machine: &Machine, address: u32, forgives: bool) {
        let shared = if forgives { None } else { Cache::shared().find(self.key) };
        let shared = shared.filter(|shared| shared.footprint.matches(machine.memory.bytes()));
        let translation = match shared {
            // After a rewrite, only a translation of its own is sure to learn from it.
            Some(shared) if !self.is_stale && shared.threaded.find(address.into()).is_some() => {
                shared
            }
            _ => {
                // Building on what others found keeps VMs that start in different places from
                // undoing each other's work.
                let shared = shared.filter(|shared| shared.size > self.size());
                let basis = shared.or_else(|| self.latest.clone());
                let Some(made) = self.translate(machine, address, basis.as_deref(), forgives)
                else {
                    // The stepper needs no memory.
                    (self.debt, self.volatile_steps) = (DEBT_WITHOUT_MEMORY, 0);
                    self.indebted_at = machine.cycles;
                    return;
                };
                let made = Arc::new(made);
                #[cfg(feature = "jit")]
                if let Some(latest) = &self.latest {
                    made.code.inherit(&latest.code);
                }
                Cache::shared().insert(made.clone());
                made
            }
        };
        let debt = debt_for(translation.effort);
        *self = Self {
            key: self.key,
            latest: Some(translation),
            debt,
            indebted_at: machine.cycles,
            haste: self.haste,
            ..Self::default()
        };
    }

    fn translate(
        &self,
        machine: &Machine,
        address: u32,
        basis: Option<&Translation>,
        forgives: bool,
    ) -> Option<Translation> {
        let Machine { memory, image_end, .. } = machine;
        let effort = self.latest.as_ref().map_or(0, |latest| latest.effort);
        let limit = (GROWTH * effort).max(basis.map_or(0, |basis| basis.size + FIRST_LIMIT));
        let limit = limit.clamp(FIRST_LIMIT, LAST_LIMIT);
        if !has_room(limit * BYTES_PER_INSTRUCTION) {
            return None;
        }
        let mut roots = Vec::from_iter(self.new_roots.iter().copied());
        roots.sort_unstable();
        roots.insert(0, address);
        let is_old = |root: &&u32| **root != address && !self.new_roots.contains(root);
        roots.extend(basis.iter().flat_map(|basis| &basis.roots).filter(is_old));
        roots.truncate(limit);

        let mut volatile = Vec::from_iter(self.first_change);
        if let Some(stale) = self.latest.as_ref().filter(|_| self.is_stale) {
            let changes = stale.footprint.changes(memory.bytes(), 0..memory.bytes().len());
            volatile.extend(changes.filter_map(|address| u32::try_from(address).ok()));
        }
        volatile.extend(basis.iter().filter(|_| !forgives).flat_map(|basis| &basis.volatile));
        volatile.truncate(MAX_VOLATILE_BYTES);
        volatile.sort_unstable();
        volatile.dedup();
        let searched =
            if roots.len() > FEW_ROOTS { BYTES_SEARCHED_PER_INSTRUCTION * limit } else { 0 };
        let pointers_end = searched.min(*image_end as usize);
        let search = Search { roots, volatile, limit, pointers_end, image_end: *image_end };
        Some(Translation::new(self.key, memory, search))
    }
}

fn debt_for(size: usize) -> usize {
    // A program that outgrows the largest translation gains little from the next one.
    let penalty = if size < LAST_LIMIT { 1 } else { 4 };
    BASE_DEBT + DEBT_PER_INSTRUCTION * size * penalty
}
