//! From a plan to Cranelift's IR.
//!
//! # The meter
//!
//! Compiled code counts exactly but checks rarely, and it stops early rather than late.
//!
//! *Counting.* A path knows at compile time how many instructions it has run since the fuel variable
//! was last written: its *unpaid* cycles. Each head has a fixed number of them too, that of the first
//! path to reach it, and other paths pay only the difference. An exit pays what is left, so the count
//! is exact wherever the code stops.
//!
//! *Checking.* Only a jump back to an earlier head, or through the dispatcher, tests the fuel, and
//! every loop has one. The most cycles that any path can run between two tests is the function's
//! *margin*. The caller holds that much of the budget back, which prepays the longest path once and
//! for all: fuel that is not negative at one test lasts to the next.
//!
//! *The end.* When a test fails, less than a margin of the budget is left. The interpreter and then
//! the stepper spend it, and so the machine stops on the very instruction that the budget names.

mod access;
mod control;
mod exits;
mod float;
mod integer;
mod path;

use std::collections::BTreeSet;
use std::mem::offset_of;

use cranelift_codegen::ir::types::{F32, I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, Function, InstBuilder, JumpTableData, MemFlagsData, Signature, Type, Value,
};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, FunctionBuilderContext, Variable};
use foldhash::HashMap;

use super::constants::Evaluator;
use super::native::{Frame, JumpTable};
use super::plan::Plan;
use super::region::{DISPATCHER, Source};
use crate::flux::isa::register::COUNT;
use crate::flux::machine::Registers;
use exits::PendingExit;
use path::Path;

/// Neither guest memory nor the frame is ever touched out of bounds.
const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();

/// What the caller of a compiled function must know.
pub struct Emitted {
    /// The address of each entry, by its number.
    pub entries: Vec<u32>,
    pub margin: u32,
}

struct Head {
    block: Block,
    /// Set by the first path to arrive.
    unpaid: Option<i64>,
    /// The most cycles since a test of the fuel that a path arrives with.
    untested: u32,
    is_emitted: bool,
}

struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    isa: &'a dyn TargetIsa,
    source: Source<'a>,
    plan: &'a Plan,
    table: &'a JumpTable,
    frame: Value,
    memory: Value,
    integers: [Variable; COUNT],
    floats: [Variable; COUNT],
    fuel: Variable,
    /// Which of its targets the dispatcher is to take.
    selector: Variable,
    evaluator: Evaluator,
    heads: HashMap<u32, Head>,
    /// The head whose tree is being emitted.
    tree: u32,
    /// The path being emitted.
    path: Path,
    /// The instruction being emitted, or the head being entered.
    address: u32,
    /// The tree's other paths: a block, and where control goes on from it.
    forks: Vec<(Block, Path, u32)>,
    exits: Vec<PendingExit>,
    /// Where the code may stop for fuel, and so must be able to go on.
    resumptions: BTreeSet<u32>,
    /// Whether the tree leads from an entry to the first heads. It runs once, so it tests no fuel.
    is_entry_tree: bool,
    longest_untested: u32,
}

/// None if the function would have more than about `max_size` instructions of IR.
pub fn emit(
    function: &mut Function,
    isa: &dyn TargetIsa,
    source: Source<'_>,
    plan: &Plan,
    table: &JumpTable,
    max_size: usize,
) -> Option<Emitted> {
    function.signature = signature(isa, &[I64, I64, I32], Some(I64));
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(function, &mut context);
    let (start, choose_entry) = (builder.create_block(), builder.create_block());
    builder.append_block_params_for_function_params(start);
    builder.switch_to_block(start);
    builder.seal_block(start);
    let [frame, memory, entry] = std::array::from_fn(|index| builder.block_params(start)[index]);
    let mut emitter = Emitter {
        integers: std::array::from_fn(|_| builder.declare_var(I32)),
        floats: std::array::from_fn(|_| builder.declare_var(F32)),
        fuel: builder.declare_var(I64),
        selector: builder.declare_var(I32),
        builder,
        isa,
        source,
        plan,
        table,
        frame,
        memory,
        evaluator: Evaluator::new()?,
        heads: HashMap::default(),
        tree: 0,
        path: Path::default(),
        address: 0,
        forks: Vec::new(),
        exits: Vec::new(),
        resumptions: plan.entries.iter().copied().collect(),
        is_entry_tree: false,
        longest_untested: 0,
    };
    emitter.load_state();
    emitter.ins().jump(choose_entry, &[]);
    emitter.emit_heads();
    let emitted = emitter.emit_entries(choose_entry, entry);
    if emitter.builder.func.dfg.num_insts() + emitter.size_of_exits() > max_size {
        return None;
    }
    emitter.emit_exits();
    emitter.builder.seal_all_blocks();
    emitter.builder.finalize(isa.frontend_config());
    Some(emitted)
}

