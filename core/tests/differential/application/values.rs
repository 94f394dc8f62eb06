//! Statements that compute: with constants, copies, flags, floats and every register.

use std::sync::LazyLock;

use flux_vm_core::isa::{Access, File, Opcode, Operand};

use super::writer::{FL, FP, LR, Register, SP, Writer};

/// The table `integers`, from which an application loads values that a compiler cannot know. It
/// begins with the `EXTREMES` values that most often need a case of their own.
#[rustfmt::skip]
pub const INTEGERS: [i32; 64] = [
    0, 1, -1, i32::MIN, i32::MAX, -1, i32::MIN, 2,
    -2, 3, -3, 4, 5, 7, -7, 8, -8, 10, 15, 16, 31, 32, 33, 63, 64, 100, 127, 128,
    -128, -129, 255, 256, -256, 257, 641, 1000, 4095, 4096, 32767, 32768, -32768, 46341, 65535,
    65536, -65536, 1_000_003, 0x00FF_FFFF, 0x0100_0001, 0x1234_5678, 0x3FFF_FFFF, 0x4000_0000,
    -0x4000_0000, 0x5555_5555, -0x1234_5679, 0x7FFF_FF00, 0x7FFF_8000, i32::MAX - 1, 0, 1,
    i32::MIN + 1, i32::MIN + 255, 6, 9, -31,
];
const EXTREMES: usize = 8;

/// The table `floats`. It has NaNs that signal, or that have a sign or a payload.
#[rustfmt::skip]
pub const FLOATS: [f32; 32] = [
    0.0, -0.0, 1.0, -1.0, 0.5, -0.5, 0.499_999_97, 1.5, 2.5, -2.5, 3.0, 0.1, 90.0, 180.0, -720.0,
    8_388_607.5, 16_777_216.0, 2_147_483_520.0, 2_147_483_648.0, -2_147_483_648.0, -3e9, 1e-40,
    -1e-45, f32::MIN_POSITIVE, f32::MAX, f32::MIN, f32::INFINITY, f32::NEG_INFINITY, f32::NAN,
    f32::from_bits(0xFFC0_0000), f32::from_bits(0x7F80_0001), f32::from_bits(0xFFFF_FFFF),
];

pub const COMPARISONS: [&str; 6] = ["Eq", "Ne", "Lt", "Le", "Gt", "Ge"];

const FLAGGED: [&str; 14] = [
    "IAdd", "IAdd", "ISub", "ISub", "IMul", "IMul", "IAnd", "IOr", "IXor", "IShl", "IShr", "IShrU",
    "IMin", "IMax",
];

fn opcodes(is_wanted: fn(u8) -> bool) -> Vec<Opcode> {
    let is_harmless = |opcode: &Opcode| {
        let operands = opcode.definition().operands;
        !matches!(opcode, Opcode::IDiv | Opcode::IMod)
            && !operands.iter().any(|operand| matches!(operand, Operand::Offset))
    };
    Opcode::ALL
        .iter()
        .copied()
        .filter(|&opcode| is_wanted(opcode as u8))
        .filter(is_harmless)
        .collect()
}

static ON_INTEGERS: LazyLock<Vec<Opcode>> = LazyLock::new(|| {
    opcodes(|byte| matches!(byte, 0x01 | 0x12..=0x39 | 0x62 | 0x63 | 0x90..=0x92 | 0xA0..=0xA5))
});
static ON_FLOATS: LazyLock<Vec<Opcode>> =
    LazyLock::new(|| opcodes(|byte| matches!(byte, 0x40..=0x61)));

