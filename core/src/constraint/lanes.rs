//! One step on a block of rows, in loops with no branch, which the compiler turns into SIMD.
//!
//! A row that has trapped goes on with whatever values it has, so nothing here may fail on any.

use super::domain::Domain;
use super::plan::Action;

/// Up to this size, comparing with every value of a domain beats looking one up.
const MAX_COMPARED_VALUES: usize = 8;
/// 1.5 × 2⁵². Adding it to a small whole float leaves the integer in the low bits.
pub(super) const FLOAT_SHIFT: f64 = 6_755_399_441_055_744.0;

/// An operand's values in a block.
#[derive(Clone, Copy)]
pub(super) enum Lanes<'a> {
    Each(&'a [i64]),
    All(i64),
}

impl Lanes<'_> {
    #[inline(always)]
    pub fn get(self, row: usize) -> i64 {
        match self {
            Self::Each(values) => values[row],
            Self::All(value) => value,
        }
    }

    /// Whether every value is a signed integer of that many bits.
    #[inline(always)]
    fn fits(self, bits: u32) -> bool {
        match self {
            Self::Each(values) => {
                values.iter().fold(0, |all, &value| all | excess(value, bits)) == 0
            }
            Self::All(value) => excess(value, bits) == 0,
        }
    }
}

/// Zero for a signed integer of that many bits.
#[inline(always)]
pub(super) fn excess(value: i64, bits: u32) -> i64 {
    value.wrapping_add(1 << (bits - 1)) & (-1 << bits)
}

/// The rows of a block that have trapped. Most blocks have none, and never touch the marks.
pub(super) struct Traps<'a> {
    marks: &'a mut [i64],
    are_set: bool,
}

impl<'a> Traps<'a> {
    #[inline(always)]
    pub fn none(marks: &'a mut [i64]) -> Self {
        Self { marks, are_set: false }
    }

    /// Negative for a row that has trapped. It is as wide as a value, so no loop has to narrow.
    #[inline(always)]
    pub fn marks(&mut self) -> &mut [i64] {
        if !std::mem::replace(&mut self.are_set, true) {
            self.marks.fill(0);
        }
        self.marks
    }

    #[inline(always)]
    pub fn if_any(&self) -> Option<&[i64]> {
        self.are_set.then_some(self.marks)
    }
}

/// Where a step writes.
pub(super) struct Block<'a, 'b> {
    pub results: &'a mut [i64],
    pub traps: &'a mut Traps<'b>,
}

/// With -1 the compiler would make masked stores, which some CPUs do very slowly.
#[inline(always)]
fn trap_if(condition: bool) -> i64 {
    i64::from(condition) << 63
}

/// Changes each of `out` by the operands in its row.
#[inline(always)]
fn update<T>(
    out: impl Iterator<Item = T>,
    a: Lanes<'_>,
    b: Lanes<'_>,
    mut change: impl FnMut(T, i64, i64),
) {
    match (a, b) {
        (Lanes::Each(a), Lanes::Each(b)) => {
            for ((out, &a), &b) in out.zip(a).zip(b) {
                change(out, a, b);
            }
        }
        (Lanes::Each(a), Lanes::All(b)) => {
            for (out, &a) in out.zip(a) {
                change(out, a, b);
            }
        }
        (Lanes::All(a), Lanes::Each(b)) => {
            for (out, &b) in out.zip(b) {
                change(out, a, b);
            }
        }
        (Lanes::All(a), Lanes::All(b)) => {
            for out in out {
                change(out, a, b);
            }
        }
    }
}

/// Division of integers below 2⁵¹, for which floats are exact. Few CPUs divide vectors of integers.
#[inline(always)]
fn divide(a: i64, b: i64) -> (i64, i64) {
    let shift = FLOAT_SHIFT.to_bits().cast_signed();
    let float =
        |value: i64| f64::from_bits(value.wrapping_add(shift).cast_unsigned()) - FLOAT_SHIFT;
    let integer = |value: f64| (value + FLOAT_SHIFT).to_bits().cast_signed().wrapping_sub(shift);
    let quotient = (float(a) / float(b)).trunc();
    (integer(quotient), integer(float(a) - quotient * float(b)))
}

