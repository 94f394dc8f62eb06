//! One row, with no allocation.

use super::input::{Input, InputKind};
use super::plan::{Action, Operand, Plan, Step};
use super::{Constraint, Failure, MAX_DEPTH, reason};
use crate::Result;

/// Most rules need few slots, and clearing all of them would cost more than such a rule.
const FEW_SLOTS: usize = 8;

/// What a rule says of one row.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Verdict<'a> {
    /// Whether the row passes.
    pub ok: bool,
    /// Whether an instruction trapped.
    pub trapped: bool,
    /// The integer on top at the end.
    pub value: Option<i64>,
    rule: &'a Constraint,
    row: Row<'a>,
}

impl Verdict<'_> {
    /// Why the row fails, if it does. It is worked out here, so a check that needs no reason does
    /// not pay for one.
    pub fn failure(&self) -> Option<Failure> {
        (!self.ok).then(|| reason::explain(self.rule, self.row))
    }
}

/// Inputs of the kinds that the rule declares.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row<'a> {
    pub inputs: &'a [Input<'a>],
    pub now: i64,
}

impl<'a> Row<'a> {
    /// `result` gives a step's result by its index and its slot.
    #[inline(always)]
    pub fn read(self, operand: Operand, result: impl Fn(usize, usize) -> i64) -> i64 {
        match operand {
            Operand::Constant(value) => value,
            Operand::Now => self.now,
            Operand::Result { index, slot } => result(index.into(), slot.into()),
            Operand::Input(index) => match self.inputs[usize::from(index)] {
                Input::Integer(value) => value,
                Input::Bytes(_) => unreachable!("the kinds were checked"),
            },
        }
    }

    pub fn bytes(self, index: u8) -> &'a [u8] {
        match self.inputs[usize::from(index)] {
            Input::Bytes(bytes) => bytes,
            Input::Integer(_) => unreachable!("the kinds were checked"),
        }
    }

    /// The step's result, or none for a trap.
    #[inline(always)]
    pub fn run(
        self,
        plan: &Plan,
        step: &Step,
        result: impl Fn(usize, usize) -> i64,
    ) -> Option<i64> {
        let [a, b, c] = step.operands;
        let values = [self.read(a, &result), self.read(b, &result), self.read(c, &result)];
        match step.action {
            Action::CheckCrypto(crypto) => plan.crypto_checks[usize::from(crypto)]
                .holds(values[0], |index| self.bytes(index))
                .then_some(0),
            action => action.apply(values, &plan.domains),
        }
    }

    /// The integer on top at the end, or none for a trap.
    fn finish(self, plan: &Plan, slots: &mut [i64]) -> Option<Option<i64>> {
        for step in &plan.steps {
            slots[usize::from(step.slot)] = self.run(plan, step, |_, slot| slots[slot])?;
        }
        Some(plan.top.map(|top| self.read(top, |_, slot| slots[slot])))
    }
}

impl Constraint {
    /// Checks one row, given in the order of [`inputs`](Self::inputs). `now` is in Unix seconds,
    /// and defaults to the clock. A trap is a verdict; only a wrong input is an error.
    pub fn check<'a>(&'a self, inputs: &'a [Input<'a>], now: Option<i64>) -> Result<Verdict<'a>> {
        self.check_count(inputs.len())?;
        for (input, parameter) in inputs.iter().zip(self.inputs()) {
            if matches!(input, Input::Bytes(_)) != (parameter.kind() == InputKind::Bytes) {
                return Err(parameter.mistyped());
            }
        }
        let (plan, row) = (self.plan(), Row { inputs, now: self.time(now) });
        let end = match plan.slots {
            ..=FEW_SLOTS => row.finish(plan, &mut [0; FEW_SLOTS]),
            _ => row.finish(plan, &mut [0; MAX_DEPTH + 1]),
        };
        let ok = end.is_some_and(|top| !plan.top_meaning.decides() || top != Some(0));
        Ok(Verdict { ok, trapped: end.is_none(), value: end.flatten(), rule: self, row })
    }
}
