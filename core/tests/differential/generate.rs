//! Programs made from arbitrary bytes, shaped so that most of them keep running: with loops, calls,
//! variables among the code, faults and stores into the code itself.

use std::fmt::Write;

use flux_vm_core::isa::{Access, File, Opcode, Operand};

/// Choices drawn from bytes. When they run out, every choice is the first.
pub struct Choices<'a>(pub &'a [u8]);

impl Choices<'_> {
    pub fn below(&mut self, limit: usize) -> usize {
        let (taken, rest) = self.0.split_at(self.0.len().min(if limit > 256 { 3 } else { 1 }));
        self.0 = rest;
        taken.iter().fold(0, |number, &byte| number << 8 | usize::from(byte)) % limit
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    pub fn integer(&mut self) -> i32 {
        match self.below(4) {
            0 => self.pick(&[0, 1, -1, 2, 3, 31, 32, 255, i32::MIN, i32::MAX, 0x7FC0_0001, -65536]),
            1 => i32::try_from(self.below(1 << 24)).unwrap().wrapping_mul(-1_640_531_535),
            _ => i32::try_from(self.below(40)).unwrap(),
        }
    }

    pub fn float(&mut self) -> &'static str {
        self.pick(&["0", "-0.0", "1", "-2.5", "0.5", "7", "1e-40", "3e38", "-3e9", "inf", "nan"])
    }
}

const ROUTINES: usize = 3;
/// Loops count in these, by depth, and other statements rarely touch them.
const COUNTERS: [&str; 2] = ["R6", "R7"];
const PLACES: usize = 6;

pub struct Generator<'a, 'b> {
    choices: &'a mut Choices<'b>,
    source: String,
    labels: usize,
    /// One statement in this many may fault or run wild.
    calm: usize,
    /// The routine being written, which may only call later ones unless it is wild.
    routine: usize,
    places: usize,
}

macro_rules! emit {
    ($generator:ident, $($format:tt)*) => {{
        let line = format!($($format)*);
        writeln!($generator.source, "{line}").unwrap()
    }};
}

impl<'a, 'b> Generator<'a, 'b> {
    /// Needs 4 KiB of memory to run undisturbed.
    pub fn program(choices: &'a mut Choices<'b>) -> String {
        let calm = choices.pick(&[250, 250, 60, 12]);
        let source = String::new();
        let mut generator = Self { choices, source, labels: 0, calm, routine: 0, places: 0 };
        generator.whole();
        generator.source
    }

    fn whole(&mut self) {
        emit!(self, "Jump main\nbefore: .zero 24\nmain:");
        for _ in 0..self.choices.below(6) {
            emit!(self, "IMov R{}, {}", self.choices.below(6), self.choices.integer());
        }
        emit!(self, "IMov FP, {}\nagain:", self.choices.pick(&[3, 60, 900, 900]));
        self.statements(0);
        emit!(self, "IDec FP, 1\nJumpIf FP, again\nHalt\nbetween: .zero 24");
        for routine in 1..=ROUTINES {
            self.routine = routine;
            emit!(self, "routine{routine}:");
            self.statements(1);
            emit!(self, "Ret");
        }
        for place in self.places..PLACES {
            emit!(self, "place{place}: Ret");
        }
        emit!(self, "table: .word routine1, routine2, routine3, routine3\nafter: .zero 24");
    }

    fn is_wild(&mut self) -> bool {
        self.choices.one_in(self.calm)
    }

    fn label(&mut self) -> String {
        self.labels += 1;
        format!("label{}", self.labels)
    }

    fn register(&mut self, file: File, access: Access) -> String {
        let number = match file {
            File::Integer if self.is_wild() => self.choices.below(16),
            File::Integer if self.choices.one_in(24) => 13,
            File::Integer if access == Access::Read && self.choices.one_in(3) => {
                self.choices.pick(&[6, 7, 9, 10, 11, 12, 14, 15])
            }
            File::Integer => self.choices.below(6),
            File::Float | File::Vector => self.choices.below(4),
        };
        format!("R{number}")
    }

    fn read(&mut self) -> String {
        self.register(File::Integer, Access::Read)
    }

