//! Float arithmetic that gives the same bits on every platform.

use std::f64::consts::PI;

use super::arithmetic::ZERO;
use crate::flux::isa::CANONICAL_NAN;

/// The bits of a value as memory and hosts see them.
#[inline]
pub fn bits(value: f32) -> u32 {
    if value.is_nan() { CANONICAL_NAN } else { value.to_bits() }
}

#[inline]
pub fn canonical(value: f32) -> f32 {
    f32::from_bits(bits(value))
}

#[inline]
pub fn flags(result: f32) -> i32 {
    i32::from(result == 0.0) * ZERO
}

#[inline]
#[expect(clippy::cast_possible_truncation, reason = "rounding is the point")]
pub fn narrow(value: f64) -> f32 {
    value as f32
}

#[inline]
#[expect(clippy::cast_possible_truncation, reason = "`as` truncates and saturates as FToI does")]
pub fn to_integer(value: f32) -> i32 {
    value as i32
}

#[inline]
pub fn min(a: f32, b: f32) -> f32 {
    match a.partial_cmp(&b) {
        None => f32::NAN,
        // Equal values differ at most in the sign of a zero.
        Some(order) if order.is_eq() => f32::from_bits(a.to_bits() | b.to_bits()),
        Some(_) => {
            if a < b {
                a
            } else {
                b
            }
        }
    }
}

#[inline]
pub fn max(a: f32, b: f32) -> f32 {
    match a.partial_cmp(&b) {
        None => f32::NAN,
        Some(order) if order.is_eq() => f32::from_bits(a.to_bits() & b.to_bits()),
        Some(_) => {
            if a > b {
                a
            } else {
                b
            }
        }
    }
}

#[inline]
pub fn clamp(value: f32, low: f32, high: f32) -> f32 {
    min(max(value, low), high)
}

#[inline]
pub fn lerp(fraction: f32, from: f32, to: f32) -> f32 {
    from + (to - from) * fraction
}

pub fn remainder(a: f32, b: f32) -> f32 {
    libm::fmodf(a, b)
}

pub fn sin_degrees(angle: f32) -> f32 {
    narrow(libm::sin(f64::from(angle) / 180.0 * PI))
}

pub fn cos_degrees(angle: f32) -> f32 {
    narrow(libm::cos(f64::from(angle) / 180.0 * PI))
}

pub fn sin(angle: f32) -> f32 {
    narrow(libm::sin(angle.into()))
}

pub fn cos(angle: f32) -> f32 {
    narrow(libm::cos(angle.into()))
}

pub fn exp(value: f32) -> f32 {
    narrow(libm::exp(value.into()))
}

pub fn log(value: f32) -> f32 {
    narrow(libm::log(value.into()))
}
