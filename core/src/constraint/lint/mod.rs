//! Warnings: what compiles, but most likely passes rows that its author meant to fail.

mod bounds;
mod comments;
mod numbers;
mod settings;
mod verdict;

use super::parser::Syntax;
use super::prover::Proof;
use crate::source::{MAX_WARNINGS, Span};

/// A warning's place and message.
type Remark = (Span, String);

/// The first warnings, in the order of the source.
pub(super) fn remarks(syntax: &Syntax<'_>, proof: &Proof) -> Vec<Remark> {
    let mut remarks = Vec::from_iter(comments::hidden_instructions(syntax).take(MAX_WARNINGS));
    remarks.extend(numbers::misread_sums(&syntax.operands, syntax).take(MAX_WARNINGS));
    remarks.extend(numbers::misread_sums(&syntax.constants, syntax).take(MAX_WARNINGS));
    remarks.extend(numbers::grouped_thousands(syntax).take(MAX_WARNINGS));
    remarks.extend(settings::unpaired(syntax, &proof.path));
    remarks.extend(verdict::flaws(syntax, proof));
    remarks.sort_by_key(|(span, _)| span.start());
    remarks.truncate(MAX_WARNINGS);
    remarks
}