    fn written(&mut self) -> String {
        self.register(File::Integer, Access::Write)
    }

    fn statements(&mut self, depth: usize) {
        for _ in 0..=self.choices.below(if depth == 0 { 10 } else { 4 }) {
            if self.places < PLACES && self.choices.one_in(4) {
                emit!(self, "place{}:", self.places);
                self.places += 1;
            }
            match self.choices.below(26) {
                _ if self.is_wild() => self.wild(),
                0..=7 => self.computation(),
                8..=10 => self.access(),
                11 | 12 if depth < 3 => self.branch(depth),
                13 if depth < COUNTERS.len() => self.counted_loop(depth),
                14 if depth < 3 => {
                    emit!(self, "Push {}", self.read());
                    self.statements(depth + 1);
                    emit!(self, "Pop {}", self.written());
                }
                15 | 16 if self.routine < ROUTINES => self.call(),
                17 => self.rarity(),
                20 | 21 => self.short_arms(),
                22 => self.scramble(),
                23 if depth < 2 => self.switch(),
                24 if depth < 2 => self.recursion(),
                25 => self.stack_traffic(),
                _ => self.computation(),
            }
        }
    }

    fn instruction(&mut self, opcode: Opcode, place: &str) {
        let definition = opcode.definition();
        let mut operands = Vec::new();
        for operand in definition.operands {
            let text = match *operand {
                Operand::Register(file, access) => self.register(file, access),
                Operand::I32 => self.choices.integer().to_string(),
                Operand::I16 => (self.choices.integer() % 32768).to_string(),
                Operand::F32 => self.choices.float().into(),
                Operand::Offset if !place.is_empty() => {
                    operands.pop();
                    place.into()
                }
                Operand::Offset => self.choices.below(5000).to_string(),
                _ => continue,
            };
            operands.push(text);
        }
        emit!(self, "{} {}", definition.mnemonic, operands.join(", "));
    }

    fn computation(&mut self) {
        use Opcode::*;
        let computes = |opcode: &&Opcode| {
            matches!(**opcode as u8, 0x12..=0x63 | 0x78 | 0x90..=0xA5 | 0xB2..=0xB4)
                || **opcode == Nop
        };
        let all: Vec<_> = Opcode::ALL.iter().filter(computes).copied().collect();
        let common = [IAdd, ISub, IInc, IDec, IMul, IAnd, IXor, IShr, IMov, IConst, FAdd, FConst];
        let is_common = self.choices.one_in(2);
        match self.choices.pick(if is_common { &common } else { &all }) {
            opcode @ (IDiv | IMod) if !self.is_wild() => {
                let (divisor, name) = (self.choices.integer(), opcode.definition().mnemonic);
                emit!(self, "IMov A0, {}", if divisor == 0 { 10 } else { divisor });
                if self.choices.one_in(2) {
                    emit!(self, "IOr A0, A0, {}", self.read());
                }
                emit!(self, "{name} {}, {}, A0", self.written(), self.read());
            }
            opcode => self.instruction(opcode, ""),
        }
    }

    fn access(&mut self) {
        use Opcode::*;
        let loads = [Load8, Load16, Load32, Load32, Load64, FLoad, VLoad];
        let stores = [Store8, Store16, Store32, Store32, Store64, FStore, VStore];
        let opcode = self.choices.pick(&[loads, stores].concat());
        let areas = ["3000", "3001", "before", "between", "after"];
        let area = self.choices.pick(&areas[..if opcode == VStore { 2 } else { 5 }]);
        let place = match self.choices.below(6) {
            5 if opcode != VStore => {
                // Now on one side of the code, and now on the other.
                emit!(self, "IMov A1, 1\nIAnd A1, A1, {}\nIMov A0, 3000", self.read());
                emit!(self, "IMul A1, A1, A0");
                format!("A1, before + {}", self.choices.pick(&[0, 16]))
            }
            0 => format!("TP, {area}"),
            1 => {
                emit!(self, "IMov A1, -7");
                format!("A1, {area} + 9")
            }
            2 if loads.contains(&opcode) && opcode != VLoad && self.routine > 0 => "SP, 0".into(),
            _ => {
                emit!(self, "IMov A1, 15\nIAnd A1, A1, {}", self.read());
                format!("A1, {area}")
            }
        };
        self.instruction(opcode, &place);
    }

