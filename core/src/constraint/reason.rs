//! Why a row fails, in words. The row is run again, keeping every step's result.

use std::fmt::{self, Display};

use super::Constraint;
use super::check::Row;
use super::plan::{Action, Operand, Origin, Step};
use super::seal::{Message, Seal, Signed, digest};
use super::table::Opcode;

/// The most comparisons that a reason cites, and the most steps that are searched for them.
const MAX_FACTS: usize = 4;
const MAX_VISITS: usize = 1 << 17;
const MAX_LISTED_VALUES: usize = 8;

/// Why a row does not pass.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The value, and the bound that it broke.
    pub reason: String,
    /// The line of the instruction that trapped, or of the first comparison that is to blame.
    pub line: u32,
}

/// The row must fail.
pub(super) fn explain(rule: &Constraint, row: Row<'_>) -> Failure {
    let plan = rule.plan();
    let mut run = Run { rule, row, results: Vec::with_capacity(plan.steps.len()) };
    for step in &plan.steps {
        match row.run(plan, step, |index, _| run.results[index]) {
            Some(result) => run.results.push(result),
            None => return Failure { reason: run.trap(step), line: step.line },
        }
    }
    let blamed = run.blame(plan.top.expect("a row that does not trap fails by its top"));
    let mut reason = run.fact(blamed[0]);
    for &step in blamed.iter().take(MAX_FACTS).skip(1) {
        reason = format!("{reason}, and {}", run.fact(step));
    }
    if blamed.len() > MAX_FACTS {
        reason += ", and more";
    }
    Failure { reason, line: plan.steps[blamed[0]].line }
}

struct Run<'a> {
    rule: &'a Constraint,
    row: Row<'a>,
    results: Vec<i64>,
}

/// A number with its source: `age (17)`, `36000 (from amount)` or `120`.
struct Shown<'a> {
    value: i64,
    name: Option<&'a str>,
    is_derived: bool,
}

impl Display for Shown<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name {
            None => self.value.fmt(out),
            Some(name) if self.is_derived => write!(out, "{} (from {name})", self.value),
            Some(name) => write!(out, "{name} ({})", self.value),
        }
    }
}

