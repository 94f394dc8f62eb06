//! Statements that use memory and the stack, right up to the edges of what they may touch.

use super::values::{COMPARISONS, INTEGERS};
use super::writer::{FL, FP, Frame, LR, Register, SP, Writer};
use super::{AREA, BEFORE, GAP};

/// The mnemonics of a load and a store, their register's letter, and their width.
const ACCESSES: [(&str, &str, char, i64); 9] = [
    ("Load8", "Store8", 'R', 1),
    ("Load8", "Store8", 'R', 1),
    ("Load16", "Store16", 'R', 2),
    ("Load32", "Store32", 'R', 4),
    ("Load32", "Store32", 'R', 4),
    ("Load32", "Store32", 'R', 4),
    ("Load64", "Store64", 'R', 8),
    ("FLoad", "FStore", 'F', 4),
    ("VLoad", "VStore", 'V', 256),
];

/// Memory that statements may use.
struct Area {
    origin: Origin,
    /// The distance from the origin to the first byte.
    start: i64,
    size: i64,
    is_writable: bool,
}

enum Origin {
    Zero,
    Label(String),
    Register(Register),
}

/// An index in a register, with every value that it can have. Knowing them lets an access reach
/// exactly to an edge, or one byte beyond, whatever a compiler makes of the index's range.
struct Index {
    register: Register,
    values: Vec<i32>,
    /// Where to go when a test of the index fails.
    skip: String,
}

impl Index {
    fn bounds(&self) -> (i64, i64) {
        let values = || self.values.iter().map(|&value| i64::from(value));
        (values().min().unwrap(), values().max().unwrap())
    }
}

fn compute(mnemonic: &str, left: i32, right: i32) -> i32 {
    let count = right.cast_unsigned();
    match mnemonic {
        "IAdd" => left.wrapping_add(right),
        "ISub" => left.wrapping_sub(right),
        "IMul" => left.wrapping_mul(right),
        "IDiv" => left.wrapping_div(right),
        "IMod" => left.wrapping_rem(right),
        "IAnd" => left & right,
        "IOr" => left | right,
        "IXor" => left ^ right,
        "IShl" => left.wrapping_shl(count),
        "IShr" => left.wrapping_shr(count),
        "IShrU" => left.cast_unsigned().wrapping_shr(count).cast_signed(),
        "IMin" => left.min(right),
        "IMax" => left.max(right),
        "INeg" => left.wrapping_neg(),
        "IAbs" => left.wrapping_abs(),
        "INot" => !left,
        "ICmpEq" => (left == right).into(),
        "ICmpNe" => (left != right).into(),
        "ICmpLt" => (left < right).into(),
        "ICmpLe" => (left <= right).into(),
        "ICmpGt" => (left > right).into(),
        "ICmpGe" => (left >= right).into(),
        _ => unreachable!("{mnemonic} is never applied to an index"),
    }
}

#[expect(clippy::cast_possible_truncation, reason = "registers wrap")]
fn wrapped(value: i64) -> i32 {
    value as i32
}