    fn branch(&mut self, depth: usize) {
        let (otherwise, end, tested) = (self.label(), self.label(), self.written());
        let tests = ["ICmpLt", "ICmpGe", "ICmpEq", "ICmpNe", "IAnd", "FCmpGt", "FCmpLe", "FCmpNe"];
        if !self.choices.one_in(4) {
            emit!(self, "{} {tested}, {}, {}", self.choices.pick(&tests), self.read(), self.read());
        }
        emit!(self, "{} {tested}, {otherwise}", self.choices.pick(&["JumpIf", "JumpIfNot"]));
        self.statements(depth + 1);
        if self.choices.one_in(2) {
            emit!(self, "{otherwise}:");
        } else {
            emit!(self, "Jump {end}\n{otherwise}:");
            self.statements(depth + 1);
            emit!(self, "{end}:");
        }
    }

    /// Leaves in `RV` bits that neither a compiler nor a profile can foresee.
    fn noise(&mut self) {
        emit!(self, "IMov A1, 0x9E3779B1\nIAdd RV, RV, FP\nIMul RV, RV, A1");
        emit!(self, "IMov A1, 13\nIShrU A1, RV, A1\nIXor RV, RV, A1");
    }

    /// Keeps registers from settling on constants.
    fn scramble(&mut self) {
        self.noise();
        match self.choices.below(3) {
            0 => emit!(self, "Push RV\nFLoad R{}, SP, 0\nPop RV", self.choices.below(4)),
            1 => emit!(self, "IShr {}, RV, {}", self.written(), self.read()),
            _ => emit!(self, "IMov {}, RV", self.written()),
        }
    }

    /// Branches in a row that may be compiled to selects, with the flags passing through them.
    fn short_arms(&mut self) {
        self.noise();
        for _ in 0..=self.choices.below(3) {
            let (otherwise, end, tested) = (self.label(), self.label(), self.written());
            let test = self.choices.pick(&["ICmpLt", "ICmpGe", "IAnd"]);
            emit!(self, "{test} {tested}, RV, {}", self.read());
            emit!(self, "{} {tested}, {otherwise}", self.choices.pick(&["JumpIf", "JumpIfNot"]));
            (0..self.choices.below(4)).for_each(|_| self.computation());
            emit!(self, "Jump {end}\n{otherwise}:");
            (0..self.choices.below(4)).for_each(|_| self.computation());
            emit!(self, "{end}:");
        }
        if self.choices.one_in(2) {
            emit!(self, "IXor RV, RV, FL");
        }
    }

    /// A jump table, of calls or of jumps by way of `Ret`.
    fn switch(&mut self) {
        let (table, end, count) = (self.label(), self.label(), self.choices.pick(&[2, 4, 8, 8]));
        let (jump, finish) = match self.choices.below(2) {
            0 => (format!("CallIndirect A1\nJump {end}"), "Ret".into()),
            _ => ("Push A1\nRet".into(), format!("Jump {end}")),
        };
        self.noise();
        emit!(self, "IMov A1, {}\nIAnd A1, A1, RV", 4 * (count - 1));
        emit!(self, "Load32 A1, A1, {table}\n{jump}\n{table}:");
        (0..count).for_each(|case| emit!(self, ".word {table}_{case}"));
        for case in 0..count {
            emit!(self, "{table}_{case}:");
            (0..self.choices.below(3)).for_each(|_| self.computation());
            if case == count - 1 || !self.choices.one_in(4) {
                emit!(self, "{finish}");
            }
        }
        emit!(self, "{end}:");
    }

    fn recursion(&mut self) {
        let (routine, base, end) = (self.label(), self.label(), self.label());
        emit!(self, "Push R7\nIMov R7, {}", 1 + self.choices.below(5));
        emit!(self, "Call {routine}\nJump {end}\n{routine}: JumpIfNot R7, {base}");
        for _ in 0..=self.choices.below(2) {
            emit!(self, "Push R7\nIDec R7, 1\nCall {routine}\nPop R7");
            self.computation();
        }
        emit!(self, "{base}: Ret\n{end}: Pop R7");
    }

