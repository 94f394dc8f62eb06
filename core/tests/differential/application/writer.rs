//! What the parts of the generator share: the text so far, the registers in use, and the mix of
//! statements.

use std::fmt;

use super::AREA;
use crate::generate::Choices;

macro_rules! emit {
    ($writer:ident, $($format:tt)*) => {{
        let lines = format!($($format)*);
        $writer.write(&lines)
    }};
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Register(pub u8);

pub const SP: Register = Register(11);
pub const FP: Register = Register(12);
pub const FL: Register = Register(13);
pub const TP: Register = Register(14);
pub const LR: Register = Register(15);

impl Register {
    pub fn bit(self) -> u16 {
        1 << self.0
    }
}

impl fmt::Display for Register {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "R{}", self.0)
    }
}

/// How the code being written finds its local variables, and how it returns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Frame {
    /// The code has no local variables, and must not return.
    Outermost,
    /// The function has no local variables.
    Empty,
    /// The variables are found from `SP`.
    Stack,
    /// As `Stack`, and the function has saved `FP` so as to use it like any other register.
    StackAndFreePointer,
    /// `FP` points at the lowest variable.
    PointerBelow,
    /// `FP` points just above the variables.
    PointerAbove,
}

pub struct Writer<'a> {
    pub choices: Choices<'a>,
    /// The bytes of code that are wanted.
    pub size: usize,
    pub memory_size: i64,
    /// The bytes that the stack has at least.
    pub stack_size: usize,
    /// One statement in this many may fault, if any may.
    pub calm: Option<usize>,
    /// A statement that rewrites code does so once in two to this power of its runs.
    pub rewriting_rarity: usize,
    /// One jump or call in this many has the long form without needing it, if any has.
    long_forms: Option<usize>,
    /// The statements that contain no others, each as often as it is likely.
    plain: Vec<fn(&mut Self)>,
    /// The statements that contain others, each as often as it is likely.
    nesting: Vec<fn(&mut Self)>,

    /// The register that results are added to.
    pub hash: Register,
    /// A register that points at an area of data, and rarely changes.
    pub base: Register,
    /// A register that is never 0, and rarely changes.
    pub constant: Register,
    /// A bit for each register that statements must leave as it is.
    pub busy: u16,

    text: String,
    /// The text that goes after the current function.
    nearby: String,
    /// The text that goes to one place for the whole application.
    pub distant: String,
    labels: usize,
    pub instructions: usize,
    pub gaps: usize,
    pub patches: usize,
    /// The estimated cycles of a call of each function so far.
    pub costs: Vec<usize>,

    pub frame: Frame,
    /// The bytes of the current function's local variables.
    pub frame_size: i64,
    /// The bytes on the stack below the local variables.
    pub pushed: i64,
    /// The estimated cycles of the current function so far.
    pub cost: usize,
    /// The cost beyond which the current function gets no more calls and long loops.
    pub allowance: usize,
    /// How often the code being written runs in one call of its function.
    pub repeats: usize,
    /// The count of instructions at which the current function is long enough.
    limit: usize,
    depth: usize,
}

impl<'a> Writer<'a> {
    pub fn new(mut choices: Choices<'a>, size: usize, is_wild: bool) -> Self {
        let stack_size = choices.pick(&[24_000, 24_000, 100_000, 400_000]);
        let least = 2 * size + 16_000 + stack_size;
        let memory_size = choices.pick(&[least, least + 1, least + 7, least.next_power_of_two()]);
        let mut ordinary = vec![0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, TP.0];
        let [hash, base, constant] =
            [(); 3].map(|()| Register(ordinary.remove(choices.below(ordinary.len()))));
        let calm = is_wild.then(|| choices.pick(&[60, 12, 3]));
        let (mut plain, nesting) = Self::mix(&mut choices);
        if is_wild {
            let faulting = [Self::stray_accesses, Self::stray_accesses, Self::moved_stack];
            plain.extend(faulting.repeat(choices.pick(&[0, 1, 3, 8])));
        }
        Self {
            size,
            memory_size: memory_size.try_into().unwrap(),
            stack_size,
            calm,
            rewriting_rarity: choices.pick(&[12, 12, 8, 4, 0]),
            long_forms: choices.pick(&[None, None, Some(20), Some(2)]),
            choices,
            plain,
            nesting,
            hash,
            base,
            constant,
            busy: 0,
            text: String::new(),
            nearby: String::new(),
            distant: String::new(),
            labels: 0,
            instructions: 0,
            gaps: 0,
            patches: 0,
            costs: Vec::new(),
            frame: Frame::Outermost,
            frame_size: 0,
            pushed: 0,
            cost: 0,
            allowance: 0,
            repeats: 1,
            limit: 0,
            depth: 0,
        }
    }

