//! What compiled code calls for work that is too long to emit.

use crate::flux::engine::flags::LazyFlags;
use crate::flux::machine::float;

macro_rules! float_helpers {
    ($($name:ident($($argument:ident),*))*) => {$(
        pub extern "C" fn $name($($argument: f32),*) -> f32 {
            float::$name($($argument),*)
        }
    )*};
}

float_helpers! { sin_degrees(a) cos_degrees(a) sin(a) cos(a) exp(a) log(a) remainder(a, b) }

pub extern "C" fn flags(value: i32, operand_and_recipe: u64, mut stored: i32) -> i32 {
    LazyFlags { value, operand_and_recipe }.settle(&mut stored);
    stored
}