    /// Pushed words, changed before they are popped through pointers that may or may not be `SP`.
    fn stack_traffic(&mut self) {
        emit!(self, "Push {}\nPush {}\nPush {}", self.read(), self.read(), self.read());
        for _ in 0..=self.choices.below(2) {
            match self.choices.below(3) {
                0 => emit!(self, "LoadAddr A1, SP, 0"),
                1 => emit!(self, "IMov A1, SP\nIDec A1, 4"),
                _ => emit!(self, "IMov A1, -4\nIOr A1, A1, {}\nIAdd A1, A1, SP", self.read()),
            }
            let (width, offset) = self.choices.pick(&[(8, 12), (16, 11), (32, 9), (64, 5)]);
            emit!(self, "Store{width} {}, A1, {}", self.read(), self.choices.below(offset));
        }
        emit!(self, "Pop {}\nPop {}\nPop {}", self.written(), self.written(), self.written());
    }

    fn counted_loop(&mut self, depth: usize) {
        let (start, counter, count) = (self.label(), COUNTERS[depth], 1 + self.choices.below(12));
        emit!(self, "Push {counter}\nIMov {counter}, {count}\n{start}:");
        self.statements(depth + 1);
        emit!(self, "IDec {counter}, 1\nJumpIf {counter}, {start}\nPop {counter}");
    }

    fn call(&mut self) {
        let routine = self.routine + 1 + self.choices.below(ROUTINES - self.routine);
        match self.choices.below(4) {
            0 if self.routine == 0 => {
                emit!(self, "IMov A1, 12\nIAnd A1, A1, {}", self.read());
                emit!(self, "Load32 A1, A1, table\nCallIndirect A1");
            }
            1 => emit!(self, "IMov A1, routine{routine}\nCallIndirect A1"),
            _ => emit!(self, "Call routine{routine}"),
        }
    }

    /// What is unusual but harmless.
    fn rarity(&mut self) {
        let label = self.label();
        match self.choices.below(8) {
            0 => emit!(self, "Store8 {}, TP, {label} + 2\n{label}: IInc R0, 1", self.read()),
            1 => emit!(self, "{label}: IInc R1, 1\nStore16 {}, TP, {label} + 2", self.read()),
            2 => emit!(self, "Jump {label} + 2\n{label}: IMov R0, 0x00050128"),
            3 => emit!(self, "IMov A1, {label}\nPush A1\nRet\n{label}:"),
            4 => emit!(self, "StackAlloc A1, 8\nStore32 {}, SP, 4\nIInc SP, 8", self.read()),
            5 => emit!(self, "ATell 1, {}", self.read()),
            6 => emit!(self, "Yield"),
            _ => emit!(self, "Push R0\nStore8 R1, SP, 1\nPop R2"),
        }
    }

    fn wild(&mut self) {
        let place = format!("place{} + {}", self.choices.below(PLACES), self.choices.below(3));
        match self.choices.below(9) {
            0 => emit!(self, "Store8 {}, TP, {place}", self.read()),
            1 => emit!(self, "Store32 {}, R6, {place}", self.read()),
            2 => emit!(self, "JumpIf {}, {place}", self.read()),
            3 => emit!(self, "IMov A1, {place}\nStore32 A1, SP, 0"),
            4 => emit!(self, "Call routine{}", 1 + self.choices.below(ROUTINES)),
            5 => emit!(self, ".byte {}", self.choices.below(256)),
            6 => emit!(
                self,
                "{} {}",
                self.choices.pick(&["Push", "Pop", "CallIndirect"]),
                self.read()
            ),
            7 => {
                emit!(self, "IMov SP, {}", self.choices.pick(&["after + 28", "main", "4097", "-4"]))
            }
            _ => {
                let accesses = [Opcode::Load32, Opcode::Store16, Opcode::VStore, Opcode::FLoad];
                let opcode = self.choices.pick(&accesses);
                self.instruction(opcode, "");
            }
        }
    }
}
