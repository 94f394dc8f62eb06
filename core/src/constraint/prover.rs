//! Runs a rule once with no data. Control never depends on data, so this one run meets every
//! mistake that any run could, and leaves the steps that do depend on data.

use std::collections::HashSet;

use super::MAX_DEPTH;
use super::crypto::{CryptoCheck, Message};
use super::domain::Domain;
use super::input::InputKind;
use super::operands::Argument;
use super::parser::{Statement, Syntax};
use super::plan::Operand::Constant;
use super::plan::{Action, Meaning, Operand, Origin, Plan, Step};
use super::table::Opcode;
use crate::ErrorCode;
use crate::source::{Diagnostic, Locator, Parsed, Span, quoted};

const FULL_RANGE: (i64, i64) = (i64::MIN, i64::MAX);

/// What is known of a value on the stack.
#[derive(Clone, Copy)]
enum Value {
    Number(Operand),
    Bytes(u8),
}

struct Prover<'a> {
    syntax: &'a Syntax<'a>,
    plan: Plan,
    stack: Vec<Value>,
    range: (i64, i64),
    domain: Option<u16>,
    /// The first restriction, and the first that differs from it.
    restrictions: Vec<(usize, Span)>,
    /// A hash or a signature that held once holds again, so it is checked once however often it is written.
    verified: HashSet<(Message, [u8; 32], Option<u8>)>,
    statement: &'a Statement,
    /// The index of `statement`.
    index: u16,
    line: u32,
}

#[derive(Default)]
pub(super) struct Proof {
    pub plan: Plan,
    /// The index of each instruction that runs, in order.
    pub path: Vec<usize>,
}

pub(super) fn prove(syntax: &Syntax<'_>, mut arguments: Vec<Argument>) -> Parsed<Proof> {
    let inputs = (0..=u8::MAX).zip(&syntax.inputs).map(|(index, input)| match input.kind() {
        InputKind::Integer => Value::Number(Operand::Input(index)),
        InputKind::Bytes => Value::Bytes(index),
    });
    let start =
        Statement { opcode: Opcode::Nop, span: Span::default(), operands: 0..0, size: None };
    let mut prover = Prover {
        syntax,
        plan: Plan { max_depth: narrow(syntax.inputs.len()).into(), ..Plan::default() },
        stack: inputs.collect(),
        range: FULL_RANGE,
        domain: None,
        restrictions: Vec::new(),
        verified: HashSet::new(),
        statement: &start,
        index: 0,
        line: 0,
    };
    let (mut index, mut path, mut locator) = (0, Vec::new(), Locator::new(syntax.text));
    while let Some(statement) = syntax.statements.get(index) {
        (prover.statement, prover.line) = (statement, locator.advance_to(statement.span).0);
        prover.index = narrow(index);
        prover.plan.max_steps += 1;
        path.push(index);
        index = match (statement.opcode, std::mem::replace(&mut arguments[index], Argument::None)) {
            (Opcode::Halt, _) => break,
            (Opcode::Jmp, Argument::Target(target)) => prover.jump(index, target)?,
            (_, argument) => prover.run(argument).map(|()| index + 1)?,
        };
    }
    if let Some(&Value::Number(top)) = prover.stack.last() {
        (prover.plan.top, prover.plan.top_meaning) = (Some(top), prover.plan.meaning(top));
    }
    Ok(Proof { plan: prover.plan, path })
}

/// An index of a step, a slot, a domain or a cryptographic check.
fn narrow(index: usize) -> u16 {
    index.try_into().expect("each of at most 65,536 instructions adds at most one")
}

