//! Ranges and domains that are set and not checked, or checked and not set.

use super::Remark;
use crate::constraint::parser::Syntax;
use crate::constraint::table::Opcode;
use crate::source::Span;

const MIN: usize = 0;
const MAX: usize = 1;
const DOMAIN: usize = 2;

const UNCHECKED: [&str; 3] = [
    "this minimum is set but never checked; `CHECK_RANGE` after it tests the top value",
    "this maximum is set but never checked; `CHECK_RANGE` after it tests the top value",
    "this domain is set but never checked; `CHECK_DOMAIN` after it tests the top value",
];
const UNSET: &str = "no range is set here, so `CHECK_RANGE` passes every value; \
    put `SET_RANGE_MIN` or `SET_RANGE_MAX` before it";

/// `path` has the index of each instruction that runs.
pub(super) fn unpaired(syntax: &Syntax<'_>, path: &[usize]) -> Vec<Remark> {
    // Where each setting was made, for as long as nothing has read it.
    let mut unread: [Option<Span>; 3] = [None; 3];
    let (mut remarks, mut has_range) = (Vec::new(), false);
    let unchecked = |setting: usize, span: Option<Span>| Some((span?, UNCHECKED[setting].into()));
    for statement in path.iter().map(|&index| &syntax.statements[index]) {
        let here = Some(statement.span);
        let mut replace = |setting: usize, new| {
            remarks.extend(unchecked(setting, std::mem::replace(&mut unread[setting], new)));
        };
        match statement.opcode {
            Opcode::SetRangeMin | Opcode::SetRangeMax => {
                replace(if statement.opcode == Opcode::SetRangeMin { MIN } else { MAX }, here);
                has_range = true;
            }
            Opcode::ClearRange => {
                replace(MIN, None);
                replace(MAX, None);
                has_range = false;
            }
            Opcode::SetDomain => replace(DOMAIN, here),
            Opcode::ClearDomain => replace(DOMAIN, None),
            Opcode::CheckRange if !has_range => remarks.push((statement.span, UNSET.into())),
            Opcode::CheckRange => unread[MIN..=MAX].fill(None),
            Opcode::GetRangeMin => unread[MIN] = None,
            Opcode::GetRangeMax => unread[MAX] = None,
            Opcode::CheckDomain | Opcode::IsInDomain => unread[DOMAIN] = None,
            _ => {}
        }
    }
    remarks.extend((0..).zip(unread).filter_map(|(setting, span)| unchecked(setting, span)));
    remarks
}
