//! The JIT, which has two compilers. `baseline` compiles a whole program quickly, and `optimizer`
//! compiles its small hot loops again with Cranelift. `tiering` is one VM's use of them.

#[cfg(target_arch = "x86_64")]
mod baseline;
mod effects;
mod executable;
mod optimizer;
mod stack;
mod tiering;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

pub use tiering::Tiering;

use super::discovery::Site;

/// A translation's compiled code.
pub struct CodeStore {
    #[cfg(target_arch = "x86_64")]
    baseline: baseline::Store,
    optimized: optimizer::Store,
}

impl CodeStore {
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub fn new(sites: &[Site], layout_time: Duration) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            baseline: baseline::Store::new(sites, layout_time),
            optimized: optimizer::Store::default(),
        }
    }

    pub fn weight(&self) -> usize {
        let weight = self.optimized.weight();
        #[cfg(target_arch = "x86_64")]
        let weight = weight + self.baseline.weight();
        weight
    }

    /// Takes over the debts of the translation before, which a program could otherwise escape by
    /// rewriting one byte.
    pub fn inherit(&self, earlier: &Self) {
        self.optimized.inherit(&earlier.optimized);
    }
}

/// Why there can be no JIT in this process, if there cannot.
pub fn obstacle() -> Option<String> {
    // Finding out takes many times as long as making a VM.
    static HAS_WORKED: AtomicBool = AtomicBool::new(false);
    let probe = || stack::on_own_stack(|| optimizer::host_compiler().err());
    let refusal = || Some("there is no memory for the compiler's stack".into());
    let obstacle = (!HAS_WORKED.load(Relaxed)).then(probe)?.unwrap_or_else(refusal);
    HAS_WORKED.store(obstacle.is_none(), Relaxed);
    obstacle
}

/// A bug in a compiler must cost the host no more than speed. Tests still see it.
fn without_panics<T>(compile: impl FnOnce() -> Option<T>) -> Option<T> {
    if cfg!(debug_assertions) { compile() } else { catch_unwind(AssertUnwindSafe(compile)).ok()? }
}
