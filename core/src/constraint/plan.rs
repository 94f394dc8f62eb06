//! A compiled rule: a straight line of steps, with no stack and no jumps.

use super::crypto::CryptoCheck;
use super::domain::Domain;
use super::table::Opcode;

/// Where a step finds a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operand {
    Constant(i64),
    Now,
    Input(u8),
    /// The result of the step at `index`, which is in `slot` for as long as it is needed.
    Result {
        index: u16,
        slot: u16,
    },
}

/// What a step does with its operands `a`, `b` and `c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Exp,
    Abs,
    And,
    Or,
    Xor,
    Eq,
    Neq,
    Lt,
    Gt,
    Lte,
    Gte,
    /// b ≤ a ≤ c
    Within,
    InDomain(u16),
    CheckRange,
    CheckDomain(u16),
    CheckCrypto(u16),
}

/// What a number means when a rule ends on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Meaning {
    /// It passes, even if it is 0.
    #[default]
    Number,
    /// 1 passes and 0 fails, and it is never anything else.
    Truth,
    /// The bits of a truth value joined with those of a number. Only 0 fails.
    Mixed,
}

impl Meaning {
    /// Whether 0 fails the row.
    pub fn decides(self) -> bool {
        self != Self::Number
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub action: Action,
    pub operands: [Operand; 3],
    /// Never the slot of an operand.
    pub slot: u16,
    pub meaning: Meaning,
    pub opcode: Opcode,
    /// The index of the instruction that it came from.
    pub statement: u16,
    pub line: u32,
    /// The one input that the result was worked out from, if there is just one.
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    None,
    Input(u8),
    Several,
}

#[derive(Debug, Default)]
pub(super) struct Plan {
    pub steps: Vec<Step>,
    pub domains: Vec<Domain>,
    pub crypto_checks: Vec<CryptoCheck>,
    pub slots: usize,
    /// The integer on top at the end.
    pub top: Option<Operand>,
    pub top_meaning: Meaning,
    pub reads_clock: bool,
    pub max_steps: u32,
    pub max_depth: u32,
}

impl Plan {
    pub fn heap_size(&self) -> usize {
        let domains = self.domains.iter().map(Domain::heap_size).sum::<usize>();
        size_of_val(&*self.steps) + size_of_val(&*self.crypto_checks) + domains
    }

    /// The step whose result `operand` is.
    pub fn source(&self, operand: Operand) -> Option<&Step> {
        self.steps.get(operand.step()?)
    }

    pub fn meaning(&self, operand: Operand) -> Meaning {
        self.source(operand).map_or(Meaning::Number, |step| step.meaning)
    }
}

impl Operand {
    /// The index of the step whose result this is.
    pub fn step(self) -> Option<usize> {
        if let Self::Result { index, .. } = self { Some(index.into()) } else { None }
    }
}

impl Action {
    /// The result, or none for a trap. This defines arithmetic; `lanes` must agree with it.
    #[inline(always)]
    pub fn apply(self, [a, b, c]: [i64; 3], domains: &[Domain]) -> Option<i64> {
        let truth = |holds: bool| Some(i64::from(holds));
        match self {
            Self::Add => a.checked_add(b),
            Self::Sub => a.checked_sub(b),
            Self::Mul => a.checked_mul(b),
            Self::Div => a.checked_div(b),
            Self::Mod => (b != 0).then(|| a.wrapping_rem(b)),
            Self::Exp => power(a, b),
            Self::Abs => a.checked_abs(),
            Self::And => Some(a & b),
            Self::Or => Some(a | b),
            Self::Xor => Some(a ^ b),
            Self::Eq => truth(a == b),
            Self::Neq => truth(a != b),
            Self::Lt => truth(a < b),
            Self::Gt => truth(a > b),
            Self::Lte => truth(a <= b),
            Self::Gte => truth(a >= b),
            Self::Within => truth(b <= a && a <= c),
            Self::InDomain(domain) => truth(domains[usize::from(domain)].contains(a)),
            Self::CheckRange => (b <= a && a <= c).then_some(0),
            Self::CheckDomain(domain) => domains[usize::from(domain)].contains(a).then_some(0),
            Self::CheckCrypto(_) => {
                unreachable!("a hash or a signature needs bytes, so its caller checks it")
            }
        }
    }
}

fn power(base: i64, exponent: i64) -> Option<i64> {
    // Beyond 64, only -1, 0 and 1 have a power, and that depends on the parity alone.
    let exponent = if exponent > 64 { 64 + (exponent & 1) } else { exponent };
    base.checked_pow(exponent.try_into().ok()?)
}
