//! Removing the ops whose results are overwritten before anything can see them, and merging an op
//! into the only one that reads its result.

use super::ir::*;
use crate::flux::isa::Opcode;
use crate::flux::isa::register::FL;

/// Jumps back see what the sweep before found, and the first assumes that everything is live.
pub fn remove_dead_ops(lowered: &mut Lowered) {
    let mut at_labels = vec![GUEST_HOMES; lowered.labels as usize];
    for _ in 0..2 {
        sweep(&mut lowered.ops, &lowered.exit_reads, &mut at_labels);
    }
}

fn sweep(ops: &mut [Op], exit_reads: &[HomeSet], at_labels: &mut [HomeSet]) {
    let mut live = GUEST_HOMES;
    // The next op that does anything, and the homes that are live after it and not written by it.
    let mut next = (0, GUEST_HOMES);
    for index in (0..ops.len()).rev() {
        match &mut ops[index] {
            Op::Nothing | Op::Pay { exit: None, .. } => continue,
            Op::Forget(home) => {
                live &= !(1 << *home);
                continue;
            }
            Op::Label(label) => at_labels[*label as usize] = live,
            Op::Branch { target, sets, .. } => {
                let at_target = at_labels[*target as usize];
                *sets = sets.filter(|(home, _)| at_target & 1 << home != 0);
                live |= at_target & !sets.map_or(0, |(home, _)| 1 << home);
            }
            _ => {}
        }
        let Effects { written, reads, is_pure } = effects(&ops[index], exit_reads, at_labels);
        if is_pure && live & written == 0 {
            ops[index] = Op::Nothing;
            continue;
        }
        let kept = live & !written;
        live = kept | reads;
        if is_pure && next.1 & written == 0 && merge(ops[index], &mut ops[next.0]) {
            (ops[index], next.1) = (Op::Nothing, GUEST_HOMES);
        } else {
            next = (index, kept);
        }
    }
}

/// Says whether `user` now does the work of `op` too, without writing its result.
fn merge(op: Op, user: &mut Op) -> bool {
    let Op::Integer { operator, to, a, b } = op else { return false };
    let place = match (operator, user) {
        (Operator::And, Op::Branch { test, .. }) => {
            let tests_zero = (test.relation, test.a, test.b)
                == (Relation::Equal, Value::of(to), Value::constant(0));
            if tests_zero {
                *test = Test { relation: Relation::ShareNoBits, a, b, ..*test };
            }
            return tests_zero;
        }
        (Operator::Scale, Op::Load { place, .. }) => place,
        (Operator::Scale, Op::Store { from, place, .. }) if from.home != Some(to) => place,
        _ => return false,
    };
    let fits = place.address.home == Some(to) && place.check.is_none() && place.scale == 0;
    if fits {
        (place.address.home, place.scale) = (a.home, b.offset as u8);
    }
    fits
}

struct Effects {
    /// All homes, for an op that the next does not follow.
    written: HomeSet,
    reads: HomeSet,
    /// Whether it does nothing but write those homes.
    is_pure: bool,
}

#[inline]
fn effects(op: &Op, exit_reads: &[HomeSet], at_labels: &[HomeSet]) -> Effects {
    let exit = |exit: ExitId| exit_reads[exit as usize];
    let place = |place: Place| place.address.reads() | place.check.map_or(0, exit);
    let (written, reads, is_pure) = match *op {
        Op::Nothing | Op::Forget(_) | Op::Label(_) => (0, 0, false),
        Op::Move { to, from } => (1 << to, from.reads(), true),
        Op::Integer { to, a, b, .. } => (1 << to, a.reads() | b.reads(), true),
        Op::Compare { to, test } => (1 << to, test.reads(), true),
        Op::Flags { value, operand, .. } => (1 << FL, value.reads() | operand.reads(), true),
        Op::AnyFlags => {
            (1 << FL, 1 << FL | 1 << FLAG_VALUE | 1 << FLAG_OPERAND | 1 << FLAG_RECIPE, true)
        }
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
        Op::Pay { exit: id, .. } => (0, id.map_or(0, exit), false),
        Op::Branch { test, .. } => (0, test.reads(), false),
        Op::Exit(id) => (!0, exit(id), false),
        Op::Jump(target) | Op::Call { target: Target::Direct(target), .. } => {
            (!0, at_labels[target as usize], false)
        }
        Op::PayAndJump { exit: id, target, .. } => {
            (!0, exit(id) | at_labels[target as usize], false)
        }
        Op::Return(Some(_)) => (!0, GUEST_HOMES, false),
        Op::Call { .. } | Op::JumpIndirect(_) | Op::Return(None) => {
            (!0, GUEST_HOMES | 1 << TEMPORARY, false)
        }
    };
    Effects { written, reads, is_pure }
}
