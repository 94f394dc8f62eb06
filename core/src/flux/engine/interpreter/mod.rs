//! The tuned interpreter: threaded code, with fused ops and a prepaid budget.
//!
//! # Dispatch
//!
//! Each instruction becomes a fixed-size [`Op`] that holds the address of its handler, and each
//! handler ends by calling the next one. An optimiser turns those calls into jumps, but nothing
//! depends on that: a chain of handlers gets only `CHAIN` cycles of fuel before it must return, so
//! the stack stays small in any build.
//!
//! Fusing up to five ops only gives the first a handler that does the work of all. The others
//! keep their own, so execution can start at any instruction.
//!
//! # The budget
//!
//! Ops lie in *runs*, which go straight through conditional jumps and end where control must
//! leave. Each op knows what the rest of its run costs, and whoever enters a run prepays that. So
//! straight code, and a jump that is not taken, do no counting. A jump that is taken pays one toll:
//! the rest of its target's run, less the unused rest of its own. On any exit the rest of the
//! current op's run is refunded, which leaves the exact count. When the budget cannot prepay a run,
//! the stepper spends what is left.

mod cpu;
mod fusion;
mod layout;
mod lowering;
mod steps;

use super::discovery::Site;
use super::translation::Translation;
use super::{Allowance, Exit};
use crate::flux::isa::register::FL;
use crate::flux::machine::Machine;
use cpu::{Cpu, Frame, Op, Slot, Trap};

/// The most cycles that a run costs. A toll must fit a signed byte.
const MAX_RUN: u8 = 48;
const CHAIN: u64 = if cfg!(tail_calls_are_jumps) { 4096 } else { 64 };
const _: () = assert!(CHAIN >= MAX_RUN as u64);

/// A translation's ops.
pub struct Threaded {
    ops: Box<[Op]>,
    /// For each op, where the stepper would take over from it.
    addresses: Box<[i32]>,
    /// Each instruction's first op, by ascending address.
    entries: Box<[Slot]>,
    /// The same by the address's low bits, for returns and indirect calls. Contiguous code has no
    /// collisions; an entry that loses one is found in `entries`.
    table: Box<[Slot]>,
}

/// The first op of an instruction.
#[derive(Clone, Copy)]
pub struct Entry(usize);

impl Threaded {
    pub fn new(sites: &[Site]) -> Self {
        layout::lay_out(sites)
    }

    pub fn heap_size(&self) -> usize {
        size_of_val(&*self.ops)
            + size_of_val(&*self.addresses)
            + size_of_val(&*self.entries)
            + size_of_val(&*self.table)
    }

    #[inline]
    pub fn find(&self, address: i64) -> Option<Entry> {
        let address = u32::try_from(address).ok()?;
        let mut slot = self.table[address as usize & (self.table.len() - 1)];
        if slot.address != address {
            if slot.is_empty_at(address, self.table.len()) {
                return None;
            }
            let found = self.entries.binary_search_by_key(&address, |entry| entry.address);
            slot = self.entries[found.ok()?];
        }
        Some(Entry(slot.op as usize))
    }
}

#[cfg(feature = "jit")]
impl Threaded {
    pub fn op_count(&self) -> usize {
        self.ops.len()
    }

    /// Each instruction's address and first op, by ascending address.
    #[cfg(target_arch = "x86_64")]
    pub fn entries(&self) -> impl Iterator<Item = (u32, Entry)> {
        self.entries.iter().map(|slot| (slot.address, Entry(slot.op as usize)))
    }

    /// Whether this op follows the jump that ends a run of the greatest length.
    #[cfg(target_arch = "x86_64")]
    pub fn starts_run(&self, op: usize) -> bool {
        op.checked_sub(1).is_some_and(|before| self.ops[before].rest_of_run == 0)
    }

    pub fn has_ops_at(&self, address: i64) -> bool {
        self.find(address).is_some_and(|entry| self.is_decoded(entry))
    }

    /// Whether the instruction has ops, rather than being left to the stepper.
    #[inline]
    pub fn is_decoded(&self, entry: Entry) -> bool {
        self.ops[entry.0].rest_of_run > 0
    }
}

impl Entry {
    #[cfg(feature = "jit")]
    pub fn index(self) -> usize {
        self.0
    }

    /// Interprets from here.
    ///
    /// # Safety
    ///
    /// The entry is the translation's, and the translation's footprint lies within the machine's
    /// memory.
    #[inline]
    pub unsafe fn run(
        self,
        translation: &Translation,
        machine: &mut Machine,
        allowance: Allowance,
    ) -> Exit {
        let price = u64::from(translation.threaded.ops[self.0].rest_of_run);
        if price == 0 || price > allowance.budget - machine.cycles {
            return Exit::Step;
        }
        // SAFETY: this function's own contract.
        unsafe { self.run_chains(translation, machine, allowance) }
    }

    unsafe fn run_chains(
        self,
        translation: &Translation,
        machine: &mut Machine,
        allowance: Allowance,
    ) -> Exit {
        let Threaded { ops, addresses, .. } = &translation.threaded;
        let mut frame = Frame::new(translation, machine);
        let memory = machine.memory.unwatched_bytes().as_mut_ptr();
        let (mut index, mut cycles) = (self.0, machine.cycles);
        let trap = loop {
            let granted = (allowance.budget - cycles)
                .min((allowance.pause - cycles).clamp(MAX_RUN.into(), CHAIN));
            let Some(fuel) = granted.checked_sub(ops[index].rest_of_run.into()) else {
                break Trap::Stepper;
            };
            // SAFETY: the op is one of `ops`, the frame and `memory` are of one machine, and every
            // chain leaves `frame.op` among `ops`.
            let trap = unsafe {
                let (op, flags) = (ops.as_ptr().add(index), frame.flags);
                let trap =
                    Cpu::new(op, &raw mut frame, fuel.cast_signed(), memory, flags).dispatch();
                index = frame.op.offset_from_unsigned(ops.as_ptr());
                trap
            };
            let refund = if trap == Trap::Lookup { 0 } else { ops[index].rest_of_run };
            cycles += granted - (frame.fuel + i64::from(refund)).cast_unsigned();
            if trap != Trap::Fuel || allowance.is_spent(cycles) {
                break trap;
            }
        };
        frame.flags.settle(&mut frame.registers.integer[usize::from(FL)]);
        machine.registers = frame.registers;
        machine.cycles = cycles;
        machine.pc = if trap == Trap::Lookup { frame.target } else { addresses[index] }.into();
        // An op that stands for code beyond the translation is worth a look before it is stepped.
        let is_known = trap == Trap::Stepper && translation.threaded.find(machine.pc).is_some();
        if is_known { Exit::Step } else { Exit::Continue }
    }
}
