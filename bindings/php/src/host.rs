//! PHP's side of a run: the bound functions, and signals.

use flux_vm_core::{Host, HostCall, Step, word};

use crate::table::Table;
use crate::zend::{Failure, IntoPhp, Result, Value, handle_interrupts, map, type_error};

/// The tracing function is kept under an id that no agent can have.
pub const TRACER: u32 = u32::MAX;

pub struct PhpHost<'a> {
    pub callbacks: &'a Table,
    /// The `FluxVM` that is being run.
    pub vm: &'a Value,
}

impl Host for PhpHost<'_> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>> {
        let Some(function) = self.callbacks.get(call.agent) else { return Ok(None) };
        call_bound(&function, call, self.vm)
    }

    fn trace(&mut self, step: Step) -> Result<()> {
        let Some(function) = self.callbacks.get(TRACER) else { return Ok(()) };
        let step = map! {
            "pc" => step.pc,
            "cycle" => step.cycle,
            "line" => step.source_line,
            "instruction" => step.to_string(),
        };
        function.call([&step.into_php()?, self.vm]).map(drop)
    }

    fn poll(&mut self) -> Result<()> {
        handle_interrupts()
    }
}

/// The host of work that calls no function.
pub struct Signals;

impl Host for Signals {
    type Error = Failure;

    fn call(&mut self, _: HostCall) -> Result<Option<i32>> {
        Ok(None)
    }

    fn poll(&mut self) -> Result<()> {
        handle_interrupts()
    }
}

/// Calls a bound function, and checks its reply.
pub fn call_bound(function: &Value, call: HostCall, vm: &Value) -> Result<Option<i32>> {
    let (value, sender) = (Value::int(call.value.into()), Value::int(call.sender.into()));
    let result = function.call([&value, &sender, vm])?;
    let found = match result.as_int().map(|number| word(number).map_err(|_| number)) {
        None if result.is_null() => return Ok(None),
        Some(Ok(reply)) => return Ok(Some(reply)),
        Some(Err(number)) => number.to_string(),
        None => result.type_name(),
    };
    Err(type_error(&format!(
        "The function bound to agent {} must return null or an int from {} to {}, {found} returned",
        call.agent,
        i32::MIN,
        u32::MAX,
    )))
}
