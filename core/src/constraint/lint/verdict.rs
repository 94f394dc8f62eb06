//! Comparisons that have no say in the verdict, and rules that cannot fail.

use super::Remark;
use super::bounds::{Analysis, Traps, excludes_zero};
use crate::constraint::parser::Syntax;
use crate::constraint::plan::{Action, Meaning, Operand, Plan, Step};
use crate::constraint::prover::Proof;
use crate::constraint::table::Opcode;
use crate::source::Span;

/// Where a step's result goes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Nowhere,
    /// Into the plain number that the rule ends on.
    Value,
    /// Into a check, a divisor or a truth value. A chain of unused truth values so gets one
    /// warning, at its end.
    Verdict,
}

pub(super) fn flaws(syntax: &Syntax<'_>, proof: &Proof) -> Vec<Remark> {
    let (plan, analysis) = (&proof.plan, Analysis::of(&proof.plan));
    let mut remarks = Vec::new();
    let mut remark = |step: &Step, message| {
        remarks.push((syntax.statements[usize::from(step.statement)].span, message));
    };
    let uses = uses(plan);
    for (index, step) in plan.steps.iter().enumerate() {
        let name = step.opcode.entry().name;
        let cause = match uses[index] {
            Use::Nowhere => "is never used, since only the top value counts at the end",
            Use::Value => "only goes into a plain number, which passes even if it is 0",
            Use::Verdict => "",
        };
        if step.meaning.decides() && uses[index] != Use::Verdict {
            remark(
                step,
                format!("the result of this `{name}` {cause}; join comparisons with `AND`"),
            );
        }
        if tests_a_truth_in_vain(plan, &analysis, index) {
            let cause = "tests a truth value, and holds for both 1 and 0; `DUP` or `SWAP` first";
            remark(step, format!("this `{name}` {cause} to test the number"));
        }
        if let Some(not) = misused_not(plan, step) {
            let cause = "flips all 64 bits, so it turns 1 into -2, which is not false";
            remark(not, format!("`NOT` {cause}; use `ISZERO`"));
        }
    }
    let unchecked_top = plan.top.and_then(Operand::step).filter(|&top| uses[top] == Use::Value);
    if let Some(step) = unchecked_top.map(|top| &plan.steps[top])
        && matches!(step.opcode, Opcode::And | Opcode::Or | Opcode::Xor)
    {
        let message = format!(
            "`{}` of two plain numbers gives a plain number, which passes even if it is 0; \
             to fail on 0, add `PUSH 0` and `NEQ`",
            step.opcode.entry().name
        );
        remark(step, message);
    } else if let Some(message) = certain_pass(plan, &analysis) {
        let end = proof.path.last().map_or(Span::default(), |&last| syntax.statements[last].span);
        remarks.push((end, message));
    }
    remarks
}

fn uses(plan: &Plan) -> Vec<Use> {
    let mut uses = vec![Use::Nowhere; plan.steps.len()];
    if let Some(top) = plan.top.and_then(Operand::step) {
        uses[top] = if plan.top_meaning.decides() { Use::Verdict } else { Use::Value };
    }
    for (index, step) in plan.steps.iter().enumerate().rev() {
        for (place, operand) in step.operands.iter().enumerate() {
            let decides = match step.action {
                Action::CheckRange | Action::CheckDomain(_) | Action::CheckCrypto(_) => true,
                Action::Div | Action::Mod | Action::Exp => place == 1,
                _ => step.meaning.decides(),
            };
            if let Some(source) = operand.step() {
                uses[source] = uses[source].max(if decides { Use::Verdict } else { uses[index] });
            }
        }
    }
    uses
}

/// As in `0 < x < 10`, where the second comparison takes the result of the first.
fn tests_a_truth_in_vain(plan: &Plan, analysis: &Analysis, index: usize) -> bool {
    let (step, (bounds, traps)) = (&plan.steps[index], analysis.0[index]);
    let varies =
        |operand| plan.meaning(operand) == Meaning::Truth && analysis.bounds(operand) == (0, 1);
    let always_holds = match step.action {
        Action::And | Action::Or | Action::Xor => false,
        Action::CheckRange | Action::CheckDomain(_) => traps == Traps::Never,
        _ => step.meaning == Meaning::Truth && excludes_zero(bounds),
    };
    always_holds && step.operands.into_iter().any(varies)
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

/// The warning for a rule that passes every row whose arithmetic does not overflow.
fn certain_pass(plan: &Plan, analysis: &Analysis) -> Option<String> {
    let exception = match analysis.0.iter().map(|&(_, traps)| traps).max() {
        Some(Traps::Sometimes) => return None,
        Some(Traps::OnOverflow) => " except by overflow",
        _ => "",
    };
    let cause = match plan.top {
        Some(top) if plan.top_meaning.decides() => excludes_zero(analysis.bounds(top))
            .then_some("its last condition is true whatever the inputs are")?,
        Some(_) => {
            "it ends on a plain number, which passes even if it is 0; end it with a comparison"
        }
        None => "it checks nothing; end it with a comparison",
    };
    Some(format!("this rule cannot fail{exception}: {cause}"))
}
