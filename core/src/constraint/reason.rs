//! Why a row fails, in words. The row is run again, keeping every step's result.

use super::Constraint;
use super::check::Row;
use super::crypto::{CryptoCheck, Message, Signed, digest};
use super::domain::Domain;
use super::plan::{Action, Operand, Origin, Step};
use super::table::Opcode;
use super::wording::{Shown, Words, say};

/// The most comparisons that a reason cites, and the most steps that are searched for them.
const MAX_FACTS: usize = 4;
const MAX_VISITS: usize = 1 << 17;
const USUAL_LENGTH: usize = 96;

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
    let mut reason = String::with_capacity(USUAL_LENGTH);
    for step in &plan.steps {
        let Some(result) = row.run(plan, step, |index, _| run.results[index]) else {
            run.trap(step, &mut reason);
            return Failure { reason, line: step.line };
        };
        run.results.push(result);
    }
    let (blamed, count) = run.blame(plan.top.expect("a row that does not trap fails by its top"));
    for (place, &fact) in blamed[..count].iter().enumerate() {
        say!(&mut reason, if place == 0 { "" } else { ", and " });
        match place {
            MAX_FACTS => say!(&mut reason, "more"),
            _ => run.tell(fact, &mut reason),
        }
    }
    let (Fact::Comparison(step) | Fact::Number(_, step) | Fact::NoCommonBit(step)) = blamed[0];
    Failure { reason, line: plan.steps[step].line }
}

/// A part of a reason, with the index of its step.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fact {
    Comparison(usize),
    /// A number that the step joined to a truth value.
    Number(Operand, usize),
    /// An `AND` that gave 0, though neither side is 0.
    NoCommonBit(usize),
}

struct Run<'a> {
    rule: &'a Constraint,
    row: Row<'a>,
    results: Vec<i64>,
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

    /// What decided the value on top, and how many such facts there are: at least one.
    fn blame(&self, top: Operand) -> ([Fact; MAX_FACTS + 1], usize) {
        let plan = self.rule.plan();
        let (mut blamed, mut count) = ([Fact::Comparison(0); MAX_FACTS + 1], 0);
        // Each operand that is still to be explained, with the step that took it.
        let (mut next, mut later) = (Some((top, 0)), Vec::new());
        // The search is bounded, because shared operands can make its paths exponentially many.
        for _ in 0..MAX_VISITS {
            let unexplained = next.take().or_else(|| later.pop());
            let Some((operand, taker)) = unexplained.filter(|_| count <= MAX_FACTS) else { break };
            let fact = match operand.step().filter(|&it| self.step(it).meaning.decides()) {
                None => Fact::Number(operand, taker),
                Some(index) => {
                    let step = self.step(index);
                    let [a, b, _] = step.operands;
                    let holds = |operand| self.value(operand) != 0;
                    match (step.action, holds(operand), holds(a), holds(b)) {
                        (Action::And, false, true, true) => Fact::NoCommonBit(index),
                        // One side is enough to make `AND` false, or `OR` true.
                        (Action::And, result @ false, first, _)
                        | (Action::Or, result @ true, first, _) => {
                            next = Some((if first == result { a } else { b }, index));
                            continue;
                        }
                        (Action::And | Action::Or | Action::Xor, ..) => {
                            next = Some((a, index));
                            later.push((b, index));
                            continue;
                        }
                        _ if step.opcode == Opcode::IsZero && plan.meaning(a).decides() => {
                            next = Some((a, index));
                            continue;
                        }
                        _ => Fact::Comparison(index),
                    }
                }
            };
            if !blamed[..count].contains(&fact) {
                (blamed[count], count) = (fact, count + 1);
            }
        }
        (blamed, count)
    }

    fn tell(&self, fact: Fact, text: &mut String) {
        match fact {
            Fact::Comparison(index) => self.comparison(index, text),
            Fact::Number(operand, _) => {
                let number = self.show(operand);
                say!(text, number, if number.value == 0 { " is false" } else { " is true" });
            }
            Fact::NoCommonBit(index) => {
                let [a, b, _] = self.step(index).operands.map(|operand| self.show(operand));
                say!(text, a, " and ", b, " have no bit in common, and `AND` is bitwise");
            }
        }
    }

    /// What a comparison found, whether that was true or false.
    fn comparison(&self, index: usize, text: &mut String) {
        let (step, holds) = (self.step(index), self.results[index] == 1);
        let [a, b, c] = step.operands.map(|operand| self.show(operand));
        say!(text, a, " is ");
        let not = if holds { "" } else { "not " };
        match step.action {
            Action::Lt if step.opcode == Opcode::TimeCompare => say!(text, not, "before ", b),
            Action::Eq => say!(text, not, "equal to ", b),
            Action::Neq => say!(text, if holds { "not " } else { "" }, "equal to ", b),
            Action::Lt => say!(text, not, "less than ", b),
            Action::Gt => say!(text, not, "greater than ", b),
            Action::Lte => say!(text, if holds { "at most " } else { "greater than " }, b),
            Action::Gte => say!(text, if holds { "at least " } else { "less than " }, b),
            Action::InDomain(domain) => say!(text, not, "in ", self.domain(domain)),
            _ => say!(text, not, "within ", b, " to ", c),
        }
    }

    fn trap(&self, step: &Step, text: &mut String) {
        let [a, b, c] = step.operands.map(|operand| self.show(operand));
        let is_window = step.opcode == Opcode::TimeWindowValid;
        let operator = match step.action {
            Action::CheckRange => {
                return match (a.value < b.value, is_window) {
                    (true, true) => say!(text, a, " is before the window's start, ", b),
                    (false, true) => say!(text, a, " is after the window's end, ", c),
                    (true, false) => say!(text, a, " is below the minimum ", b),
                    (false, false) => say!(text, a, " is above the maximum ", c),
                };
            }
            Action::CheckDomain(domain) => {
                return say!(text, a, " is not in ", self.domain(domain));
            }
            Action::CheckCrypto(crypto) => {
                return say!(
                    text,
                    self.broken(&self.rule.plan().crypto_checks[usize::from(crypto)], &a)
                );
            }
            Action::Abs => return say!(text, "overflow: the size of ", a, " does not fit 64 bits"),
            Action::Add => " + ",
            Action::Sub => " - ",
            Action::Mul => " * ",
            Action::Div => " / ",
            Action::Mod => " mod ",
            _ => " to the power ",
        };
        match step.action {
            Action::Div | Action::Mod if b.value == 0 => {
                say!(text, "division by zero: ", a, operator, b)
            }
            Action::Exp if b.value < 0 => say!(text, "negative exponent: ", a, operator, b),
            _ => say!(text, "overflow: ", a, operator, b, " does not fit 64 bits"),
        }
    }

    fn domain(&self, index: u16) -> &Domain {
        &self.rule.plan().domains[usize::from(index)]
    }

    /// Bytes may be secret, so only their names and digests are shown.
    fn broken(&self, crypto: &CryptoCheck, integer: &Shown<'_>) -> String {
        let (expected, integer_bytes) = (hex::encode(crypto.hex), integer.value.to_le_bytes());
        let mut message = String::new();
        let bytes = match crypto.message {
            Message::Bytes(input) => {
                say!(&mut message, self.name(input));
                self.row.bytes(input)
            }
            Message::Integer(_) => {
                say!(&mut message, integer);
                &integer_bytes[..]
            }
        };
        let Some(Signed { input, key }) = &crypto.signature else {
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
