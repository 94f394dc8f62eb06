//! No result depends on the thread's floating-point mode, and the host keeps its own.

#![cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]

mod conversions;
mod mode;
mod runs;
#[cfg(all(unix, feature = "redis"))]
#[path = "../redis/server.rs"]
#[expect(dead_code, reason = "these tests send no commands of their own")]
mod server;

use flux_vm_core::{Engine, Program, Vm};

fn loaded(program: &Program, engine: Engine) -> Vm {
    let vm = Vm::new(1024, engine).unwrap();
    vm.load_program(program).unwrap();
    vm
}