    /// Leaves out some kinds of statement and favours others, since a kind that makes an engine
    /// give up would otherwise hide the rest.
    #[expect(clippy::type_complexity, reason = "two lists of the same functions")]
    fn mix(choices: &mut Choices<'_>) -> (Vec<fn(&mut Self)>, Vec<fn(&mut Self)>) {
        let mut plain: Vec<fn(&mut Self)> = vec![Self::computation, Self::variable, Self::call];
        let mut nesting: Vec<fn(&mut Self)> = vec![Self::branch, Self::repetition];
        let mut add = |list: &mut Vec<_>, factors: &[usize], kinds: &[(usize, fn(&mut Self))]| {
            for &(weight, kind) in kinds {
                list.extend(std::iter::repeat_n(kind, weight * choices.pick(factors)));
            }
        };
        let (usual, unusual) = ([1, 1, 1, 1, 0, 4], [0, 0, 0, 1]);
        add(
            &mut plain,
            &usual,
            &[
                (6, Self::computation),
                (8, Self::variable),
                (10, Self::call),
                (5, Self::copies),
                (4, Self::arithmetic),
                (4, Self::flags),
                (4, Self::floats),
                (1, Self::pressure),
                (1, Self::special_register),
                (7, Self::indexed_accesses),
                (1, Self::sweep),
                (2, Self::stack_traffic),
                (2, Self::select),
                (1, Self::early_return),
            ],
        );
        add(
            &mut plain,
            &unusual,
            &[
                (2, Self::vectors),
                (3, Self::odd_return),
                (1, Self::long_jump),
                (1, Self::coroutine),
                (2, Self::moved_stack),
                (1, Self::overlapping_instructions),
                (3, Self::rewrite),
                (1, Self::rare_change),
                (4, Self::message),
            ],
        );
        add(
            &mut nesting,
            &usual,
            &[
                (6, Self::branch),
                (3, Self::repetition),
                (2, Self::switch),
                (1, Self::cold_path),
                (1, Self::saved_register),
                (1, Self::shallow_recursion),
            ],
        );
        (plain, nesting)
    }

    pub fn write(&mut self, lines: &str) {
        for line in lines.lines() {
            let (mnemonic, operands) = line.split_at(line.find(' ').unwrap_or(line.len()));
            if !mnemonic.starts_with('.') && !mnemonic.ends_with(':') {
                self.instructions += 1;
                self.cost += self.repeats;
            }
            self.text += mnemonic;
            // Code that needs the short form writes `JNZ`.
            if matches!(mnemonic, "Jump" | "JumpIf" | "JumpIfNot" | "Call" | "ADelegate")
                && self.long_forms.is_some_and(|odds| self.choices.one_in(odds))
            {
                self.text += "Long";
            }
            self.text += operands;
            self.text.push('\n');
        }
    }

    /// Gives the text that `body` writes, which can go anywhere in the application.
    pub fn piece(&mut self, body: fn(&mut Self)) -> String {
        self.begin(0, 0);
        body(self);
        std::mem::take(&mut self.text) + &std::mem::take(&mut self.nearby)
    }

    /// Starts a function of about `length` instructions.
    pub fn begin(&mut self, length: usize, allowance: usize) {
        self.busy = self.fixed();
        (self.cost, self.allowance, self.limit) = (0, allowance, self.instructions + length);
    }

    /// Writes `body` out of line: after the current function, or far from it.
    pub fn aside(&mut self, body: impl FnOnce(&mut Self)) {
        let outer = std::mem::take(&mut self.text);
        self.scope(body);
        let text = std::mem::replace(&mut self.text, outer);
        *(if self.choices.one_in(4) { &mut self.distant } else { &mut self.nearby }) += &text;
    }

    /// Writes a table of addresses out of line, and gives its label.
    pub fn table(&mut self, entries: impl Iterator<Item = String>) -> String {
        let table = self.label();
        let words = entries.collect::<Vec<_>>().join(", ");
        self.aside(|writer| emit!(writer, "{table}: .word {words}"));
        table
    }

    pub fn label(&mut self) -> String {
        self.labels += 1;
        format!("l{}", self.labels)
    }

    pub fn has_room(&self) -> bool {
        self.instructions < self.limit
    }

    /// How many times the current function can afford to spend `cycles` here.
    pub fn affordable(&self, cycles: usize) -> usize {
        self.allowance.saturating_sub(self.cost) / (self.repeats * cycles)
    }

    pub fn is_wild(&mut self) -> bool {
        self.calm.is_some_and(|odds| self.choices.one_in(odds))
    }

