//! The range of values that a register can hold, which lets the compiler leave out bounds checks.

/// The signed values from `low` to `high`, both included. It is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i32,
    pub high: i32,
}

impl Interval {
    pub const FULL: Self = Self { low: i32::MIN, high: i32::MAX };

    pub const fn point(value: i32) -> Self {
        Self { low: value, high: value }
    }

    pub const fn up_to(high: i32) -> Self {
        Self { low: 0, high }
    }

    /// The part of these bounds that 32 bits can hold.
    pub fn clamped(low: i64, high: i64) -> Option<Self> {
        let low = low.max(i32::MIN.into()).try_into().ok()?;
        let high = high.min(i32::MAX.into()).try_into().ok()?;
        (low <= high).then_some(Self { low, high })
    }

    /// Covers a 32-bit result that would lie within these bounds if it did not wrap.
    pub fn wrapping(low: i64, high: i64) -> Self {
        match (low.try_into(), high.try_into()) {
            (Ok(low), Ok(high)) => Self { low, high },
            _ => Self::FULL,
        }
    }

    pub fn bounds(self) -> (i64, i64) {
        (self.low.into(), self.high.into())
    }

    pub fn as_point(self) -> Option<i32> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn holds(self, value: i32) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn contains(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn intersection(self, other: Self) -> Option<Self> {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        (low <= high).then_some(Self { low, high })
    }

    pub fn plus(self, other: Self) -> Self {
        let ((a, b), (c, d)) = (self.bounds(), other.bounds());
        Self::wrapping(a + c, b + d)
    }

    pub fn minus(self, other: Self) -> Self {
        let ((a, b), (c, d)) = (self.bounds(), other.bounds());
        Self::wrapping(a - d, b - c)
    }

    pub fn times(self, other: Self) -> Self {
        let ((a, b), (c, d)) = (self.bounds(), other.bounds());
        let (w, x, y, z) = (a * c, a * d, b * c, b * d);
        Self::wrapping(w.min(x).min(y).min(z), w.max(x).max(y).max(z))
    }

    pub fn and(self, other: Self) -> Self {
        match (self.low >= 0, other.low >= 0) {
            (true, true) => Self::up_to(self.high.min(other.high)),
            (true, false) => Self::up_to(self.high),
            (false, true) => Self::up_to(other.high),
            (false, false) => Self::FULL,
        }
    }

    /// Covers the inclusive and the exclusive or.
    pub fn or(self, other: Self) -> Self {
        if self.low < 0 || other.low < 0 {
            return Self::FULL;
        }
        Self::up_to(i32::MAX >> ((self.high | other.high).leading_zeros() - 1))
    }
}
