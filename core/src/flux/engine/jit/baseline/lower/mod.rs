//! From guest instructions to ops, in one pass in the order of their addresses.

mod control;
mod float;
mod integer;
mod memory;
mod numbering;
mod registers;

use super::interval::Interval;
use super::ir::*;
use super::program::{Program, Site};
use crate::flux::engine::jit::effects::Usage;
use crate::flux::isa::register::{COUNT, FL};
use crate::flux::isa::{File, Opcode};
use crate::flux::machine::Machine;
use control::Arrival;
pub use control::is_entrance;
use memory::Stack;
use registers::State;

/// The exit of an indirect jump that finds no way in. Its `pc` is in `TEMPORARY`.
pub const CLOSED: ExitId = 0;

/// The most ops and table rows for each instruction, beyond a fixed number. Ordinary programs take
/// about two, and one of nothing but calls takes thirteen.
const MAX_GROWTH: usize = 16;
const SPARE_SIZE: usize = 1 << 14;
/// This many take about 200 MiB while they are compiled.
const MAX_SIZE: usize = 1 << 22;

struct Lowering<'a> {
    program: &'a Program<'a>,
    output: Lowered,
    state: State,
    stack: Stack,
    /// For each block, what the edges to it agree on so far.
    arrivals: Vec<Option<Arrival>>,
    /// The block being lowered, and its address.
    block: u32,
    block_address: u32,
    /// Whether that block has guessed wrong before.
    is_cautious: bool,
    /// The address of the instruction being lowered, where its exits stop.
    pc: u32,
    /// How the last instruction passes control to the next site.
    flow: Flow,
    /// Lets the stepper say what an instruction makes of constants.
    evaluator: Machine,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    Continues,
    Returns,
    /// It jumps ahead, perhaps to the test at the foot of a loop that starts at the next site.
    JumpsAhead,
    Ends,
}

/// None if the program takes far more ops and tables than its size would suggest.
pub fn lower(program: &Program<'_>) -> Option<Lowered> {
    let blocks = program.blocks.len();
    let mut lowering = Lowering {
        program,
        output: Lowered {
            ops: Vec::with_capacity(2 * program.sites.len()),
            labels: control::LABELS_PER_BLOCK * blocks as u32,
            ..Lowered::default()
        },
        state: State::new(&[Interval::FULL; COUNT], 0, 0),
        stack: Stack::of(program),
        arrivals: vec![None; blocks],
        block: 0,
        block_address: 0,
        is_cautious: false,
        pc: 0,
        flow: Flow::Ends,
        evaluator: Machine::new(1).ok()?,
    };
    lowering.exit(Reason::Closed);
    let mut sites = &program.sites[..];
    while let [site, rest @ ..] = sites {
        if let Some(block) = site.block {
            lowering.start_block(block, site.address);
        }
        let follower = rest.first().filter(|next| next.block.is_none());
        let length = if lowering.is_reached() { lowering.site(site, follower) } else { 1 };
        if lowering.output.size() > MAX_SIZE.min(MAX_GROWTH * program.sites.len() + SPARE_SIZE) {
            return None;
        }
        let next = sites[length - 1].next();
        sites = &sites[length..];
        if lowering.is_reached() && sites.first().is_none_or(|site| site.address != next) {
            lowering.jump(program.block_at(next.into()), next.cast_signed());
        }
    }
    Some(lowering.output)
}

impl Lowering<'_> {
    fn is_reached(&self) -> bool {
        matches!(self.flow, Flow::Continues | Flow::Returns)
    }

    /// Lowers a site, with the next of its block if the two make one op. Says how many it took.
    fn site(&mut self, site: &Site, follower: Option<&Site>) -> usize {
        use Opcode::*;
        (self.pc, self.flow) = (site.address, Flow::Continues);
        let Some(instruction) = site.instruction else {
            self.stop(Reason::Stepper);
            return 1;
        };
        let usage = match instruction.bytes.contains(&FL) {
            true => Usage::of(instruction, File::Integer),
            false => Usage::default(),
        };
        if usage.read.contains(FL) {
            self.compute_flags();
        }
        if let Some(follower) = follower.filter(|_| !usage.written.contains(FL))
            && self.pair(instruction, follower)
        {
            return 2;
        }
        match instruction.opcode.near() {
            Jump | JumpIf | JumpIfNot | Call | CallIndirect | Ret => {
                self.transfer(instruction, site);
                return 1;
            }
            Push | Pop | StackAlloc | Load8 | Load16 | Load32 | Load64 | Store8 | Store16
            | Store32 | Store64 | FLoad | FStore | VLoad | VStore => self.access(instruction),
            FConst | FMov | FAdd | FSub | FMul | FDiv | FMod | FNeg | FAbs | FSqrt | FFloor
            | FCeil | FRound | FMin | FMax | FSin | FCos | FSinRad | FCosRad | FExp | FLog
            | FClamp | FLerp | IToF | FToI | VAdd | VMul | VDot => self.float(instruction),
            _ => self.integer(instruction),
        }
        if usage.written.contains(FL) {
            self.flags_stored();
        }
        self.count(1);
        1
    }

    fn push(&mut self, op: Op) {
        self.output.ops.push(op);
    }

    fn count(&mut self, cycles: i32) {
        self.state.unpaid += cycles;
        self.state.overrun += cycles;
        self.output.tables.margin = self.output.tables.margin.max(self.state.overrun);
    }

    /// An exit to the present state, for the op that is emitted next.
    fn exit(&mut self, reason: Reason) -> ExitId {
        let Tables { exits, pending, .. } = &mut self.output.tables;
        let start = pending.len() as u32;
        self.output.exit_reads.push(self.state.describe(pending));
        let (pc, unpaid) = (self.pc.cast_signed(), self.state.unpaid);
        exits.push(Exit { pc, unpaid, reason, pending: start..pending.len() as u32 });
        exits.len() as ExitId - 1
    }

    fn stop(&mut self, reason: Reason) {
        let exit = self.exit(reason);
        self.push(Op::Exit(exit));
        self.flow = Flow::Ends;
    }
}
