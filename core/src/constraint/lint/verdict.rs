//! Comparisons that have no say in the verdict, and rules that cannot fail.

use super::Remark;
use crate::asm::source::Span;
use crate::constraint::parser::Syntax;
use crate::constraint::plan::{Action, Meaning, Operand, Plan, Step};
use crate::constraint::prover::Proof;
use crate::constraint::table::Opcode;

pub(super) fn flaws(syntax: &Syntax<'_>, proof: &Proof) -> Vec<Remark> {
    let plan = &proof.plan;
    let place =
        |step: &Step, message| (syntax.statements[usize::from(step.statement)].span, message);
    let mut remarks = Vec::new();
    for (step, is_used) in plan.steps.iter().zip(uses(plan)) {
        if step.meaning.decides() && !is_used {
            let message = format!(
                "the result of this `{}` is never used, since only the top value counts at the \
                 end; join comparisons with `AND`",
                step.opcode.entry().name
            );
            remarks.push(place(step, message));
        }
        if let Some(not) = misused_not(plan, step) {
            let message = "`NOT` flips all 64 bits, so it turns 1 into -2, which is not false; \
                use `ISZERO`";
            remarks.push(place(not, message.into()));
        }
    }
    let last = plan.top.and_then(|top| plan.source(top));
    if let Some((step, message)) = last.and_then(|step| Some((step, plain_ending(plan, step)?))) {
        remarks.push(place(step, message));
    } else if let Some(message) = certain_pass(plan) {
        let end = proof.path.last().map_or(Span::default(), |&last| syntax.statements[last].span);
        remarks.push((end, message));
    }
    remarks
}

/// For each step, whether its result counts. One that only an unused truth value takes counts too,
/// so that a chain of them gets one warning, at its end.
fn uses(plan: &Plan) -> Vec<bool> {
    let mut is_used = vec![false; plan.steps.len()];
    if let Some(top) = plan.top.and_then(Operand::step) {
        is_used[top] = true;
    }
    for (index, step) in plan.steps.iter().enumerate().rev() {
        let taken = match step.action {
            _ if is_used[index] || step.meaning.decides() => &step.operands[..],
            Action::CheckRange | Action::CheckDomain(_) | Action::CheckSeal(_) => &step.operands,
            Action::Div | Action::Mod | Action::Exp => &step.operands[1..],
            _ => &[],
        };
        taken.iter().filter_map(|operand| operand.step()).for_each(|it| is_used[it] = true);
    }
    is_used
}

/// A `NOT` that `step` is or takes, where a negation was meant. Before `AND` it does no harm,
/// since only its lowest bit is left.
fn misused_not<'a>(plan: &'a Plan, step: &'a Step) -> Option<&'a Step> {
    let [a, b, _] = step.operands;
    match step.opcode {
        Opcode::Not => plan.meaning(a).decides().then_some(step),
        Opcode::Or | Opcode::Xor if step.meaning == Meaning::Mixed => {
            let mut sides = [a, b].into_iter().filter_map(|side| plan.source(side));
            sides.find(|it| it.opcode == Opcode::Not && !plan.meaning(it.operands[0]).decides())
        }
        _ => None,
    }
}

/// The warning for a last step that looks like a condition, but gives a plain number.
fn plain_ending(plan: &Plan, step: &Step) -> Option<String> {
    let name = step.opcode.entry().name;
    let are_truths = step.operands[..2].iter().all(|&operand| plan.meaning(operand).decides());
    match step.opcode {
        Opcode::And | Opcode::Or | Opcode::Xor if step.meaning == Meaning::Number => Some(format!(
            "`{name}` of two plain numbers gives a plain number, which passes even if it is 0; \
             to fail on 0, add `PUSH 0` and `NEQ`"
        )),
        Opcode::Add | Opcode::Sub | Opcode::Mul if are_truths => Some(format!(
            "`{name}` of two truth values gives a plain number, which passes even if it is 0; \
             join them with `AND` or `OR`"
        )),
        _ => None,
    }
}

/// The warning for a rule that passes every row whose arithmetic does not overflow.
fn certain_pass(plan: &Plan) -> Option<String> {
    let (mut known, mut may_overflow) = (Vec::with_capacity(plan.steps.len()), false);
    for step in &plan.steps {
        let values = step.operands.map(|operand| value(operand, &known));
        let result = result(plan, step, values);
        match (step.action, values) {
            _ if result.is_some() => {}
            (Action::CheckRange, [_, Some(i64::MIN), Some(i64::MAX)]) => {}
            (Action::CheckRange | Action::CheckDomain(_) | Action::CheckSeal(_), _)
            | (Action::Div | Action::Mod, [_, None | Some(0), _])
            | (Action::Exp, [_, None | Some(..0), _]) => return None,
            (Action::Add | Action::Sub | Action::Mul | Action::Exp | Action::Abs, _)
            | (Action::Div, [_, Some(-1), _]) => may_overflow = true,
            _ => {}
        }
        known.push(result);
    }
    let cause = match plan.top {
        Some(top) if plan.top_meaning.decides() => {
            value(top, &known).filter(|&value| value != 0)?;
            "its last condition is true whatever the inputs are"
        }
        Some(_) => {
            "it ends on a plain number, which passes even if it is 0; end it with a comparison"
        }
        None => "it checks nothing; end it with a comparison",
    };
    let exception = if may_overflow { " except by overflow" } else { "" };
    Some(format!("this rule cannot fail{exception}: {cause}"))
}

fn value(operand: Operand, known: &[Option<i64>]) -> Option<i64> {
    match operand {
        Operand::Constant(value) => Some(value),
        _ => known[operand.step()?],
    }
}

/// What the step gives without trapping, if that is the same for every row.
fn result(plan: &Plan, step: &Step, values: [Option<i64>; 3]) -> Option<i64> {
    let is_one_value = step.operands[0] == step.operands[1];
    match (step.action, values) {
        (Action::CheckSeal(_), _) => None,
        (action, [Some(a), Some(b), Some(c)]) => action.apply([a, b, c], &plan.domains),
        (Action::Eq | Action::Lte | Action::Gte, _) if is_one_value => Some(1),
        (Action::Neq | Action::Lt | Action::Gt, _) if is_one_value => Some(0),
        (Action::Or, [Some(1), ..] | [_, Some(1), _])
            if step.operands[..2].iter().zip(values).all(|(&operand, value)| {
                value == Some(1) || plan.meaning(operand) == Meaning::Truth
            }) =>
        {
            Some(1)
        }
        _ => None,
    }
}