impl Writer<'_> {
    pub fn integer(&mut self) -> i32 {
        match self.choices.below(6) {
            0 => self.choices.integer(),
            1 => 1 << self.choices.below(32),
            2 => -1 << self.choices.below(32),
            3 => self.choices.pick(&INTEGERS[..EXTREMES]),
            _ => self.choices.pick(&INTEGERS),
        }
    }

    fn immediate(&mut self) -> i16 {
        self.choices.pick(&[0, 1, 1, -1, 2, 4, -4, 127, 128, -129, 1000, i16::MAX, i16::MIN])
    }

    /// Loads one of the first `count` entries of `INTEGERS`, where `count` is a power of two.
    pub fn unknown(&mut self, register: Register, count: usize) {
        self.noise(register, count.ilog2() as usize);
        emit!(
            self,
            "IAdd {register}, {register}, {register}\nIAdd {register}, {register}, {register}"
        );
        emit!(self, "Load32 {register}, {register}, integers");
    }

    /// Takes a register that holds a constant, an entry of `INTEGERS` or whatever it held.
    pub fn operand(&mut self) -> Register {
        let register = self.take();
        match self.choices.below(5) {
            0 | 1 => emit!(self, "IMov {register}, {}", self.integer()),
            2 => self.unknown(register, EXTREMES),
            3 => self.unknown(register, INTEGERS.len()),
            _ => {}
        }
        register
    }

    /// Sets a float register to an entry of `FLOATS` or to an integer, and gives its number.
    pub fn float_operand(&mut self) -> usize {
        let (float, register) = (self.choices.below(16), self.spare());
        match self.choices.below(5) {
            0 => emit!(self, "FConst F{float}, {}", self.choices.float()),
            1 => emit!(self, "IToF F{float}, {}", self.read()),
            2 => {}
            _ => {
                self.noise(register, 5);
                emit!(self, "IAdd {register}, {register}, {register}");
                emit!(self, "IAdd {register}, {register}, {register}");
                emit!(self, "FLoad F{float}, {register}, floats");
            }
        }
        float
    }

    /// Writes an instruction whose registers are from the lists, or any if a list is empty. Gives
    /// the integer register that it wrote, if any.
    fn instruction(
        &mut self,
        opcode: Opcode,
        integers: &[Register],
        floats: &[usize],
    ) -> Option<Register> {
        let (mut operands, mut result) = (Vec::new(), None);
        for operand in opcode.definition().operands {
            operands.push(match *operand {
                Operand::Register(File::Integer, Access::Read) => {
                    let is_any = integers.is_empty() || self.choices.one_in(8);
                    if is_any { self.read() } else { self.choices.pick(integers) }.to_string()
                }
                Operand::Register(File::Integer, _) => {
                    let is_any = integers.is_empty();
                    let register =
                        if is_any { self.written() } else { self.choices.pick(integers) };
                    result.insert(register).to_string()
                }
                Operand::Register(..) if floats.is_empty() => {
                    format!("F{}", self.choices.below(16))
                }
                Operand::Register(..) => format!("F{}", self.choices.pick(floats)),
                Operand::I32 => self.integer().to_string(),
                Operand::I16 => self.immediate().to_string(),
                Operand::F32 => self.choices.float().into(),
                _ => continue,
            });
        }
        emit!(self, "{} {}", opcode.definition().mnemonic, operands.join(", "));
        result
    }

    /// Writes a few instructions that touch neither memory nor the stack.
    pub fn computation(&mut self) {
        for _ in 0..=self.choices.below(3) {
            let opcodes = if self.choices.one_in(10) { &ON_FLOATS } else { &ON_INTEGERS };
            let opcode = self.choices.pick(opcodes);
            if let Some(result) = self.instruction(opcode, &[], &[])
                && self.choices.one_in(3)
            {
                self.observe(result);
            }
        }
    }

    /// Writes an instruction that a compiler may put off, or one that upsets such an instruction.
    fn copy_among(&mut self, registers: &[Register]) {
        use Opcode::*;
        let (to, from) = (self.choices.pick(registers), self.choices.pick(registers));
        match self.choices.below(12) {
            0 | 1 => emit!(self, "LoadAddr {to}, {from}, {}", self.immediate().cast_unsigned()),
            2 => emit!(self, "Load32 {to}, {}, {}", self.base, self.choices.below(16)),
            3 => emit!(self, "Store32 {from}, {}, {}", self.base, self.choices.below(16)),
            kind => {
                let cheap = [IMov, IMov, IMov, IConst, IInc, IInc, IDec, IAdd, ISub, Swap, Dup];
                let opcode = self.choices.pick(if kind < 6 { &ON_INTEGERS } else { &cheap });
                self.instruction(opcode, registers, &[]);
            }
        }
    }

    /// Copies, constants and small sums among a few registers, which overwrite each other's sources.
    pub fn copies(&mut self) {
        let mut registers = vec![self.operand(), self.take(), self.take()];
        if self.choices.one_in(6) {
            registers.push(FL);
        }
        for _ in 0..3 + self.choices.below(8) {
            match self.choices.below(12) {
                0 => {
                    let (skip, tested) = (self.label(), self.choices.pick(&registers));
                    emit!(self, "JumpIf {tested}, {skip}");
                    self.copy_among(&registers);
                    emit!(self, "{skip}:");
                }
                1 => {
                    emit!(self, "Push {}", self.choices.pick(&registers));
                    self.copy_among(&registers);
                    emit!(self, "Pop {}", self.choices.pick(&registers));
                }
                _ => self.copy_among(&registers),
            }
        }
        let unseen = self.choices.below(3);
        registers[unseen..].iter().rev().for_each(|&register| self.observe(register));
    }

    /// Writes an instruction that computes flags, and gives its operands and its result.
    fn flagged(&mut self) -> [Register; 3] {
        let (left, mut right, other) = (self.operand(), self.operand(), self.written());
        let (result, done) = (self.choices.pick(&[left, right, other, other]), self.label());
        match self.choices.below(12) {
            0..4 => {
                let divisor = self.integer();
                match self.choices.below(6) {
                    _ if self.is_wild() => emit!(self, "IMov {right}, {}", divisor & 7),
                    0 => right = self.constant,
                    1 | 2 if self.is_wild() => self.unknown(right, EXTREMES),
                    1 | 2 => emit!(self, "JumpIfNot {right}, {done}"),
                    _ => emit!(self, "IMov {right}, {}", if divisor == 0 { -1 } else { divisor }),
                }
                emit!(self, "{} {result}, {left}, {right}", self.choices.pick(&["IDiv", "IMod"]));
            }
            4 => emit!(self, "{} {result}, {left}", self.choices.pick(&["INeg", "IAbs", "INot"])),
            5 => {
                emit!(
                    self,
                    "{} {left}, {}",
                    self.choices.pick(&["IInc", "IDec"]),
                    self.immediate()
                );
                return [left, right, left];
            }
            _ => {
                right = self.choices.pick(&[right, right, right, right, left, self.constant]);
                emit!(self, "{} {result}, {left}, {right}", self.choices.pick(&FLAGGED));
            }
        }
        emit!(self, "{done}:");
        [left, if right == self.constant { left } else { right }, result]
    }

    pub fn arithmetic(&mut self) {
        let [.., result] = self.flagged();
        self.observe(result);
    }

    /// Computes flags, does something that keeps them, and then reads them.
    pub fn flags(&mut self) {
        match self.choices.below(8) {
            0 => self.overwriting(LR, |writer| {
                let routine = writer.label();
                emit!(writer, "Call {routine}");
                writer.aside(|writer| {
                    emit!(writer, "{routine}:");
                    writer.flagged();
                    emit!(writer, "Ret");
                });
            }),
            1 => {
                let (left, right) = (self.float_operand(), self.float_operand());
                let name = self.choices.pick(&["FAdd", "FSub", "FMul", "FDiv", "FMod"]);
                emit!(self, "{name} F{left}, F{left}, F{right}");
                if self.choices.one_in(2) {
                    emit!(self, "FMov F{left}, F{right}");
                }
            }
            _ => self.scope(|writer| {
                let registers = writer.flagged();
                (0..writer.choices.below(3)).for_each(|_| writer.keep_flags(registers));
            }),
        }
        let (register, skip) = (self.spare(), self.label());
        match self.choices.below(8) {
            0 => emit!(self, "IMov {register}, FL"),
            1 => emit!(self, "Push FL\nPop {register}"),
            2 => emit!(self, "JumpIfNot FL, {skip}\nIInc {register}, 1\n{skip}:"),
            3 => emit!(self, "IInc FL, {}\nIMov {register}, FL", self.immediate()),
            4 => emit!(self, "Swap {register}, FL"),
            5 => emit!(self, "ICmpLt {register}, {}, FL", self.read()),
            6 => return emit!(self, "Store8 FL, {}, {}", self.base, self.choices.below(200)),
            _ => return self.observe(FL),
        }
        self.observe(register);
    }

    /// Overwrites what the flags were computed from, or leaves the block, and mostly keeps them.
    fn keep_flags(&mut self, registers: [Register; 3]) {
        let (register, label) = (self.choices.pick(&registers), self.label());
        match self.choices.below(9) {
            _ if self.is_wild() => emit!(self, "Load8 {register}, SP, 65535"),
            0 => emit!(self, "IMov {register}, {}", self.integer()),
            1 => emit!(self, "Swap {register}, {}", self.spare()),
            2 => emit!(self, "Load16 {register}, {}, 2", self.base),
            3 => emit!(self, "LoadAddr {register}, {register}, 9"),
            4 => emit!(self, "ICmpGe {register}, {}, {}", self.read(), self.read()),
            5 => emit!(self, "Jump {label}\n.byte 255\n{label}:"),
            6 => emit!(self, "JumpIf {register}, {label}\nIDec {register}, 1\n{label}:"),
            7 => emit!(self, "IMov {register}, {label}\nPush {register}\nRet\n{label}:"),
            _ => self.overwriting(LR, |writer| {
                emit!(writer, "Call {label}");
                let reads = format!("IMov {register}, FL");
                let body = writer.choices.pick(&["Nop", &reads]);
                writer.aside(|writer| emit!(writer, "{label}:\n{body}\nRet"));
            }),
        }
    }

    pub fn floats(&mut self) {
        use Opcode::*;
        let floats = [self.float_operand(), self.float_operand(), self.choices.below(16)];
        for _ in 0..=self.choices.below(5) {
            let common = [FAdd, FSub, FMul, FDiv, FMov, FMin, FMax, FToI];
            let opcodes: &[_] = if self.choices.one_in(3) { &common } else { &ON_FLOATS };
            let opcode = self.choices.pick(opcodes);
            if let Some(result) = self.instruction(opcode, &[], &floats) {
                self.observe(result);
            }
        }
        for &float in &floats[self.choices.below(3)..] {
            self.observe_float(float);
        }
    }

    fn observe_float(&mut self, float: usize) {
        let (register, base, offset) = (self.spare(), self.base, self.choices.below(200));
        emit!(self, "FStore F{float}, {base}, {offset}\nLoad32 {register}, {base}, {offset}");
        self.observe(register);
    }

    pub fn vectors(&mut self) {
        let [first, second, third] = [(); 3].map(|()| self.choices.below(16));
        emit!(self, "VLoad V{first}, {}, {}", self.base, self.choices.below(256));
        emit!(self, "{} V{third}, V{first}, V{second}", self.choices.pick(&["VAdd", "VMul"]));
        if self.choices.one_in(2) {
            emit!(self, "VStore V{third}, {}, {}", self.base, self.choices.pick(&[1, 256, 384]));
        } else {
            emit!(self, "VDot F{second}, V{third}, V{first}");
            self.observe_float(second);
        }
    }

    /// Keeps a value in every free register, or in every float register, and then uses them all.
    pub fn pressure(&mut self) {
        if self.choices.one_in(3) {
            (0..16).for_each(|float| emit!(self, "IToF F{float}, {}", self.read()));
            self.computation();
            (1..16).for_each(|float| emit!(self, "FSub F{float}, F{float}, F{}", float - 1));
            return self.observe_float(15);
        }
        let registers: Vec<_> = (0..self.busy.count_zeros()).map(|_| self.take()).collect();
        for register in &registers {
            emit!(self, "{} {register}, {register}, {}", self.choices.pick(&FLAGGED), self.read());
        }
        (0..4).for_each(|_| self.copy_among(&registers));
        registers.iter().for_each(|&register| self.observe(register));
    }

    /// Computes in a register that has a role, and then puts its value back.
    pub fn special_register(&mut self) {
        let special = self.choices.pick(&[SP, SP, FP, self.constant]);
        self.busy |= special.bit();
        let (saved, other) = (self.take(), self.operand());
        emit!(self, "{} {saved}, {special}", self.choices.pick(&["IMov", "Swap"]));
        (0..=self.choices.below(4)).for_each(|_| self.copy_among(&[special, special, other, FL]));
        self.observe(special);
        emit!(self, "IMov {special}, {saved}");
    }
}
