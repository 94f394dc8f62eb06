//! What is known of each step for every row: the bounds of its result, and whether it can trap.

use crate::constraint::plan::{Action, Operand, Plan, Step};

/// The least and the greatest value. They are wide enough for the product of two numbers.
pub(super) type Bounds = (i128, i128);

const ANY: Bounds = (i64::MIN as i128, i64::MAX as i128);
const TRUTH: Bounds = (0, 1);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Traps {
    Never,
    OnOverflow,
    /// On a failed check, a zero divisor or a negative exponent.
    Sometimes,
}

/// For each step, the bounds of what it gives if it does not trap, and when it traps.
pub(super) struct Analysis(pub Vec<(Bounds, Traps)>);

impl Analysis {
    pub fn of(plan: &Plan) -> Self {
        let mut analysis = Self(Vec::with_capacity(plan.steps.len()));
        for step in &plan.steps {
            let operands = step.operands.map(|operand| analysis.bounds(operand));
            let (low, high) = result(plan, step, operands);
            let fits = ANY.0 <= low && high <= ANY.1;
            let traps = match can_trap(plan, step.action, operands) {
                true => Traps::Sometimes,
                false if fits => Traps::Never,
                false => Traps::OnOverflow,
            };
            analysis.0.push(((low.clamp(ANY.0, ANY.1), high.clamp(ANY.0, ANY.1)), traps));
        }
        analysis
    }

    pub fn bounds(&self, operand: Operand) -> Bounds {
        match operand {
            Operand::Constant(value) => (value.into(), value.into()),
            _ => operand.step().map_or(ANY, |index| self.0[index].0),
        }
    }
}

pub(super) fn excludes_zero((low, high): Bounds) -> bool {
    low > 0 || high < 0
}

/// Overflow is left aside.
fn can_trap(plan: &Plan, action: Action, [a, b, c]: [Bounds; 3]) -> bool {
    match action {
        Action::CheckRange => !(b.1 <= a.0 && a.1 <= c.0),
        Action::CheckDomain(domain) => !is_in_domain(plan, domain, a),
        Action::CheckCrypto(_) => true,
        Action::Div | Action::Mod => !excludes_zero(b),
        Action::Exp => b.0 < 0,
        _ => false,
    }
}

/// Only a constant or a truth value is tried.
fn is_in_domain(plan: &Plan, domain: u16, (low, high): Bounds) -> bool {
    let has =
        |value| i64::try_from(value).is_ok_and(|it| plan.domains[usize::from(domain)].contains(it));
    high - low <= 1 && has(low) && has(high)
}

/// The bounds reach past 64 bits if the step can overflow.
fn result(plan: &Plan, step: &Step, [a, b, c]: [Bounds; 3]) -> Bounds {
    const BEYOND: Bounds = (i128::MIN, i128::MAX);
    let is_one_value = step.operands[0] == step.operands[1];
    let truth = |always: bool, never: bool| (always.into(), (!never).into());
    let below = |a: Bounds, b: Bounds| truth(a.1 < b.0, a.0 >= b.1 || is_one_value);
    let equal = truth(is_one_value || (a.0 == a.1 && a == b), a.1 < b.0 || b.1 < a.0);
    let not = |(low, high): Bounds| (1 - high, 1 - low);
    let are_truths = a.0 >= 0 && b.0 >= 0 && a.1 <= 1 && b.1 <= 1;
    match step.action {
        Action::Add => (a.0 + b.0, a.1 + b.1),
        Action::Sub => (a.0 - b.1, a.1 - b.0),
        Action::Mul => {
            let corners = [a.0 * b.0, a.0 * b.1, a.1 * b.0, a.1 * b.1].into_iter();
            corners.fold((i128::MAX, i128::MIN), |(low, high), it| (low.min(it), high.max(it)))
        }
        Action::Div if a.0 == ANY.0 && b.0 <= -1 && -1 <= b.1 => BEYOND,
        Action::Exp => BEYOND,
        Action::Abs => (0, a.0.abs().max(a.1.abs())),
        Action::And if are_truths => (a.0 & b.0, a.1 & b.1),
        Action::Or if are_truths => (a.0 | b.0, a.1 | b.1),
        Action::Xor if are_truths => TRUTH,
        Action::Eq => equal,
        Action::Neq => not(equal),
        Action::Lt => below(a, b),
        Action::Gt => below(b, a),
        Action::Lte => not(below(b, a)),
        Action::Gte => not(below(a, b)),
        Action::Within => truth(b.1 <= a.0 && a.1 <= c.0, false),
        Action::InDomain(domain) => truth(is_in_domain(plan, domain, a), false),
        _ => ANY,
    }
}
