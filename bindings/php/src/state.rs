//! `VMState`.

use flux_vm_core::State;

use crate::zend::{Enumeration, IntoPhp, Result, Type, Value};

const NAME: &str = r"SuperInstance\FluxVM\VMState";

static VM_STATE: Enumeration = Enumeration::new(
    NAME,
    &[
        (c"Running", State::Running.name()),
        (c"Halted", State::Halted.name()),
        (c"Panicked", State::Panicked.name()),
        (c"Yielded", State::Yielded.name()),
    ],
);

pub fn register() -> ext_php_rs::error::Result<()> {
    VM_STATE.register()
}

impl IntoPhp for State {
    const TYPE: Type = Type::class(NAME);

    fn into_php(self) -> Result<Value> {
        VM_STATE.case(self.name())
    }
}
