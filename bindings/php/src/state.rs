//! `VMState`.

use flux_vm_core::State::{self, Halted, Panicked, Running, Yielded};

use crate::zend::{Enumeration, IntoPhp, Names, Result, Type, Value};

const NAME: &str = r"SuperInstance\FluxVM\VMState";
const STATES: [State; 4] = [Running, Halted, Panicked, Yielded];

static VM_STATE: Enumeration<4> = Enumeration::new(
    NAME,
    Names::new(["Running", "Halted", "Panicked", "Yielded"]),
    Names::new([Running.name(), Halted.name(), Panicked.name(), Yielded.name()]),
);

pub fn register() {
    VM_STATE.register();
}

/// The state as a string.
pub fn name(state: State) -> Value {
    VM_STATE.value(index(state))
}

/// The state that a value is the case for, if any.
pub fn of(value: &Value) -> Result<Option<State>> {
    Ok(VM_STATE.index_of(value)?.map(|index| STATES[index]))
}

fn index(state: State) -> usize {
    STATES.iter().position(|&other| other == state).expect("every state has a case")
}

impl IntoPhp for State {
    const TYPE: Type = Type::class(NAME);

    fn into_php(self) -> Result<Value> {
        VM_STATE.case(index(self))
    }
}