fn signature(isa: &dyn TargetIsa, parameters: &[Type], result: Option<Type>) -> Signature {
    let mut signature = Signature::new(isa.default_call_conv());
    signature.params.extend(parameters.iter().copied().map(AbiParam::new));
    signature.returns.extend(result.map(AbiParam::new));
    signature
}

#[expect(clippy::cast_possible_truncation, clippy::cast_possible_wrap, reason = "a frame is small")]
const fn field(offset: usize) -> i32 {
    offset as i32
}

const FUEL: i32 = field(offset_of!(Frame, fuel));

fn integer_offset(register: u8) -> i32 {
    field(offset_of!(Frame, registers) + offset_of!(Registers, integer)) + 4 * i32::from(register)
}

fn float_offset(register: u8) -> i32 {
    field(offset_of!(Frame, registers) + offset_of!(Registers, float)) + 4 * i32::from(register)
}

impl<'a> Emitter<'a> {
    fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }

    fn load_state(&mut self) {
        let Self { builder, frame, plan, .. } = self;
        for register in plan.integers.touched().iter() {
            let value = builder.ins().load(I32, ACCESS, *frame, integer_offset(register));
            builder.def_var(self.integers[usize::from(register)], value);
        }
        for register in plan.floats.touched().iter() {
            let value = builder.ins().load(F32, ACCESS, *frame, float_offset(register));
            builder.def_var(self.floats[usize::from(register)], value);
        }
        let fuel = builder.ins().load(I64, ACCESS, *frame, FUEL);
        builder.def_var(self.fuel, fuel);
    }

    fn emit_heads(&mut self) {
        for &address in &self.plan.heads {
            // Its callers test the fuel just before the instruction that jumps to it.
            let unpaid = (address == DISPATCHER).then_some(1);
            let (block, untested) = (self.builder.create_block(), unpaid.is_some().into());
            self.heads.insert(address, Head { block, unpaid, untested, is_emitted: false });
        }
        for address in &self.plan.heads {
            let Some(head) = self.heads.get_mut(address) else { continue };
            head.is_emitted = true;
            self.path = Path::default();
            (self.path.unpaid, self.path.untested) = (*head.unpaid.get_or_insert(0), head.untested);
            (self.tree, self.path.laps) =
                (*address, self.plan.laps.get(address).map_or(0, |&laps| laps));
            self.builder.switch_to_block(head.block);
            let next = self.emit_node(*address);
            self.emit_tree(next);
        }
    }

    fn emit_entries(&mut self, choose_entry: Block, entry: Value) -> Emitted {
        let margin = std::mem::take(&mut self.longest_untested);
        let entries = Vec::from_iter(self.resumptions.iter().copied());
        self.builder.switch_to_block(choose_entry);
        self.is_entry_tree = true;
        self.path = Path::default();
        self.fork_by_index(entry, &entries);
        self.emit_tree(None);
        Emitted { entries, margin: margin + self.longest_untested }
    }

    /// Follows the current path from `next`, and then each fork, until all have ended.
    fn emit_tree(&mut self, mut next: Option<u32>) {
        loop {
            while let Some(address) = next {
                next = self.arrive(address);
            }
            let Some((block, path, address)) = self.forks.pop() else { return };
            self.builder.switch_to_block(block);
            self.builder.seal_block(block);
            (self.path, next) = (path, Some(address));
        }
    }

    /// Ends the block with a jump to the `index`th of `targets`, of which there is one at least.
    fn fork_by_index(&mut self, index: Value, targets: &[u32]) {
        let mut calls = Vec::new();
        for &target in targets {
            let block = self.builder.create_block();
            calls.push(self.builder.func.dfg.block_call(block, &[]));
            self.forks.push((block, Path { laps: 0, ..self.path.clone() }, target));
        }
        let (last, others) =
            calls.split_last().expect("a region has an entry and a table a target");
        if others.is_empty() {
            let block = last.block(&self.builder.func.dfg.value_lists);
            self.ins().jump(block, &[]);
        } else {
            let table = self.builder.create_jump_table(JumpTableData::new(*last, others));
            self.ins().br_table(index, table);
        }
    }

    /// Calls a helper through its full address, so it may lie at any distance.
    fn call_helper(
        &mut self,
        helper: *const (),
        arguments: &[Value],
        result: Option<Type>,
    ) -> &[Value] {
        let types = arguments.iter().map(|&argument| self.builder.func.dfg.value_type(argument));
        let signature = signature(self.isa, &types.collect::<Vec<_>>(), result);
        let signature = self.builder.import_signature(signature);
        let callee = self.pointer(helper);
        let call = self.ins().call_indirect(signature, callee, arguments);
        self.builder.inst_results(call)
    }

    fn pointer<T>(&mut self, pointer: *const T) -> Value {
        self.ins().iconst(I64, (pointer.expose_provenance() as u64).cast_signed())
    }
}
