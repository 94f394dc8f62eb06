//! The vector instructions on the widest SIMD that this CPU has.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::flux::machine::vector::{self, Vector};

type Lanewise = unsafe extern "C" fn(*mut Vector, *const Vector, *const Vector);

/// One set of routines. Each needs pointers to whole vectors, of any alignment, and a result may
/// be one of the operands.
pub struct Simd {
    is_supported: fn() -> bool,
    pub copy: unsafe extern "C" fn(*mut Vector, *const Vector),
    pub add: Lanewise,
    pub multiply: Lanewise,
    pub dot: unsafe extern "C" fn(*const Vector, *const Vector) -> f32,
}

/// The plain routines, compiled again for the given CPU features.
macro_rules! simd {
    ($dot:path $(, $feature:tt)*) => {{
        $(#[target_feature(enable = $feature)])*
        unsafe extern "C" fn copy(to: *mut Vector, from: *const Vector) {
            // SAFETY: the contract of `Simd`.
            unsafe { *to = *from }
        }
        $(#[target_feature(enable = $feature)])*
        unsafe extern "C" fn add(to: *mut Vector, a: *const Vector, b: *const Vector) {
            // SAFETY: the contract of `Simd`; the borrows end before the write.
            unsafe { *to = vector::add(&*a, &*b) }
        }
        $(#[target_feature(enable = $feature)])*
        unsafe extern "C" fn multiply(to: *mut Vector, a: *const Vector, b: *const Vector) {
            // SAFETY: as in `add`.
            unsafe { *to = vector::multiply(&*a, &*b) }
        }
        $(#[target_feature(enable = $feature)])*
        unsafe extern "C" fn dot(a: *const Vector, b: *const Vector) -> f32 {
            // SAFETY: the contract of `Simd`.
            unsafe { $dot(&*a, &*b) }
        }
        let is_supported = || true $(&& is_x86_feature_detected!($feature))*;
        Simd { is_supported, copy, add, multiply, dot }
    }};
}

/// Fastest first. The last uses what the target always has: SSE2 on x86-64, NEON on AArch64.
static CHOICES: &[Simd] = &[
    #[cfg(target_arch = "x86_64")]
    simd!(x86::dot_avx512, "avx512bw", "avx512vnni"),
    #[cfg(target_arch = "x86_64")]
    simd!(x86::dot_avx2, "avx2"),
    simd!(vector::dot),
];

impl Simd {
    #[inline]
    pub fn best() -> &'static Self {
        // Not a `OnceLock`, which a fork at the wrong moment would leave locked for good.
        static CHOSEN: AtomicUsize = AtomicUsize::new(usize::MAX);
        CHOICES.get(CHOSEN.load(Ordering::Relaxed)).unwrap_or_else(|| {
            let supported = CHOICES.iter().position(|simd| (simd.is_supported)());
            let index = supported.unwrap_or(CHOICES.len() - 1);
            CHOSEN.store(index, Ordering::Relaxed);
            &CHOICES[index]
        })
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::Vector;

    /// VNNI multiplies unsigned by signed bytes, so this sums a × (b − 128) less a × −128.
    #[inline]
    #[target_feature(enable = "avx512bw,avx512vnni")]
    pub fn dot_avx512(a: &Vector, b: &Vector) -> f32 {
        let bias = _mm512_set1_epi8(i8::MIN);
        let (mut shifted, mut excess) = (_mm512_setzero_si512(), _mm512_setzero_si512());
        for (&a, &b) in a.as_chunks::<64>().0.iter().zip(b.as_chunks::<64>().0) {
            shifted = _mm512_dpbusd_epi32(shifted, cast(a), _mm512_xor_si512(cast(b), bias));
            excess = _mm512_dpbusd_epi32(excess, cast(a), bias);
        }
        _mm512_reduce_add_epi32(_mm512_sub_epi32(shifted, excess)) as f32
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn dot_avx2(a: &Vector, b: &Vector) -> f32 {
        let low = _mm256_set1_epi16(0xFF);
        let mut sums = _mm256_setzero_si256();
        for (&a, &b) in a.as_chunks::<32>().0.iter().zip(b.as_chunks::<32>().0) {
            let (a, b) = (cast(a), cast(b));
            let even = _mm256_madd_epi16(_mm256_and_si256(a, low), _mm256_and_si256(b, low));
            let odd = _mm256_madd_epi16(_mm256_srli_epi16::<8>(a), _mm256_srli_epi16::<8>(b));
            sums = _mm256_add_epi32(sums, _mm256_add_epi32(even, odd));
        }
        cast::<_, [i32; 8]>(sums).iter().sum::<i32>() as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_supported_set_matches_the_plain_routines() {
        let ramp = |step: usize| std::array::from_fn(|lane| (lane * step + 7).to_le_bytes()[0]);
        let samples: [Vector; 6] = [[0; 256], [255; 256], [128; 256], ramp(1), ramp(37), ramp(254)];
        for simd in CHOICES.iter().filter(|simd| (simd.is_supported)()) {
            for (a, b) in samples.iter().flat_map(|a| samples.iter().map(move |b| (a, b))) {
                let (mut sum, mut product, mut copy) = (*a, *b, [1; 256]);
                // SAFETY: the set is supported, and each pointer is to a whole vector.
                let dot = unsafe {
                    (simd.add)(&raw mut sum, &raw const sum, b);
                    (simd.multiply)(&raw mut product, a, &raw const product);
                    (simd.copy)(&raw mut copy, a);
                    (simd.dot)(a, b)
                };
                assert_eq!((sum, product), (vector::add(a, b), vector::multiply(a, b)));
                assert_eq!((dot, copy), (vector::dot(a, b), *a));
            }
        }
    }
}
