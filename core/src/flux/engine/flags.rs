//! Flags that are computed only when something looks at them.
//!
//! Nearly every instruction writes the flags, and nearly none reads them. So the fast engines note
//! just enough about the last result to compute them later: at a stop, or for an operand `FL`.

use crate::flux::machine::{arithmetic, float};

/// How flags follow from a value and an operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Recipe {
    /// They are in `FL` already.
    Stored,
    /// Zero and sign of the value, and the operand's bits as they are.
    Plain,
    /// The value is a sum, and the operand one of its terms.
    Sum,
    /// The value is a difference, and the operand what was subtracted.
    Difference,
    /// The value and the operand were multiplied.
    Product,
    /// The value is a float's bits.
    Float,
    /// They are the value.
    Exact,
    /// The value is a negation or a magnitude, which overflowed if it is MIN.
    Negation,
}

pub const RECIPE_BITS: u32 = 3;

/// Two machine words, so that the interpreter can keep them in registers.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct LazyFlags {
    pub value: i32,
    pub operand_and_recipe: u64,
}

impl LazyFlags {
    pub const STORED: Self = Self::new(Recipe::Stored, 0, 0);

    #[inline(always)]
    pub const fn new(recipe: Recipe, value: i32, operand: i32) -> Self {
        let operand = operand.cast_unsigned() as u64;
        Self { value, operand_and_recipe: (operand << RECIPE_BITS) + recipe as u64 }
    }

    /// Brings `FL` up to date.
    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "fields are cut out of a word")]
    pub fn settle(self, register: &mut i32) {
        let operand = (self.operand_and_recipe >> RECIPE_BITS) as i32;
        let recipe = Recipe::from_bits(self.operand_and_recipe);
        *register = recipe.flags(self.value, operand).unwrap_or(*register);
    }
}

impl Recipe {
    /// The recipe in the lowest bits.
    #[inline]
    pub fn from_bits(bits: u64) -> Self {
        use Recipe::{Difference, Exact, Float, Negation, Plain, Product, Stored, Sum};
        const RECIPES: [Recipe; 1 << RECIPE_BITS] =
            [Stored, Plain, Sum, Difference, Product, Float, Exact, Negation];
        RECIPES[usize::from(bits.to_le_bytes()[0]) % RECIPES.len()]
    }

    #[inline]
    pub fn flags(self, value: i32, operand: i32) -> Option<i32> {
        Some(match self {
            Self::Stored => return None,
            Self::Exact => value,
            Self::Negation => arithmetic::negate(value.wrapping_neg()).flags,
            Self::Plain => arithmetic::plain(value).flags | operand,
            Self::Sum => arithmetic::add(value.wrapping_sub(operand), operand).flags,
            Self::Difference => arithmetic::subtract(value.wrapping_add(operand), operand).flags,
            Self::Product => arithmetic::multiply(value, operand).flags,
            Self::Float => float::flags(f32::from_bits(value.cast_unsigned())),
        })
    }
}
