//! PHP's side of a run: the bound functions, and signals.

use std::cell::RefCell;

use flux_vm_core::{Host, HostCall, Step, word};

use crate::zend::{Failure, IntoPhp, Result, Value, handle_interrupts, map, type_error};

/// The tracing function is kept under an id that no agent can have.
pub const TRACER: u32 = u32::MAX;

/// The functions that are bound to agents' ids.
///
/// Releasing one can run a destructor that binds or unbinds, so none is released during a borrow.
#[derive(Clone, Default)]
pub struct Callbacks(RefCell<Table>);

/// Two lists in order of id, since the collector wants the functions side by side.
#[derive(Clone, Default)]
struct Table {
    ids: Vec<u32>,
    functions: Vec<Value>,
}

impl Callbacks {
    pub fn insert(&self, id: u32, function: Value) {
        let _replaced = self.take(id);
        let mut table = self.0.borrow_mut();
        let place = table.ids.partition_point(|&other| other < id);
        table.ids.insert(place, id);
        table.functions.insert(place, function);
    }

    pub fn take(&self, id: u32) -> Option<Value> {
        let mut table = self.0.borrow_mut();
        let place = table.ids.binary_search(&id).ok()?;
        table.ids.remove(place);
        Some(table.functions.remove(place))
    }

    pub fn clear(&self) {
        drop(self.0.take());
    }

    pub fn ids(&self) -> Vec<u32> {
        self.0.borrow().ids.iter().copied().filter(|&id| id != TRACER).collect()
    }

    pub fn visit(&self, visit: impl FnOnce(&[Value])) {
        visit(&self.0.borrow().functions);
    }

    fn get(&self, id: u32) -> Option<Value> {
        let table = self.0.borrow();
        table.ids.binary_search(&id).ok().map(|place| table.functions[place].clone())
    }
}

pub struct PhpHost<'a> {
    pub callbacks: &'a Callbacks,
    /// The `FluxVM` that is being run.
    pub vm: &'a Value,
}

impl Host for PhpHost<'_> {
    type Error = Failure;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>> {
        let Some(function) = self.callbacks.get(call.agent) else { return Ok(None) };
        let (value, sender) = (Value::int(call.value.into()), Value::int(call.sender.into()));
        let result = function.call([&value, &sender, self.vm])?;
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
