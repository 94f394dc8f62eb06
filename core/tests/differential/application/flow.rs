//! Statements that branch, loop and stop within one function.

use super::values::COMPARISONS;
use super::writer::{Frame, Register, TP, Writer};

impl Writer<'_> {
    /// Jumps to `target` on some condition, and gives the register that was tested.
    fn jump_on_condition(&mut self, target: &str) -> Register {
        let (mut tested, busy) = (self.written(), self.busy);
        let comparison = self.choices.pick(&COMPARISONS);
        match self.choices.below(8) {
            0 => tested = self.read(),
            1 => {
                let bits = self.choices.pick(&[1, 1, 3]);
                tested = self.spare();
                self.noise(tested, bits);
            }
            2 => {
                let (left, right) = (self.float_operand(), self.float_operand());
                emit!(self, "FCmp{comparison} {tested}, F{left}, F{right}");
                if self.choices.one_in(4) {
                    emit!(self, "FNeg F{left}, F{right}");
                }
            }
            kind => {
                let left = self.operand();
                let right = if self.choices.one_in(2) { self.operand() } else { self.read() };
                let mnemonic = match kind {
                    3 => self.choices.pick(&["IAnd", "ISub", "IXor", "IShrU", "IToB"]).to_owned(),
                    _ => format!("ICmp{comparison}"),
                };
                emit!(self, "{mnemonic} {tested}, {left}, {right}");
                match self.choices.below(10) {
                    0 => emit!(self, "IMov {left}, {}", self.read()),
                    1 => emit!(self, "IInc {left}, 1"),
                    2 => emit!(self, "Store8 {tested}, {}, 3", self.base),
                    _ => {}
                }
            }
        }
        emit!(self, "{} {tested}, {target}", self.choices.pick(&["JumpIf", "JumpIfNot"]));
        self.busy = busy;
        tested
    }

    /// Writes one or two arms. In each, the tested register may be read, overwritten or ignored.
    fn conditional(&mut self, body: fn(&mut Self)) {
        let (otherwise, end) = (self.label(), self.label());
        if self.choices.one_in(6) {
            self.jump_on_condition(&otherwise);
        }
        let tested = self.jump_on_condition(&otherwise);
        let arm = |writer: &mut Self| {
            match writer.choices.below(4) {
                0 => writer.observe(tested),
                1 if writer.busy & tested.bit() == 0 => emit!(writer, "IMov {tested}, 5"),
                _ => {}
            }
            body(writer);
        };
        arm(self);
        if self.choices.one_in(2) {
            emit!(self, "{otherwise}:");
        } else {
            emit!(self, "Jump {end}\n{otherwise}:");
            arm(self);
            emit!(self, "{end}:");
        }
    }

    pub fn branch(&mut self) {
        self.conditional(Self::statements);
    }

    /// A branch whose arms are short enough to be run without one.
    pub fn select(&mut self) {
        self.conditional(Self::computation);
    }

    pub fn cold_path(&mut self) {
        let (cold, back) = (self.label(), self.label());
        if self.choices.one_in(2) {
            self.jump_on_condition(&cold);
        } else {
            let (tested, bits) = (self.spare(), self.choices.pick(&[3, 7, 11]));
            self.noise(tested, bits);
            emit!(self, "JumpIfNot {tested}, {cold}");
        }
        emit!(self, "{back}:");
        self.aside(|writer| {
            emit!(writer, "{cold}:");
            writer.statements();
            emit!(writer, "Jump {back}");
        });
    }

    pub fn early_return(&mut self) {
        if self.frame != Frame::Outermost {
            self.sometimes(3, Self::leave);
        }
    }

    pub fn saved_register(&mut self) {
        let (saved, restored) = (self.read(), self.written());
        self.push(saved);
        self.statements();
        self.pop(restored);
        self.observe(restored);
    }

    pub fn repetition(&mut self) {
        let most = self.choices.pick(&[3, 8, 8, 100]).min(1 + self.affordable(40));
        let (count, counter) = (1 + self.choices.below(most), self.take());
        let [top, middle, test, end] = [(); 4].map(|()| self.label());
        let outer = self.repeats;
        self.repeats *= count;
        let body = |writer: &mut Self| {
            writer.statements();
            if writer.choices.one_in(5) {
                let target = writer.choices.pick(&[&test, &end]);
                writer.jump_on_condition(target);
            }
        };
        match self.choices.below(5) {
            0 => {
                emit!(self, "IMov {counter}, {count}\n{top}:\nJumpIfNot {counter}, {end}");
                body(self);
                emit!(self, "{test}:\nIDec {counter}, 1\nJump {top}");
            }
            // The loop is rotated: it is entered at its test.
            1 | 2 => {
                let first = self.choices.pick(&[0, 0, -3, i32::MAX - 101, i32::MIN]);
                let limit = self.take();
                emit!(self, "IMov {counter}, {first}\nIMov {limit}, {first} + {count}");
                emit!(self, "Jump {middle}\n{top}:");
                body(self);
                let tested = self.written();
                emit!(self, "{test}:\nIInc {counter}, 1\n{middle}:");
                emit!(self, "ICmpLt {tested}, {counter}, {limit}\nJumpIf {tested}, {top}");
            }
            kind => {
                emit!(self, "IMov {counter}, {count}");
                // A second entry makes the loop irreducible.
                if kind == 3 {
                    self.jump_on_condition(&middle);
                }
                emit!(self, "{top}:");
                self.computation();
                emit!(self, "{middle}:");
                body(self);
                emit!(self, "{test}:\nIDec {counter}, 1\nJumpIf {counter}, {top}");
            }
        }
        emit!(self, "{end}:");
        self.repeats = outer;
    }

    /// Turns an index into the word that a table has there.
    pub fn look_up(&mut self, index: Register, table: &str) {
        let other = self.spare();
        emit!(self, "IMov {other}, 2\nIShl {index}, {index}, {other}\nIMov {other}, {table}");
        emit!(self, "IAdd {index}, {index}, {other}\nLoad32 {index}, {index}, 0");
    }

    /// A jump through a table, which may be in a loop as an interpreter's is.
    pub fn switch(&mut self) {
        let count =
            self.choices.pick(&[2, 3, 4, 5, 8, 8, 8, 16, 16, 40, 40, 300]).min(self.size / 200);
        let cases: Vec<_> = (0..count).map(|_| self.label()).collect();
        let (again, end, outer) = (self.label(), self.label(), self.repeats);
        let (counter, rounds) =
            (self.take(), 1 + self.affordable(30).min(count) * self.choices.below(2));
        emit!(self, "IMov {counter}, {rounds}\n{again}:");
        self.repeats *= rounds;
        self.scope(|writer| writer.dispatch(&cases, &end));
        let (before, mut dearest) = (self.cost, self.cost);
        for case in &cases {
            self.cost = before;
            emit!(self, "{case}:");
            if count <= 5 {
                self.statement()
            } else {
                self.computation()
            }
            if !self.choices.one_in(5) {
                emit!(self, "Jump {end}");
            }
            dearest = dearest.max(self.cost);
        }
        emit!(self, "{end}:\nIDec {counter}, 1\nJumpIf {counter}, {again}");
        (self.cost, self.repeats) = (dearest, outer);
    }

    fn dispatch(&mut self, cases: &[String], default: &str) {
        let (index, other, count) = (self.take(), self.take(), cases.len());
        self.noise(index, count.ilog2() as usize + 1);
        match self.choices.below(3) {
            0 => emit!(self, "IMov {other}, {count}\nIMod {index}, {index}, {other}"),
            1 => emit!(self, "IMov {other}, {}\nIAnd {index}, {index}, {other}", count - 1),
            _ => {
                emit!(self, "IMov {other}, {count}\nICmpGe {other}, {index}, {other}");
                emit!(self, "JumpIf {other}, {default}");
            }
        }
        if self.choices.one_in(4) {
            // The table holds jumps, so that no word of memory has the address of a case.
            let table = self.label();
            emit!(self, "IMov {other}, 5\nIMul {index}, {index}, {other}\nIMov {other}, {table}");
            emit!(self, "IAdd {index}, {index}, {other}\nPush {index}\nRet\n{table}:");
            cases.iter().for_each(|case| emit!(self, "JumpLong {case}"));
        } else {
            let table = self.table(cases.iter().cloned());
            self.look_up(index, &table);
            emit!(self, "Push {index}\nRet");
        }
    }

    /// Runs the same bytes as one instruction, or from their middle as another.
    pub fn overlapping_instructions(&mut self) {
        let label = self.label();
        self.jump_on_condition(&format!("{label} + 2"));
        self.constant_that_is_code(&label);
    }

    /// Writes an `IConst` whose last four bytes are an `IInc` of the hash.
    pub fn constant_that_is_code(&mut self, label: &str) {
        let word = u32::from_le_bytes([0x28, self.hash.0, 77, 0]);
        emit!(self, "{label}:\nIMov {}, {word}", self.written());
    }

    /// `Yield` or an agent instruction.
    pub fn message(&mut self) {
        let bits = self.choices.pick(&[0, 3, 6]);
        self.sometimes(bits, |writer| {
            let (sent, received) = (writer.read(), writer.written());
            match writer.choices.below(12) {
                0 => emit!(writer, "ASend 1, {sent}"),
                1 => emit!(writer, "ATell 2, {sent}"),
                2 => emit!(writer, "ABroadcast {sent}"),
                3 => emit!(writer, "ASubscribe 3\nAPublish 3, {sent}"),
                4 => {
                    emit!(writer, "ATrust 1, {}\nAVerify 1, {received}", writer.choices.below(256))
                }
                5 => emit!(writer, "AAsk 1, {received}"),
                6 => writer.overwriting(TP, |writer| emit!(writer, "ARecv any, {received}")),
                7 => writer.overwriting(TP, |writer| emit!(writer, "AWait {received}")),
                8 => {
                    let function = writer.costs.len().saturating_sub(1);
                    emit!(writer, "ADelegate 1, function{function}\nADelegateLong 2, start");
                }
                _ => emit!(writer, "Yield"),
            }
            writer.observe(received);
        });
    }

    /// A rare stop, after most kinds of which the application cannot carry on.
    pub fn accident(&mut self) {
        let bits = self.choices.pick(&[5, 8, 11]);
        self.sometimes(bits, |writer| {
            writer.computation();
            let (register, end) = (writer.spare(), writer.memory_size);
            let address = writer.choices.pick(&[-1, i32::MIN.into(), end - 1, end, end + 1]);
            match writer.choices.below(8) {
                0 => emit!(writer, "Panic"),
                1 => emit!(writer, "Unreachable"),
                2 => emit!(writer, "Halt"),
                3 => emit!(writer, ".byte {}", writer.choices.pick(&["255", "0x21, 1, 16, 1"])),
                4 => emit!(writer, "IMov {register}, {address}\nCallIndirect {register}"),
                5 => emit!(writer, "IMov {register}, {address}\nPush {register}\nRet"),
                6 => emit!(writer, "IMov SP, {address}\nRet"),
                _ => emit!(writer, "IMov SP, end + {}", writer.choices.below(40)),
            }
        });
    }
}