impl Block<'_, '_> {
    #[inline(always)]
    pub fn run(&mut self, action: Action, [a, b, c]: [Lanes<'_>; 3], domains: &[Domain]) {
        match action {
            Action::Add => self.checked(a, b, |a, b| {
                let sum = a.wrapping_add(b);
                (sum, (a ^ sum) & (b ^ sum))
            }),
            Action::Sub => self.checked(a, b, |a, b| {
                let difference = a.wrapping_sub(b);
                (difference, (a ^ b) & (a ^ difference))
            }),
            Action::Mul => self.multiply(a, b),
            Action::Div if a.fits(51) && b.fits(51) => {
                self.costly(a, b, |a, b| (divide(a, b).0, trap_if(b == 0)));
            }
            Action::Mod if a.fits(51) && b.fits(51) => {
                self.costly(a, b, |a, b| (divide(a, b).1, trap_if(b == 0)));
            }
            Action::Exp if matches!(b, Lanes::All(2)) => self.multiply(a, a),
            Action::Div | Action::Mod | Action::Exp => self.costly(a, b, |a, b| {
                action.apply([a, b, 0], &[]).map_or((0, -1), |result| (result, 0))
            }),
            // Only the smallest integer stays negative.
            Action::Abs => self.checked(a, b, |a, _| (a.wrapping_abs(), a.wrapping_abs())),
            Action::And => self.plain(a, b, |a, b| a & b),
            Action::Or => self.plain(a, b, |a, b| a | b),
            Action::Xor => self.plain(a, b, |a, b| a ^ b),
            Action::Eq => self.plain(a, b, |a, b| (a == b).into()),
            Action::Neq => self.plain(a, b, |a, b| (a != b).into()),
            Action::Lt => self.plain(a, b, |a, b| (a < b).into()),
            Action::Gt => self.plain(a, b, |a, b| (a > b).into()),
            Action::Lte => self.plain(a, b, |a, b| (a <= b).into()),
            Action::Gte => self.plain(a, b, |a, b| (a >= b).into()),
            Action::CheckRange if let (Lanes::All(least), Lanes::All(most)) = (b, c) => {
                return update(self.traps.marks().iter_mut(), a, b, |trap, a, _| {
                    *trap |= trap_if((a < least) | (a > most));
                });
            }
            Action::Within | Action::CheckRange => self.within(a, b, c),
            Action::InDomain(domain) | Action::CheckDomain(domain) => {
                self.member(a, &domains[usize::from(domain)]);
            }
            Action::CheckCrypto(_) => {
                unreachable!("a hash or a signature needs bytes, so its caller checks it")
            }
        }
        if matches!(action, Action::CheckRange | Action::CheckDomain(_)) {
            for (trap, holds) in self.traps.marks().iter_mut().zip(&*self.results) {
                *trap |= holds.wrapping_sub(1);
            }
        }
    }

    #[inline(always)]
    fn plain(&mut self, a: Lanes<'_>, b: Lanes<'_>, compute: impl Fn(i64, i64) -> i64) {
        update(self.results.iter_mut(), a, b, |result, a, b| *result = compute(a, b));
    }

    /// `compute` gives the result, and a number that is negative for a trap. Overflow is rare, so
    /// the rows that have it are looked for only if some row does.
    #[inline(always)]
    fn checked(&mut self, a: Lanes<'_>, b: Lanes<'_>, compute: impl Fn(i64, i64) -> (i64, i64)) {
        if self.flagged(a, b, &compute) < 0 {
            update(self.traps.marks().iter_mut(), a, b, |trap, a, b| *trap |= compute(a, b).1);
        }
    }

    /// `compute` gives the result and some flags. This returns those of all rows together.
    #[inline(always)]
    fn flagged(
        &mut self,
        a: Lanes<'_>,
        b: Lanes<'_>,
        compute: impl Fn(i64, i64) -> (i64, i64),
    ) -> i64 {
        let mut all = 0;
        update(self.results.iter_mut(), a, b, |result, a, b| {
            let (value, flags) = compute(a, b);
            (*result, all) = (value, all | flags);
        });
        all
    }

    /// As [`checked`](Self::checked), for what is too slow to compute twice.
    #[inline(always)]
    fn costly(&mut self, a: Lanes<'_>, b: Lanes<'_>, compute: impl Fn(i64, i64) -> (i64, i64)) {
        let out = self.results.iter_mut().zip(self.traps.marks());
        update(out, a, b, |(result, traps), a, b| {
            let (value, trap) = compute(a, b);
            (*result, *traps) = (value, *traps | trap);
        });
    }

    #[inline(always)]
    #[expect(clippy::cast_possible_truncation, reason = "it is kept only if the values fit")]
    fn multiply(&mut self, a: Lanes<'_>, b: Lanes<'_>) {
        // Most factors fit 32 bits, where one vector instruction does it and nothing overflows.
        let narrow = |a: i64, b: i64| {
            (i64::from(a as i32) * i64::from(b as i32), excess(a, 32) | excess(b, 32))
        };
        if excess(a.get(0), 32) | excess(b.get(0), 32) == 0 && self.flagged(a, b, narrow) == 0 {
            return;
        }
        match (a, b) {
            (each, Lanes::All(factor @ 1..)) | (Lanes::All(factor @ 1..), each) => {
                let (least, most) = (i64::MIN / factor, i64::MAX / factor);
                self.checked(each, Lanes::All(0), |a, _| {
                    (a.wrapping_mul(factor), trap_if((a < least) | (a > most)))
                });
            }
            _ => self.costly(a, b, |a, b| {
                let (product, overflows) = a.overflowing_mul(b);
                (product, trap_if(overflows))
            }),
        }
    }

    #[inline(always)]
    fn within(&mut self, a: Lanes<'_>, least: Lanes<'_>, most: Lanes<'_>) {
        if let Lanes::All(most) = most {
            return self.plain(a, least, |a, least| ((least <= a) & (a <= most)).into());
        }
        self.plain(a, least, |a, least| (least <= a).into());
        update(self.results.iter_mut(), a, most, |result, a, most| *result &= i64::from(a <= most));
    }

    #[inline(always)]
    fn member(&mut self, a: Lanes<'_>, domain: &Domain) {
        if domain.values.len() > MAX_COMPARED_VALUES {
            return self.plain(a, Lanes::All(0), |a, _| domain.contains(a).into());
        }
        if domain.values.is_empty() {
            return self.results.fill(0);
        }
        for (index, some) in domain.values.chunks(4).enumerate() {
            let [w, x, y, z] = std::array::from_fn(|index| some[index.min(some.len() - 1)]);
            let is_among = |a| i64::from((a == w) | (a == x) | (a == y) | (a == z));
            if index == 0 {
                self.plain(a, Lanes::All(0), |a, _| is_among(a));
            } else {
                update(self.results.iter_mut(), a, Lanes::All(0), |result, a, _| {
                    *result |= is_among(a);
                });
            }
        }
    }
}
