//! `Assembler`.

use flux_vm_core::Program;

use crate::warnings;
use crate::zend::{Class, IgnoredArray, Object, methods};

static CLASS: Class = Class::new(r"SuperInstance\FluxVM\Assembler");

pub fn register() {
    CLASS.register(methods! {
        static fn assemble(source: &[u8]) -> Vec<u8> {
            let program = Program::from_source(source)?;
            warnings::raise(program.warnings())?;
            program.code().to_vec()
        }

        // Version 1 serialized what was left over from its last run.
        fn __unserialize(_this: Object, _data: IgnoredArray) {}
    });
}
