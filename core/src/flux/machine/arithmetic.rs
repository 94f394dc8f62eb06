//! Integer arithmetic and its flags, as pure functions that every engine shares.

pub const ZERO: i32 = 1;
pub const SIGN: i32 = 2;
pub const CARRY: i32 = 4;
pub const OVERFLOW: i32 = 8;

/// A result with the flags that it sets.
#[derive(Clone, Copy)]
pub struct Flagged {
    pub value: i32,
    pub flags: i32,
}

#[inline]
fn flagged((value, overflow): (i32, bool), carry: bool) -> Flagged {
    let flags = (i32::from(value == 0) * ZERO)
        | (i32::from(value < 0) * SIGN)
        | (i32::from(carry) * CARRY)
        | (i32::from(overflow) * OVERFLOW);
    Flagged { value, flags }
}

/// A result that can neither carry nor overflow.
#[inline]
pub fn plain(value: i32) -> Flagged {
    flagged((value, false), false)
}

#[inline]
pub fn add(a: i32, b: i32) -> Flagged {
    flagged(a.overflowing_add(b), a.cast_unsigned().overflowing_add(b.cast_unsigned()).1)
}

#[inline]
pub fn subtract(a: i32, b: i32) -> Flagged {
    flagged(a.overflowing_sub(b), a.cast_unsigned() < b.cast_unsigned())
}

#[inline]
pub fn multiply(a: i32, b: i32) -> Flagged {
    flagged(a.overflowing_mul(b), a.cast_unsigned().overflowing_mul(b.cast_unsigned()).1)
}

#[inline]
pub fn divide(a: i32, b: i32) -> Option<Flagged> {
    (b != 0).then(|| flagged(a.overflowing_div(b), false))
}

/// MIN % −1 is 0, which fits, so this never overflows.
#[inline]
pub fn remainder(a: i32, b: i32) -> Option<Flagged> {
    (b != 0).then(|| plain(a.wrapping_rem(b)))
}

#[inline]
pub fn negate(a: i32) -> Flagged {
    flagged(a.overflowing_neg(), false)
}

#[inline]
pub fn absolute(a: i32) -> Flagged {
    flagged(a.overflowing_abs(), false)
}

#[inline]
pub fn shift_left(a: i32, by: i32) -> i32 {
    a.wrapping_shl(by.cast_unsigned())
}

#[inline]
pub fn shift_right(a: i32, by: i32) -> i32 {
    a.wrapping_shr(by.cast_unsigned())
}

#[inline]
pub fn shift_right_unsigned(a: i32, by: i32) -> i32 {
    a.cast_unsigned().wrapping_shr(by.cast_unsigned()).cast_signed()
}

pub const BOOLEAN_TAG: i32 = 2;
pub const VECTOR_TAG: i32 = 3;

#[inline]
pub fn cast(value: i32, tag: i32) -> i32 {
    if tag & 255 == BOOLEAN_TAG { i32::from(value != 0) } else { value }
}

#[inline]
pub fn size_of_tag(tag: i32) -> i32 {
    match tag & 255 {
        BOOLEAN_TAG => 1,
        VECTOR_TAG => 16,
        _ => 4,
    }
}
