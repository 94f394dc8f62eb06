//! The PHP extension `flux_vm`. Each class converts its arguments and delegates to the core.

mod assembler;
mod columns;
mod constraint;
mod disassembler;
mod exception;
mod file;
mod fleet;
mod host;
mod inputs;
mod joining;
mod legacy;
mod loader;
mod program;
mod report;
mod state;
mod table;
mod vm;
mod warnings;
#[allow(unsafe_code)]
mod zend;

use ext_php_rs::internal::startup_guard;
use ext_php_rs::prelude::{ModuleBuilder, php_module};
use ext_php_rs::zend::ModuleEntry;
use flux_vm_core::{Engine, Vm};

extern "C" fn register_classes(_kind: i32, _module_number: i32) -> i32 {
    startup_guard(|| {
        state::register();
        exception::register();
        program::register();
        vm::register();
        fleet::register();
        constraint::register();
        assembler::register();
        disassembler::register();
        loader::register();
        Ok(())
    })
}

extern "C" fn describe(_module: *mut ModuleEntry) {
    zend::print_info(|| {
        let obstacle = Vm::new(1, Engine::Jit).err();
        [
            ("FLUX VM support", "enabled".into()),
            ("Version", env!("CARGO_PKG_VERSION").into()),
            ("JIT", obstacle.map_or("available".into(), |error| error.message().into())),
        ]
    });
}

#[php_module]
fn module(module: ModuleBuilder) -> ModuleBuilder {
    module.name("flux_vm").startup_function(register_classes).info_function(describe)
}
