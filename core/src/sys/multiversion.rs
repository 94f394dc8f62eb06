//! Plain loops, compiled once for each width of SIMD.

#![allow(unsafe_code, reason = "a function with target features is unsafe to call")]

/// Runs `work` with the widest vectors that this CPU has. Only what is inlined into it gains, so
/// mark the closure and all that it calls `#[inline(always)]`.
#[inline(always)]
pub fn with_widest_vectors<T>(work: impl FnOnce() -> T) -> T {
    macro_rules! try_features {
        ($($feature:tt),*) => {
            #[cfg(target_arch = "x86_64")]
            if $(is_x86_feature_detected!($feature))&&* {
                $(#[target_feature(enable = $feature)])*
                fn run<T>(work: impl FnOnce() -> T) -> T {
                    work()
                }
                // SAFETY: the CPU has these features.
                return unsafe { run(work) };
            }
        };
    }
    try_features!("avx512bw", "avx512dq", "avx512vl");
    try_features!("avx2");
    work()
}