    /// Whether a statement that goes up to an edge goes beyond it.
    pub fn may_overstep(&mut self) -> bool {
        self.calm.is_some() && self.choices.one_in(2)
    }

    pub fn below(&mut self, limit: i64) -> i64 {
        self.choices.below(limit.try_into().unwrap()).try_into().unwrap()
    }

    pub fn statement(&mut self) {
        // A statement that nests holds two registers at most, and any statement needs six at most.
        let can_nest = self.depth < 4 && self.has_room() && self.busy.count_zeros() >= 8;
        let kinds = if can_nest && self.choices.one_in(3) { &self.nesting } else { &self.plain };
        let kind = self.choices.pick(kinds);
        self.depth += 1;
        self.scope(kind);
        self.depth -= 1;
        if self.is_wild() && self.choices.one_in(8) {
            self.scope(Self::accident);
        }
    }

    pub fn statements(&mut self) {
        self.statement();
        for _ in 0..self.choices.below(3) {
            if self.has_room() {
                self.statement();
            }
        }
    }

    /// Frees, after `body`, the registers that it took.
    pub fn scope(&mut self, body: impl FnOnce(&mut Self)) {
        let busy = self.busy;
        body(self);
        self.busy = busy;
    }

    /// The registers that no function takes for itself without saving them.
    pub fn fixed(&self) -> u16 {
        [SP, FP, FL, self.hash, self.base, self.constant].iter().map(|each| each.bit()).sum()
    }

    fn one_of(&mut self, mut registers: u16) -> Register {
        for _ in 0..self.choices.below(registers.count_ones().try_into().unwrap()) {
            registers &= registers - 1;
        }
        Register(registers.trailing_zeros().try_into().unwrap())
    }

    /// A free register, for a value that is used at once.
    pub fn spare(&mut self) -> Register {
        self.one_of(!self.busy)
    }

    /// A free register, which stays busy until the end of the scope.
    pub fn take(&mut self) -> Register {
        let register = self.spare();
        self.busy |= register.bit();
        register
    }

    /// A free register or `FL`.
    pub fn written(&mut self) -> Register {
        self.one_of(!self.busy | FL.bit())
    }

    /// Any register but the hash, which would cancel itself if it were added to itself.
    pub fn read(&mut self) -> Register {
        self.one_of(!self.hash.bit())
    }

    pub fn push(&mut self, register: Register) {
        emit!(self, "Push {register}");
        self.pushed += 4;
    }

    pub fn pop(&mut self, register: Register) {
        emit!(self, "Pop {register}");
        self.pushed -= 4;
    }

    /// Lets the instructions of `body` overwrite a register, which nothing there can take.
    pub fn overwriting(&mut self, register: Register, body: impl FnOnce(&mut Self)) {
        let is_busy = self.busy & register.bit() != 0;
        if is_busy {
            self.push(register);
        }
        self.scope(|writer| {
            writer.busy |= register.bit();
            body(writer);
        });
        if is_busy {
            self.pop(register);
        }
    }

    pub fn observe(&mut self, register: Register) {
        emit!(self, "IAdd {0}, {0}, {register}", self.hash);
    }

    /// Sets a register to a number of up to 32 bits that no compiler can foresee.
    pub fn noise(&mut self, register: Register, bits: usize) {
        let hash = self.hash;
        emit!(self, "IMov {register}, 0x9E3779B1\nIMul {hash}, {hash}, {register}");
        emit!(self, "IInc {hash}, 12345");
        emit!(self, "IMov {register}, {}\nIShrU {register}, {hash}, {register}", 32 - bits);
    }

    /// Runs `body` once in two to the power of `bits` times.
    pub fn sometimes(&mut self, bits: usize, body: impl FnOnce(&mut Self)) {
        let skip = self.label();
        if bits > 0 {
            let register = self.spare();
            self.noise(register, bits);
            emit!(self, "JumpIf {register}, {skip}");
        }
        self.scope(body);
        emit!(self, "{skip}:");
    }

    pub fn change_base(&mut self) {
        let top = (self.memory_size - AREA).to_string();
        let area =
            self.choices.pick(&[&super::BEFORE.to_string(), "after", "end + 64", &top]).to_owned();
        emit!(self, "IMov {}, {area}", self.base);
    }

    pub fn change_constant(&mut self) {
        let value = self.integer();
        emit!(self, "IMov {}, {}", self.constant, if value == 0 { 1 } else { value });
    }

    pub fn rare_change(&mut self) {
        let change = self.choices.pick(&[Self::change_base, Self::change_constant]);
        let bits = self.choices.pick(&[6, 10, 13]);
        self.sometimes(bits, change);
    }
}
