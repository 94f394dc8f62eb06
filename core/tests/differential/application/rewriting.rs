//! Statements that store into code, or run code that they wrote.

use flux_vm_core::isa::Opcode;

use super::GAP;
use super::writer::{LR, Register, Writer};

/// The address of a routine that the application writes when it starts. It is above the image, so
/// the stack can reach it.
const ROUTINE: &str = "end + 32";

impl Writer<'_> {
    /// An area of data with code on both sides. Each of the four bytes after it may be overwritten
    /// with a `Nop` or a `Ret`.
    pub fn gap(&mut self) {
        emit!(self, "gap{}: .zero {GAP}\nNop\nNop\nNop\nNop", self.gaps);
        self.patch();
        emit!(self, "Ret");
        self.gaps += 1;
    }

    /// Writes an instruction whose immediate anything may overwrite.
    fn patch(&mut self) {
        emit!(self, "patch{}:\nIInc {}, 1", self.patches, self.hash);
        self.patches += 1;
    }

    /// Writes `IConst LR`, `Ret` to memory.
    pub fn write_routine_above_image(&mut self) {
        let (address, value) = (self.take(), self.take());
        emit!(self, "IMov {address}, {ROUTINE}");
        emit!(self, "IMov {value}, {}", u16::from_le_bytes([Opcode::IConst as u8, LR.0]));
        emit!(self, "Store16 {value}, {address}, 0\nIMov {value}, {}", Opcode::Ret as u8);
        emit!(self, "Store8 {value}, {address}, 6");
    }

    pub fn rewrite(&mut self) {
        match self.choices.below(7) {
            0 => self.patch(),
            1 if self.patches > 0 => {
                let patch = self.choices.below(self.patches);
                self.rewrite_immediate(patch);
            }
            2 => self.rewrite_opcode(),
            3 => self.overwriting(LR, Self::rewrite_caller),
            4 if self.gaps > 0 => self.overwriting(LR, Self::store_across_gap),
            5 => self.overwriting(LR, Self::push_into_code),
            _ => {
                self.rewrite_immediate(self.patches);
                self.patch();
            }
        }
    }

    /// Points a register at `target` as rarely as the application rewrites code, and otherwise at
    /// data. So one store, in the same block as what follows it, goes to either.
    fn rarely_point_at(&mut self, target: &str) -> Register {
        let pointer = self.take();
        emit!(self, "IMov {pointer}, after");
        self.sometimes(self.rewriting_rarity, |writer| emit!(writer, "IMov {pointer}, {target}"));
        pointer
    }

    fn rewrite_immediate(&mut self, patch: usize) {
        let target = format!("patch{patch} + 2");
        // The constant mostly writes the bytes that are already there.
        let any = self.read();
        let value = self.choices.pick(&[self.hash, any, self.constant]);
        let store = self.choices.pick(&["Store8", "Store16"]);
        if self.choices.one_in(2) {
            let pointer = self.rarely_point_at(&target);
            emit!(self, "{store} {value}, {pointer}, 0");
        } else {
            self.sometimes(self.rewriting_rarity, |writer| {
                let pointer = writer.spare();
                emit!(writer, "IMov {pointer}, {target}\n{store} {value}, {pointer}, 0");
            });
        }
    }

    /// Turns an instruction into its opposite: a sum, a comparison or a jump.
    fn rewrite_opcode(&mut self) {
        let (label, skip, result) = (self.label(), self.label(), self.take());
        let (left, right) = (self.read(), self.read());
        let (code, first) = match self.choices.below(3) {
            0 => (format!("IAdd {result}, {left}, {right}"), Opcode::IAdd),
            1 => (format!("ICmpEq {result}, {left}, {right}"), Opcode::ICmpEq),
            _ => (format!("JNZ {left}, {skip}\nIInc {result}, 3"), Opcode::JumpIf),
        };
        let (pointer, opcode) = (self.rarely_point_at(&label), self.take());
        self.noise(opcode, 1);
        emit!(self, "IInc {opcode}, {}\nStore8 {opcode}, {pointer}, 0", first as u8);
        emit!(self, "{label}:\n{code}\n{skip}:");
        self.observe(result);
    }

    /// A routine changes the instruction that it will return to.
    fn rewrite_caller(&mut self) {
        let (routine, patch) = (self.label(), self.patches);
        emit!(self, "Call {routine}");
        self.patch();
        self.aside(|writer| {
            emit!(writer, "{routine}:");
            writer.rewrite_immediate(patch);
            emit!(writer, "Ret");
        });
    }

    /// A store that begins in data and may end in the code after it, which is then called.
    fn store_across_gap(&mut self) {
        let (gap, start) = (self.choices.below(self.gaps), GAP - 4 + self.below(5));
        let pointer = self.rarely_point_at(&format!("gap{gap} + {start}"));
        let (value, other) = (self.take(), self.take());
        self.noise(value, 1);
        emit!(self, "IInc {value}, 1\nIMov {other}, 0x01010101\nIMul {value}, {value}, {other}");
        emit!(self, "Store32 {value}, {pointer}, 0\nCall gap{gap} + {GAP}");
    }

    /// Puts the stack just above the routine above the image, or on its constant, and calls it.
    fn push_into_code(&mut self) {
        let (saved, top, next) = (self.take(), self.take(), self.label());
        emit!(self, "IMov {top}, {ROUTINE} + 11");
        self.sometimes(self.rewriting_rarity, |writer| emit!(writer, "IDec {top}, 5"));
        emit!(self, "IMov {saved}, SP\nIMov SP, {top}");
        if self.choices.one_in(2) {
            emit!(self, "Push {}", self.hash);
        } else {
            emit!(self, "Call {next}\n{next}:");
        }
        emit!(self, "IMov SP, {saved}\nIMov {top}, {ROUTINE}\nCallIndirect {top}");
        self.observe(LR);
    }
}
