//! Floats that do not depend on the thread's floating-point mode.
//!
//! Any library in the process can make the CPU flush subnormals to zero, round another way, or trap.
//! So each stretch of work with floats runs in the default mode, and none of them calls the host.

#![allow(unsafe_code, reason = "the mode is in a register that only assembly reaches")]

use std::sync::atomic::{Ordering, compiler_fence};

/// Runs `work` in the default mode, and puts the thread's own back, also after a panic.
///
/// `work` must not call the host, which would see the wrong mode and could change it.
#[inline(always)]
pub fn in_default_mode<T>(work: impl FnOnce() -> T) -> T {
    // The compiler takes the mode for a constant, so it would move float operations across the
    // switch. It would move a call too, unless that has a side effect, which the fence is.
    #[inline(never)]
    fn call<T>(work: impl FnOnce() -> T) -> T {
        compiler_fence(Ordering::SeqCst);
        work()
    }

    let _switch = Switch::to_default();
    call(work)
}

/// The same number as a host holds it. A plain conversion may read a subnormal as zero.
pub fn widen(value: f32) -> f64 {
    in_default_mode(|| value.into())
}

/// Holds the mode to put back, if that is not the default. Writing the register is slow.
struct Switch(Option<register::Mode>);

impl Switch {
    #[inline(always)]
    fn to_default() -> Self {
        let mode = register::read();
        if mode & !register::STATUS == register::DEFAULT {
            return Self(None);
        }
        std::hint::cold_path();
        register::write(register::DEFAULT);
        Self(Some(mode))
    }
}

impl Drop for Switch {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(mode) = self.0 {
            register::write(mode);
        }
    }
}

/// MXCSR. Rust does not use the x87 unit here, so its mode does not matter.
#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;
    use std::mem::MaybeUninit;

    pub type Mode = u32;
    /// Every exception is masked.
    pub const DEFAULT: Mode = 0x1F80;
    /// The bits that only record which exceptions have happened.
    pub const STATUS: Mode = 0x3F;

    #[inline(always)]
    pub fn read() -> Mode {
        let mut mode = MaybeUninit::<Mode>::uninit();
        // SAFETY: the instruction fills the four bytes of `mode`.
        unsafe {
            asm!("stmxcsr [{}]", in(reg) mode.as_mut_ptr(), options(nostack, preserves_flags));
            mode.assume_init()
        }
    }

    #[inline(always)]
    pub fn write(mode: Mode) {
        // SAFETY: the mode is the default or one that the thread had, so it sets no reserved bit.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack)) };
    }
}

/// FPCR. The record of exceptions is in another register.
#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    pub type Mode = u64;
    pub const DEFAULT: Mode = 0;
    pub const STATUS: Mode = 0;

    #[inline(always)]
    pub fn read() -> Mode {
        let mode;
        // SAFETY: any thread may read this register.
        unsafe { asm!("mrs {}, fpcr", out(reg) mode, options(nostack, preserves_flags)) };
        mode
    }

    #[inline(always)]
    pub fn write(mode: Mode) {
        // SAFETY: the mode is the default or one that the thread had, so it sets no reserved bit.
        unsafe { asm!("msr fpcr, {}", in(reg) mode, options(nostack, preserves_flags)) };
    }
}

/// On other CPUs the mode is left as it is.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub type Mode = u32;
    pub const DEFAULT: Mode = 0;
    pub const STATUS: Mode = 0;

    pub fn read() -> Mode {
        DEFAULT
    }

    pub fn write(_: Mode) {}
}
