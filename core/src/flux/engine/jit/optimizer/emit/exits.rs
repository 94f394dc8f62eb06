//! Leaving compiled code, with the machine's state rebuilt in the frame.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::path::Path;
use super::{ACCESS, Emitter, FUEL, float_offset, integer_offset};
use crate::flux::engine::jit::optimizer::native::Reason;

pub struct PendingExit {
    block: Block,
    path: Path,
    address: u32,
    reason: Reason,
}

impl Emitter<'_> {
    /// Leaves the current instruction to the stepper unless `holds`. It must not have changed
    /// anything yet.
    pub(super) fn require(&mut self, holds: Value) {
        self.exit_unless(holds, Reason::Unusual);
    }

    pub(super) fn exit_unless(&mut self, holds: Value, reason: Reason) {
        let (next, block) = (self.builder.create_block(), self.exit_block(reason));
        self.ins().brif(holds, next, &[], block, &[]);
        self.builder.switch_to_block(next);
        self.builder.seal_block(next);
    }

    pub(super) fn exit(&mut self, reason: Reason) {
        let block = self.exit_block(reason);
        self.ins().jump(block, &[]);
    }

    fn exit_block(&mut self, reason: Reason) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        self.longest_untested = self.longest_untested.max(self.path.untested);
        self.exits.push(PendingExit {
            block,
            path: self.path.clone(),
            address: self.address,
            reason,
        });
        block
    }

    /// About how many instructions of IR `emit_exits` will add.
    pub(super) fn size_of_exits(&self) -> usize {
        const FLAGS_AND_FUEL: usize = 10;
        let registers = self.plan.integers.written.iter().chain(self.plan.floats.written.iter());
        self.exits.len() * (registers.count() + FLAGS_AND_FUEL)
    }

    /// Each exit has its own stores. One shared block would be smaller, but would make the hot
    /// paths move their values into the registers that it expects.
    pub(super) fn emit_exits(&mut self) {
        let frame = self.frame;
        for PendingExit { block, path, address, reason } in std::mem::take(&mut self.exits) {
            self.builder.switch_to_block(block);
            self.builder.seal_block(block);
            self.path = path;
            self.store_flags();
            self.pay_down_to(0);
            let outcome = self.ins().iconst(I64, reason.at(address));
            self.store_state(frame);
            self.ins().return_(&[outcome]);
        }
    }

    fn store_state(&mut self, frame: Value) {
        for register in self.plan.integers.written.iter() {
            let value = self.value(register);
            self.ins().store(ACCESS, value, frame, integer_offset(register));
        }
        for register in self.plan.floats.written.iter() {
            let value = self.float(register);
            self.ins().store(ACCESS, value, frame, float_offset(register));
        }
        let fuel = self.fuel();
        self.ins().store(ACCESS, fuel, frame, FUEL);
    }
}