impl Writer<'_> {
    fn locals(&self) -> Area {
        let size = self.frame_size;
        let (register, start, size) = match self.frame {
            Frame::Outermost | Frame::Empty => (self.base, 0, AREA),
            Frame::Stack | Frame::StackAndFreePointer => (SP, self.pushed, size),
            Frame::PointerBelow => (FP, 0, size),
            Frame::PointerAbove => (FP, -size, size),
        };
        Area { origin: Origin::Register(register), start, size, is_writable: true }
    }

    fn area(&mut self) -> Area {
        let (origin, start, size) = match self.choices.below(10) {
            0 => return self.locals(),
            1 => (Origin::Register(self.base), 0, AREA),
            2 => (Origin::Zero, BEFORE, AREA),
            3 => (Origin::Label("after".into()), 0, AREA),
            4 => (Origin::Label("end".into()), 64, AREA),
            5 if self.gaps > 0 => {
                (Origin::Label(format!("gap{}", self.choices.below(self.gaps))), 0, GAP)
            }
            5..8 => (Origin::Zero, self.memory_size - AREA, AREA),
            _ => {
                let size = self.memory_size;
                return Area { origin: Origin::Zero, start: 0, size, is_writable: false };
            }
        };
        Area { origin, start, size, is_writable: true }
    }

    fn access(&mut self, kind: usize, is_store: bool, base: Register, offset: i64) {
        let (load, store, letter, _) = ACCESSES[kind];
        let register = if is_store || letter != 'R' { self.read() } else { self.written() };
        emit!(
            self,
            "{} {letter}{}, {base}, {offset}",
            if is_store { store } else { load },
            register.0
        );
        // Adding to the hash would overwrite a base that is `FL`.
        if !is_store && letter == 'R' && base != FL && !self.choices.one_in(3) {
            self.observe(register);
        }
    }

    /// Loads and stores local or global variables.
    pub fn variable(&mut self) {
        let area = if self.choices.one_in(3) { self.area() } else { self.locals() };
        let (base, start) = match area.origin {
            Origin::Register(register) if area.start >= 0 => (register, area.start),
            ref origin => {
                let base = self.take();
                match origin {
                    Origin::Zero => emit!(self, "IMov {base}, {}", area.start),
                    Origin::Label(label) => emit!(self, "IMov {base}, {label} + {}", area.start),
                    Origin::Register(from) => {
                        emit!(self, "IMov {base}, {from}\nIInc {base}, {}", area.start);
                    }
                }
                (base, 0)
            }
        };
        for _ in 0..=self.choices.below(4) {
            let kind = self.choices.below(ACCESSES.len() - 1);
            let last = area.size.min(AREA) - ACCESSES[kind].3;
            let any = self.below(last + 1);
            let offset = self.choices.pick(&[0, last, any, any % 16, any & 12, any & !3]);
            let is_store = area.is_writable && self.choices.one_in(2);
            self.access(kind, is_store, base, start + offset);
        }
    }

    fn index(&mut self) -> Index {
        let (register, skip) = (self.take(), self.label());
        self.unknown(register, INTEGERS.len());
        let mut index = Index { register, values: INTEGERS.to_vec(), skip };
        if self.choices.one_in(4) {
            let (bits, mask) = self.choices.pick(&[(8, 0xFF), (16, 0xFFFF)]);
            emit!(self, "Push {register}\nLoad{bits} {register}, SP, 0\nIInc SP, 4");
            index.values.iter_mut().for_each(|value| *value &= mask);
        }
        for _ in 0..self.choices.below(4) {
            match self.choices.below(8) {
                0 | 1 => self.scope(|writer| writer.test_index(&mut index)),
                2 => {
                    // The ranges of two paths meet.
                    let (over, before) = (self.label(), index.values.clone());
                    self.scope(|writer| {
                        let tested = writer.take();
                        writer.noise(tested, 1);
                        emit!(writer, "JumpIf {tested}, {over}");
                    });
                    self.change_index(&mut index);
                    emit!(self, "{over}:");
                    index.values.extend(before);
                }
                _ => self.change_index(&mut index),
            }
        }
        // A compiler may also use the range to simplify a division, a comparison or the flags.
        match self.choices.below(6) {
            0 => self.observe(FL),
            1 | 2 => self.observe(register),
            _ => {}
        }
        index
    }

    fn apply(&mut self, index: &mut Index, mnemonic: &str, constant: i32) {
        let (register, other) = (index.register, self.spare());
        emit!(self, "IMov {other}, {constant}\n{mnemonic} {register}, {register}, {other}");
        index.values.iter_mut().for_each(|value| *value = compute(mnemonic, *value, constant));
    }

    fn change_index(&mut self, index: &mut Index) {
        let (register, constant) = (index.register, self.integer());
        let mnemonic = self.choices.pick(&[
            "IAdd", "ISub", "IMul", "IDiv", "IMod", "IAnd", "IAnd", "IOr", "IXor", "IShl", "IShr",
            "IShrU", "IMin", "IMax", "INeg", "IAbs", "INot", "ICmpLt",
        ]);
        let is_division = matches!(mnemonic, "IDiv" | "IMod");
        if !is_division && self.choices.one_in(4) {
            let other = self.spare();
            emit!(self, "IMov {other}, {constant}\n{mnemonic} {register}, {other}, {register}");
            index.values.iter_mut().for_each(|value| *value = compute(mnemonic, constant, *value));
        } else {
            self.apply(index, mnemonic, if is_division && constant == 0 { 3 } else { constant });
        }
    }

    /// Skips the accesses unless the index passes a comparison with one of its own values.
    fn test_index(&mut self, index: &mut Index) {
        let (register, tested, limit) =
            (index.register, self.take(), self.choices.pick(&index.values));
        let mnemonic = format!("ICmp{}", self.choices.pick(&COMPARISONS));
        let is_swapped = self.choices.one_in(2);
        let (left, right) = if is_swapped { (tested, register) } else { (register, tested) };
        emit!(self, "IMov {tested}, {limit}\n{mnemonic} {tested}, {left}, {right}");
        let outcome = |&value: &i32| {
            let (left, right) = if is_swapped { (limit, value) } else { (value, limit) };
            compute(&mnemonic, left, right)
        };
        let wanted = outcome(&self.choices.pick(&index.values));
        if self.choices.one_in(4) {
            // The comparison then says nothing about the index.
            self.change_index(index);
        } else {
            index.values.retain(|value| outcome(value) == wanted);
        }
        emit!(
            self,
            "{} {tested}, {}",
            if wanted == 0 { "JumpIf" } else { "JumpIfNot" },
            index.skip
        );
    }

    /// Makes the index's greatest value at most `span` above its least.
    fn narrow(&mut self, index: &mut Index, span: i64) {
        let (least, greatest) = index.bounds();
        if greatest - least <= span {
            return;
        }
        let bits = self.below(i64::from((span + 1).ilog2()) + 1);
        match self.choices.below(6) {
            0 if bits > 0 => self.apply(index, "IShrU", wrapped(32 - bits)),
            1 if bits > 0 => self.apply(index, "IShr", wrapped(32 - bits)),
            2 => self.apply(index, "IMod", wrapped(span / 2 + 1)),
            3 => {
                self.apply(index, "IMax", 0);
                self.apply(index, "IMin", wrapped(span));
            }
            4 => self.apply(index, "IAnd", wrapped(span)),
            _ => self.apply(index, "IAnd", (1 << bits) - 1),
        }
    }

    /// Adds to a register so that `distance` from the origin is added in all, and gives the part
    /// that is left for the offset. A large offset makes the base negative in low memory.
    fn aim(&mut self, register: Register, origin: &Origin, distance: i64, least: i64) -> i64 {
        let is_direct = (0..65_000).contains(&distance) && !self.choices.one_in(4);
        let offset = match origin {
            Origin::Zero | Origin::Register(_) if is_direct && least.abs() < 1 << 30 => distance,
            _ => self.choices.pick(&[0, 0, 1, 200, 40_000, 65_000]),
        };
        let (rest, other) = (wrapped(distance - offset), self.spare());
        match origin {
            Origin::Label(label) => {
                emit!(self, "IMov {other}, {label} {rest:+}\nIAdd {register}, {other}, {register}");
            }
            _ if rest == 0 => {}
            _ if i16::try_from(rest).is_ok() => emit!(self, "IInc {register}, {rest}"),
            _ if u16::try_from(rest).is_ok() => {
                emit!(self, "LoadAddr {register}, {register}, {rest}")
            }
            _ => emit!(self, "IMov {other}, {rest}\nIAdd {register}, {register}, {other}"),
        }
        if let Origin::Register(base) = origin {
            emit!(self, "IAdd {register}, {register}, {base}");
        }
        offset
    }

    /// Several accesses from one computed base, of which one can touch an edge of its area.
    pub fn indexed_accesses(&mut self) {
        let area = self.area();
        self.accesses_in(&area, false);
    }

    /// As `indexed_accesses`, but for some values of the index an access is outside memory.
    pub fn stray_accesses(&mut self) {
        let is_writable = self.choices.one_in(3);
        let size = if is_writable { AREA } else { self.memory_size };
        let start = self.memory_size - size;
        self.accesses_in(&Area { origin: Origin::Zero, start, size, is_writable }, true);
    }

    fn accesses_in(&mut self, area: &Area, is_wild: bool) {
        let mut index = self.index();
        let has_vectors = area.size >= AREA && self.choices.one_in(12);
        let mut accesses: Vec<_> = (0..self.choices.pick(&[1, 1, 2, 3, 6]))
            .map(|_| {
                let kind = self.choices.below(ACCESSES.len() - usize::from(!has_vectors));
                (kind, self.below(area.size.min(40) - 7))
            })
            .collect();
        let lowest = accesses.iter().map(|access| access.1).min().unwrap();
        accesses.iter_mut().for_each(|access| access.1 -= lowest);
        let reach = accesses.iter().map(|&(kind, at)| at + ACCESSES[kind].3).max().unwrap();
        let mut offset = 0;
        // An index that is left as it is can be anywhere, so it is only for loads.
        if !(is_wild && !area.is_writable && self.choices.one_in(4)) {
            self.narrow(&mut index, area.size - reach);
            let (least, greatest) = index.bounds();
            let distance = if self.choices.one_in(if area.is_writable { 4 } else { 2 }) {
                area.start - least - i64::from(is_wild && !area.is_writable)
            } else {
                area.start + area.size - reach - greatest + i64::from(is_wild)
            };
            offset = self.aim(index.register, &area.origin, distance, least);
        }
        let mut base = index.register;
        if accesses.len() == 1 && self.choices.one_in(8) {
            emit!(self, "IMov FL, {base}");
            base = FL;
        }
        for (kind, at) in accesses {
            let is_store = area.is_writable && self.choices.one_in(2);
            self.access(kind, is_store, base, offset + at);
            match self.choices.below(10) {
                _ if base == FL => {}
                0 => {
                    emit!(self, "IDec {base}, 4");
                    offset += 4;
                }
                1 if offset >= 8 => {
                    emit!(self, "LoadAddr {base}, {base}, 8");
                    offset -= 8;
                }
                2 => emit!(self, "Push {base}\nIMov {base}, 0\nPop {base}"),
                3 => self.computation(),
                4 => emit!(self, "JumpIf {}, {}", self.read(), index.skip),
                _ => {}
            }
        }
        emit!(self, "{}:", index.skip);
    }

    /// A loop that walks a pointer up to the end of memory, or down to its start.
    pub fn sweep(&mut self) {
        let (pointer, limit, again) = (self.take(), self.take(), self.label());
        let kind = self.choices.below(ACCESSES.len() - 1);
        let (width, count) = (ACCESSES[kind].3, 1 + self.affordable(6).min(40));
        let length = width * (1 + self.below(count.try_into().unwrap()));
        let (beyond, is_upward) = (i64::from(self.may_overstep()), !self.choices.one_in(3));
        let (first, last, step, test) = if is_upward {
            let end = self.memory_size + beyond;
            (end - length, end, width, self.choices.pick(&["ICmpLt", "ICmpNe"]))
        } else {
            (length - width - beyond, -beyond, -width, "ICmpGe")
        };
        emit!(self, "IMov {pointer}, {first}\nIMov {limit}, {last}\n{again}:");
        let is_store = is_upward && self.choices.one_in(2);
        self.access(kind, is_store, pointer, 0);
        let tested = self.written();
        emit!(self, "IInc {pointer}, {step}\n{test} {tested}, {pointer}, {limit}");
        emit!(self, "JumpIf {tested}, {again}");
        self.cost += 3 * count * self.repeats;
    }

    /// Pushes words, changes or reads them by other means, and pops them.
    pub fn stack_traffic(&mut self) {
        let words = 1 + self.below(6);
        (0..words).for_each(|_| emit!(self, "Push {}", self.read()));
        for _ in 0..self.choices.below(3) {
            let (pointer, kind) = (self.spare(), self.choices.below(6));
            let (offset, is_store) = (self.below(4 * words - 3), !self.choices.one_in(3));
            match self.choices.below(6) {
                0 => emit!(self, "Push SP\nPop {pointer}"),
                1 => emit!(self, "StackAlloc {pointer}, 0"),
                2 => emit!(self, "IMov {pointer}, SP\nPush SP\nPush {pointer}\nPop SP"),
                // Only memory tells that this pointer is `SP`.
                3 => emit!(
                    self,
                    "Store32 SP, {0}, 8\nIMov {pointer}, SP\nLoad32 {pointer}, {0}, 8",
                    self.base
                ),
                _ => {
                    self.access(kind, is_store, SP, offset);
                    continue;
                }
            }
            self.access(kind, is_store, pointer, offset);
        }
        for _ in 0..words {
            let register = self.written();
            emit!(self, "Pop {register}");
            if self.choices.one_in(2) {
                self.observe(register);
            }
        }
    }

    /// Moves the stack to the end of the image or of memory, and fills or empties it exactly.
    pub fn moved_stack(&mut self) {
        self.overwriting(LR, |writer| {
            let (saved, words) = (writer.take(), 1 + writer.below(5));
            let is_wild = writer.may_overstep();
            let beyond = if is_wild { writer.choices.pick(&[1, 1, 3, 4]) } else { 0 };
            let (top, pushes) = match writer.choices.below(5) {
                0 | 1 => (format!("end + {}", 4 * words - beyond), words),
                2 => ((writer.memory_size + beyond).to_string(), words),
                3 => ((writer.memory_size - 4 * words + beyond).to_string(), 0),
                _ => ((-beyond).to_string(), 0),
            };
            emit!(writer, "IMov {saved}, SP\nIMov SP, {top}");
            for push in 1..=pushes {
                if push == pushes && !is_wild && writer.choices.one_in(2) {
                    let next = writer.label();
                    emit!(writer, "Call {next}\n{next}:");
                } else if writer.choices.one_in(6) {
                    emit!(writer, "StackAlloc {}, 4", writer.written());
                } else {
                    emit!(writer, "Push {}", writer.read());
                }
            }
            for _ in 0..words {
                let register = writer.written();
                emit!(writer, "Pop {register}");
                writer.observe(register);
            }
            emit!(writer, "IMov SP, {saved}");
        });
    }
}