impl Prover<'_> {
    fn jump(&self, from: usize, target: usize) -> Parsed<usize> {
        let refuse = |cause| Diagnostic::syntax(self.statement.span, cause);
        if target <= from {
            Err(refuse("a jump must go forward")
                .help("a rule has no loops, so that it always ends"))
        } else if let Some(&(_, span)) = self.restrictions.iter().find(|it| it.0 != target) {
            Err(refuse("this jump is restricted to another target")
                .related(span, "restricted here"))
        } else {
            Ok(target)
        }
    }

    fn run(&mut self, argument: Argument) -> Parsed<()> {
        let (opcode, depth) = (self.statement.opcode, self.stack.len());
        self.require(opcode.entry().needs as u64)?;
        match (opcode, argument) {
            (Opcode::Push, Argument::Number(number)) => self.push(Constant(number)),
            (Opcode::Pop, _) => self.stack.truncate(depth - 1),
            (Opcode::Dup, _) => self.peek(0)?,
            (Opcode::Over, _) => self.peek(1)?,
            (Opcode::Peek, Argument::Number(places)) => self.peek(places)?,
            (Opcode::Swap, _) => self.stack.swap(depth - 1, depth - 2),
            (Opcode::Rot, _) => self.stack[depth - 3..].rotate_left(1),
            (Opcode::Clear, _) => self.stack.clear(),
            (Opcode::Depth, _) => self.push(Constant(narrow(depth).into())),
            (Opcode::Nop, _) => {}
            (Opcode::SetRangeMin, Argument::Number(bound)) => self.range.0 = bound,
            (Opcode::SetRangeMax, Argument::Number(bound)) => self.range.1 = bound,
            (Opcode::ClearRange, _) => self.range = FULL_RANGE,
            (Opcode::GetRangeMin, _) => self.push(Constant(self.range.0)),
            (Opcode::GetRangeMax, _) => self.push(Constant(self.range.1)),
            (Opcode::SetDomain, Argument::Numbers(values)) => {
                self.domain = Some(narrow(self.plan.domains.len()));
                self.plan.domains.push(Domain::new(values));
            }
            (Opcode::ClearDomain, _) => self.domain = None,
            (Opcode::TimestampPush, _) => {
                self.plan.reads_clock = true;
                self.push(Operand::Now);
            }
            (Opcode::RestrictExec, Argument::Target(target)) => {
                if self.restrictions.len() < 2 && self.restrictions.iter().all(|it| it.0 != target)
                {
                    self.restrictions.push((target, self.statement.span));
                }
            }
            (_, Argument::Hex(hex)) => self.crypto(hex)?,
            _ => self.compute()?,
        }
        if self.stack.len() > MAX_DEPTH {
            let cause = "stack overflow: the stack holds at most 256 values";
            return Err(Diagnostic::new(ErrorCode::StackOverflow, self.statement.span, cause));
        }
        self.plan.max_depth = self.plan.max_depth.max(narrow(self.stack.len()).into());
        Ok(())
    }

    /// The instructions that work on numbers.
    fn compute(&mut self) -> Parsed<()> {
        let opcode = self.statement.opcode;
        let base = self.stack.len() - opcode.entry().needs;
        let mut taken = [Constant(0); 3];
        for (operand, &value) in taken.iter_mut().zip(&self.stack[base..]) {
            *operand = self.number(value)?;
        }
        let [a, b, _] = taken;
        let with = |constant| [a, Constant(constant), Constant(0)];
        let (action, operands) = match opcode {
            Opcode::Add => (Action::Add, taken),
            Opcode::Sub => (Action::Sub, taken),
            Opcode::Mul => (Action::Mul, taken),
            Opcode::Div => (Action::Div, taken),
            Opcode::Mod => (Action::Mod, taken),
            Opcode::Exp => (Action::Exp, taken),
            Opcode::Neg => (Action::Sub, [Constant(0), a, Constant(0)]),
            Opcode::Inc => (Action::Add, with(1)),
            Opcode::Dec => (Action::Sub, with(1)),
            Opcode::Abs => (Action::Abs, taken),
            Opcode::Eq | Opcode::IsZero => (Action::Eq, taken),
            Opcode::Neq => (Action::Neq, taken),
            Opcode::Lt | Opcode::TimeCompare => (Action::Lt, taken),
            Opcode::Gt => (Action::Gt, taken),
            Opcode::Lte => (Action::Lte, taken),
            Opcode::Gte => (Action::Gte, taken),
            Opcode::Within => (Action::Within, taken),
            Opcode::And => (Action::And, taken),
            Opcode::Or => (Action::Or, taken),
            Opcode::Xor => (Action::Xor, taken),
            Opcode::Not if self.plan.meaning(a) == Meaning::Truth => {
                let cause = "`NOT` flips all 64 bits, so it does not negate a truth value";
                return Err(Diagnostic::syntax(self.statement.span, cause).help("use `ISZERO`"));
            }
            Opcode::Not => (Action::Xor, with(-1)),
            Opcode::IsInDomain => (Action::InDomain(self.domain()?), taken),
            Opcode::CheckDomain => (Action::CheckDomain(self.domain()?), taken),
            Opcode::CheckRange => {
                (Action::CheckRange, [a, Constant(self.range.0), Constant(self.range.1)])
            }
            Opcode::TimeWindowValid => (Action::CheckRange, [Operand::Now, a, b]),
            _ => unreachable!("`run` does every other instruction"),
        };
        let result = self.emit(action, operands);
        self.plan.reads_clock |= operands[0] == Operand::Now;
        self.stack.truncate(base);
        let is_check = matches!(action, Action::CheckRange | Action::CheckDomain(_));
        self.push(if is_check { operands[0] } else { result });
        Ok(())
    }

    fn crypto(&mut self, hex: [u8; 32]) -> Parsed<()> {
        let (message, integer) = match self.stack[self.stack.len() - 1] {
            Value::Number(operand) => (Message::Integer(operand), operand),
            Value::Bytes(input) => (Message::Bytes(input), Constant(0)),
        };
        let signature = match (self.statement.opcode, &self.stack[..]) {
            (Opcode::VerifyHash, _) => None,
            (_, &[.., Value::Bytes(input), _]) => Some(input),
            _ => {
                let cause = "a signature is bytes, but the value under the top is a number";
                return Err(Diagnostic::syntax(self.statement.span, cause)
                    .help("declare them as `.inputs signature:bytes, message:bytes`"));
            }
        };
        if self.verified.insert((message, hex, signature)) {
            let action = Action::CheckCrypto(narrow(self.plan.crypto_checks.len()));
            self.emit(action, [integer, Constant(0), Constant(0)]);
            self.plan.crypto_checks.push(CryptoCheck::new(message, hex, signature));
        }
        Ok(())
    }

    /// The operands must still be on the stack, so that the result gets a slot of its own.
    fn emit(&mut self, action: Action, operands: [Operand; 3]) -> Operand {
        let mut is_used = [false; MAX_DEPTH + 1];
        for value in &self.stack {
            if let Value::Number(Operand::Result { slot, .. }) = *value {
                is_used[usize::from(slot)] = true;
            }
        }
        let free = is_used.iter().take_while(|&&is_used| is_used).count();
        self.plan.slots = self.plan.slots.max(free + 1);
        let (index, slot) = (narrow(self.plan.steps.len()), narrow(free));
        self.plan.steps.push(Step {
            action,
            operands,
            slot,
            meaning: self.meaning(action, operands),
            opcode: self.statement.opcode,
            statement: self.index,
            line: self.line,
            origin: self.origin(operands),
        });
        Operand::Result { index, slot }
    }

    fn meaning(&self, action: Action, [a, b, _]: [Operand; 3]) -> Meaning {
        match action {
            _ if self.statement.opcode == Opcode::Not => Meaning::Number,
            Action::And | Action::Or | Action::Xor => {
                let (a, b) = (self.plan.meaning(a), self.plan.meaning(b));
                if a == b { a } else { Meaning::Mixed }
            }
            Action::Eq | Action::Neq | Action::Lt | Action::Gt | Action::Lte | Action::Gte => {
                Meaning::Truth
            }
            Action::Within | Action::InDomain(_) => Meaning::Truth,
            _ => Meaning::Number,
        }
    }

    fn origin(&self, operands: [Operand; 3]) -> Origin {
        let origins = operands.into_iter().map(|operand| match operand {
            Constant(_) | Operand::Now => Origin::None,
            Operand::Input(index) => Origin::Input(index),
            Operand::Result { index, .. } => self.plan.steps[usize::from(index)].origin,
        });
        let merge = |a, b| if a == b { a } else { Origin::Several };
        origins.filter(|&origin| origin != Origin::None).reduce(merge).unwrap_or(Origin::None)
    }

    fn push(&mut self, operand: Operand) {
        self.stack.push(Value::Number(operand));
    }

    fn peek(&mut self, places: i64) -> Parsed<()> {
        let Ok(places) = u64::try_from(places) else {
            let cause = format!("`PEEK` counts down from 0, the top, so it cannot take {places}");
            return Err(Diagnostic::out_of_range(self.statement.span, cause));
        };
        let index = self.require(places + 1)?;
        self.stack.push(self.stack[index]);
        Ok(())
    }

    /// Gives the index of the lowest of the top `count` values.
    fn require(&self, count: u64) -> Parsed<usize> {
        let (name, depth) = (self.statement.opcode.entry().name, self.stack.len());
        usize::try_from(count).ok().and_then(|count| depth.checked_sub(count)).ok_or_else(|| {
            let values = if count == 1 { "value" } else { "values" };
            let cause = format!(
                "stack underflow: `{name}` needs {count} {values}, but the stack has {depth}"
            );
            let error = Diagnostic::new(ErrorCode::StackUnderflow, self.statement.span, cause);
            match self.syntax.inputs.is_empty() {
                true => error.help("`.inputs age, amount` starts the stack with a rule's inputs"),
                false => error,
            }
        })
    }

    fn number(&self, value: Value) -> Parsed<Operand> {
        match value {
            Value::Number(operand) => Ok(operand),
            Value::Bytes(index) => {
                let input = quoted(self.syntax.inputs[usize::from(index)].name());
                let name = self.statement.opcode.entry().name;
                let cause = format!("`{name}` needs a number, but the input {input} is bytes");
                Err(Diagnostic::syntax(self.statement.span, cause)
                    .help("bytes are for `VERIFY_HASH` and `CHECK_SIGNATURE`"))
            }
        }
    }

    fn domain(&self) -> Parsed<u16> {
        self.domain.ok_or_else(|| {
            Diagnostic::syntax(self.statement.span, "there is no domain here")
                .help("set one first, as in `SET_DOMAIN 1, 7, 44`")
        })
    }
}
