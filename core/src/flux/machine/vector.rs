//! The vector registers, and their arithmetic in its plain form.

use std::array::from_fn;

use crate::flux::isa::{VECTOR_SIZE, register};

pub type Vector = [u8; VECTOR_SIZE];

/// Aligned to a cache line, so that no SIMD access to a register straddles two.
#[derive(Clone, Debug, PartialEq)]
#[repr(C, align(64))]
pub struct VectorFile(pub [Vector; register::COUNT]);

static ZEROS: VectorFile = VectorFile([[0; VECTOR_SIZE]; register::COUNT]);

/// The vector registers, which take no memory until one is used.
#[derive(Clone, Debug, Default)]
pub struct Vectors(Option<Box<VectorFile>>);

impl Vectors {
    pub fn get(&self, register: u8) -> &Vector {
        &self.file().0[usize::from(register) % register::COUNT]
    }

    pub fn set(&mut self, register: u8, vector: &Vector) {
        self.allocated().0[usize::from(register) % register::COUNT] = *vector;
    }

    fn file(&self) -> &VectorFile {
        self.0.as_deref().unwrap_or(&ZEROS)
    }

    /// The first register, or null if none has been used yet.
    #[inline]
    pub fn as_mut_ptr(&mut self) -> *mut Vector {
        self.0.as_deref_mut().map_or(std::ptr::null_mut(), |file| file.0.as_mut_ptr())
    }

    pub fn allocated(&mut self) -> &mut VectorFile {
        self.0.get_or_insert_with(|| Box::new(ZEROS.clone()))
    }
}

impl PartialEq for Vectors {
    fn eq(&self, other: &Self) -> bool {
        self.file() == other.file()
    }
}

#[inline(always)]
pub fn add(a: &Vector, b: &Vector) -> Vector {
    from_fn(|lane| a[lane].wrapping_add(b[lane]))
}

#[inline(always)]
pub fn multiply(a: &Vector, b: &Vector) -> Vector {
    from_fn(|lane| a[lane].wrapping_mul(b[lane]))
}

/// At most 256 × 255², which is below 2²⁴ and so exact as a float.
#[inline(always)]
pub fn dot(a: &Vector, b: &Vector) -> f32 {
    a.iter().zip(b).map(|(&a, &b)| i32::from(a) * i32::from(b)).sum::<i32>() as f32
}
