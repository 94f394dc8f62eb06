//! Removing the ops whose results are overwritten before anything can see them.

use super::ir::*;
use crate::isa::Opcode;
use crate::isa::register::FL;

/// Jumps back see what the sweep before found, and the first assumes that everything is live.
pub fn remove_dead_ops(lowered: &mut Lowered) {
    let mut at_labels = vec![GUEST_HOMES; lowered.labels as usize];
    for _ in 0..2 {
        sweep(&mut lowered.ops, &lowered.exit_reads, &mut at_labels);
    }
}

fn sweep(ops: &mut [Op], exit_reads: &[HomeSet], at_labels: &mut [HomeSet]) {
    let exit = |exit: ExitId| exit_reads[exit as usize];
    let place = |place: Place| place.address.reads() | place.check.map_or(0, exit);
    let mut live = GUEST_HOMES;
    // The branch just after this op, if it tests for zero a home that nothing reads later.
    let mut zero_test: Option<(usize, Home)> = None;
    for index in (0..ops.len()).rev() {
        let (written, reads, is_pure) = match ops[index] {
            Op::Nothing | Op::Pay { exit: None, .. } => continue,
            Op::Forget(home) => {
                live &= !(1 << home);
                continue;
            }
            Op::Integer { operator: Operator::And, to, a, b }
                if zero_test.is_some_and(|it| it.1 == to) =>
            {
                if let Some(Op::Branch { test, .. }) = zero_test.take().map(|it| &mut ops[it.0]) {
                    *test = Test { relation: Relation::ShareNoBits, a, b, ..*test };
                }
                ops[index] = Op::Nothing;
                live = live & !(1 << to) | a.reads() | b.reads();
                continue;
            }
            Op::Move { to, from } => (1 << to, from.reads(), true),
            Op::Integer { to, a, b, .. } => (1 << to, a.reads() | b.reads(), true),
            Op::Compare { to, test } => (1 << to, test.reads(), true),
            Op::Flags { value, operand, .. } => (1 << FL, value.reads() | operand.reads(), true),
            Op::Float { opcode, to, a, b } => {
                let modifies = matches!(opcode, Opcode::FClamp | Opcode::FLerp);
                (1 << to, 1 << a | 1 << b | HomeSet::from(modifies) << to, true)
            }
            Op::Helper { reads, to, .. } => (1 << to, reads, to != TEMPORARY),
            Op::Load { to, place: from, .. } => (1 << to, place(from), from.check.is_none()),
            Op::Store { from, place: to, .. } => (0, from.reads() | place(to), false),
            Op::Vector { place: at, .. } => (0, place(at), false),
            Op::Guard { home, exit: id, .. } => (0, 1 << home | exit(id), false),
            Op::ExitIf { test, exit: id } => (0, test.reads() | exit(id), false),
            Op::Pay { exit: Some(id), .. } => (0, exit(id), false),
            Op::Label(label) => {
                at_labels[label as usize] = live;
                (0, 0, false)
            }
            Op::Branch { test, target, sets } => {
                let at_target = at_labels[target as usize];
                let set = sets.map_or(0, |(home, _)| 1 << home);
                ops[index] =
                    Op::Branch { test, target, sets: sets.filter(|_| at_target & set != 0) };
                live |= at_target & !set;
                let tests_zero = test.relation == Relation::Equal && test.b == Value::constant(0);
                let tested = test.a.home.filter(|home| tests_zero && live & 1 << home == 0);
                zero_test = tested.map(|home| (index, home));
                live |= test.reads();
                continue;
            }
            Op::Exit(id) => (!0, exit(id), false),
            Op::Jump(target) | Op::Call { target: Some(target), .. } => {
                (!0, at_labels[target as usize], false)
            }
            Op::PayAndJump { exit: id, target, .. } => {
                (!0, exit(id) | at_labels[target as usize], false)
            }
            Op::Return(Some(_)) => (!0, GUEST_HOMES, false),
            Op::Call { .. } | Op::JumpIndirect | Op::Return(None) => {
                (!0, GUEST_HOMES | 1 << TEMPORARY, false)
            }
        };
        if is_pure && live & written == 0 {
            ops[index] = Op::Nothing;
        } else {
            (live, zero_test) = (live & !written | reads, None);
        }
    }
}