impl Run<'_> {
    fn value(&self, operand: Operand) -> i64 {
        self.row.read(operand, |index, _| self.results[index])
    }

    fn name(&self, input: u8) -> &str {
        self.rule.inputs()[usize::from(input)].name()
    }

    fn show(&self, operand: Operand) -> Shown<'_> {
        let name = match operand {
            Operand::Constant(_) => None,
            Operand::Now => Some("now"),
            Operand::Input(input) => Some(self.name(input)),
            Operand::Result { index, .. } => match self.step(index.into()).origin {
                Origin::Input(input) => Some(self.name(input)),
                _ => None,
            },
        };
        let is_derived = matches!(operand, Operand::Result { .. });
        Shown { value: self.value(operand), name, is_derived }
    }

    fn step(&self, index: usize) -> &Step {
        &self.rule.plan().steps[index]
    }

    /// The index of the step that gave this truth value, if it is one.
    fn truth(&self, operand: Operand) -> Option<usize> {
        let Operand::Result { index, .. } = operand else { return None };
        Some(index.into()).filter(|&index| self.step(index).is_truth)
    }

    /// The comparisons that decided a truth value. There is at least one.
    fn blame(&self, truth: Operand) -> Vec<usize> {
        let (mut blamed, mut open) = (Vec::new(), Vec::from_iter(self.truth(truth)));
        for _ in 0..MAX_VISITS {
            let Some(index) = open.pop().filter(|_| blamed.len() <= MAX_FACTS) else { break };
            let (step, result) = (self.step(index), self.results[index]);
            match (step.action, self.truth(step.operands[0]), self.truth(step.operands[1])) {
                // One side is enough to make `AND` false, or `OR` true.
                (Action::And | Action::Or, Some(a), Some(b))
                    if (step.action == Action::Or) == (result == 1) =>
                {
                    open.push(if self.results[a] == result { a } else { b });
                }
                (Action::And | Action::Or | Action::Xor, Some(a), Some(b)) => open.extend([b, a]),
                (_, Some(a), _) if step.opcode == Opcode::IsZero => open.push(a),
                _ if !blamed.contains(&index) => blamed.push(index),
                _ => {}
            }
        }
        blamed
    }

    /// What a comparison found, whether that was true or false.
    fn fact(&self, index: usize) -> String {
        let (step, holds) = (self.step(index), self.results[index] == 1);
        let [a, b, c] = step.operands.map(|operand| self.show(operand));
        let not = if holds { "" } else { "not " };
        match step.action {
            Action::Lt if step.opcode == Opcode::TimeCompare => format!("{a} is {not}before {b}"),
            Action::Eq => format!("{a} is {not}equal to {b}"),
            Action::Neq => format!("{a} is {}equal to {b}", if holds { "not " } else { "" }),
            Action::Lt => format!("{a} is {not}less than {b}"),
            Action::Gt => format!("{a} is {not}greater than {b}"),
            Action::Lte => format!("{a} is {} {b}", if holds { "at most" } else { "greater than" }),
            Action::Gte => format!("{a} is {} {b}", if holds { "at least" } else { "less than" }),
            Action::InDomain(domain) => format!("{a} is {not}in {}", self.domain(domain)),
            _ => format!("{a} is {not}within {b} to {c}"),
        }
    }

    fn trap(&self, step: &Step) -> String {
        let [a, b, c] = step.operands.map(|operand| self.show(operand));
        let is_window = step.opcode == Opcode::TimeWindowValid;
        let operator = match step.action {
            Action::CheckRange => {
                return match (a.value < b.value, is_window) {
                    (true, true) => format!("{a} is before the window's start, {b}"),
                    (false, true) => format!("{a} is after the window's end, {c}"),
                    (true, false) => format!("{a} is below the minimum {b}"),
                    (false, false) => format!("{a} is above the maximum {c}"),
                };
            }
            Action::CheckDomain(domain) => return format!("{a} is not in {}", self.domain(domain)),
            Action::CheckSeal(seal) => {
                return self.broken(&self.rule.plan().seals[usize::from(seal)], &a);
            }
            Action::Abs => return format!("overflow: the size of {a} does not fit 64 bits"),
            Action::Add => "+",
            Action::Sub => "-",
            Action::Mul => "*",
            Action::Div => "/",
            Action::Mod => "mod",
            _ => "to the power",
        };
        match step.action {
            Action::Div | Action::Mod if b.value == 0 => {
                format!("division by zero: {a} {operator} {b}")
            }
            Action::Exp if b.value < 0 => format!("negative exponent: {a} {operator} {b}"),
            _ => format!("overflow: {a} {operator} {b} does not fit 64 bits"),
        }
    }

    fn domain(&self, index: u16) -> String {
        let values = &self.rule.plan().domains[usize::from(index)].values;
        let listed: Vec<_> = values.iter().take(MAX_LISTED_VALUES).map(i64::to_string).collect();
        match values.len() {
            0 => "the domain, which is empty".into(),
            count if count > listed.len() => {
                format!("the domain {} and {} more", listed.join(", "), count - listed.len())
            }
            _ => format!("the domain {}", listed.join(", ")),
        }
    }

    /// Bytes may be secret, so only their names and digests are shown.
    fn broken(&self, seal: &Seal, integer: &Shown<'_>) -> String {
        let (expected, integer_bytes) = (hex::encode(seal.hex), integer.value.to_le_bytes());
        let (message, bytes) = match seal.message {
            Message::Bytes(input) => (self.name(input).into(), self.row.bytes(input)),
            Message::Integer(_) => (integer.to_string(), &integer_bytes[..]),
        };
        let Some(Signed { input, key }) = &seal.signature else {
            return format!(
                "the SHA-256 of {message} is {}, not {expected}",
                hex::encode(digest(bytes))
            );
        };
        let (signature, size) = (self.name(*input), self.row.bytes(*input).len());
        if key.is_none() {
            format!("no signature is valid under {expected}, which is not an Ed25519 public key")
        } else if size != 64 {
            format!("{signature} has {size} bytes, but a signature has 64")
        } else {
            format!("{signature} is not the signature of {message} under the key {expected}")
        }
    }
}
