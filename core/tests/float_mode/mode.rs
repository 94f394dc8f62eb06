//! The thread's floating-point mode, as another library would change it.

#![allow(unsafe_code, reason = "the mode is in a register that only assembly reaches")]

use std::arch::asm;
use std::fmt::Debug;
use std::hint::black_box;

cfg_select! {
    target_arch = "x86_64" => {
        pub const DEFAULT: u32 = 0x1F80;
        /// Flush to zero, subnormals are zero, down, up, towards zero, every trap, and all at once.
        pub const OTHERS: [u32; 7] = [0x9F80, 0x1FC0, 0x3F80, 0x5F80, 0x7F80, 0, 0xC040];

        pub fn get() -> u32 {
            let mut mode = 0_u32;
            // SAFETY: the instruction writes the four bytes of `mode`.
            unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mode) };
            mode & !0x3F
        }

        pub fn set(mode: u32) {
            // SAFETY: no mode in this file sets a reserved bit.
            unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mode) };
        }
    }
    target_arch = "aarch64" => {
        pub const DEFAULT: u32 = 0;
        /// Flush to zero, up, down, towards zero, the default NaN, and several at once. Few CPUs can trap.
        pub const OTHERS: [u32; 6] = [1 << 24, 1 << 22, 2 << 22, 3 << 22, 1 << 25, 13 << 22];

        pub fn get() -> u32 {
            let mode: u64;
            // SAFETY: any thread may read this register.
            unsafe { asm!("mrs {}, fpcr", out(reg) mode) };
            mode.try_into().unwrap()
        }

        pub fn set(mode: u32) {
            // SAFETY: no mode in this file sets a reserved bit.
            unsafe { asm!("msr fpcr, {}", in(reg) u64::from(mode)) };
        }
    }
}

/// What `work` gives when it starts in that mode, and the mode that it leaves.
pub fn starting_in<T>(mode: u32, work: impl FnOnce() -> T) -> (T, u32) {
    set(mode);
    let (result, left) = (black_box(black_box(work)()), get());
    set(DEFAULT);
    (result, left)
}

/// Gives what `work` does in every mode alike. The default comes last, so that it fills no cache.
#[track_caller]
pub fn same_in_each<T: Debug + PartialEq>(work: impl Fn() -> T) -> T {
    let outcomes = OTHERS.map(|mode| (mode, starting_in(mode, &work)));
    let expected = work();
    for (mode, (result, left)) in outcomes {
        assert_eq!(result, expected, "in the mode {mode:#x}");
        assert_eq!(left, mode, "the mode was not put back");
    }
    expected
}
