//! The PHP values that an object keeps by agent id.

use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::zend::Value;

/// Releasing a value can run a destructor that uses the table, so none is released during a borrow.
#[derive(Clone, Default)]
pub struct Table(RefCell<Entries>);

/// The collector wants the values side by side.
#[derive(Clone, Default)]
struct Entries {
    places: BTreeMap<u32, usize>,
    ids: Vec<u32>,
    values: Vec<Value>,
}

impl Table {
    pub fn insert(&self, id: u32, value: Value) {
        let _replaced = self.take(id);
        let entries = &mut *self.0.borrow_mut();
        entries.places.insert(id, entries.ids.len());
        entries.ids.push(id);
        entries.values.push(value);
    }

    pub fn take(&self, id: u32) -> Option<Value> {
        let entries = &mut *self.0.borrow_mut();
        let place = entries.places.remove(&id)?;
        entries.ids.swap_remove(place);
        if let Some(&moved) = entries.ids.get(place) {
            entries.places.insert(moved, place);
        }
        Some(entries.values.swap_remove(place))
    }

    pub fn get(&self, id: u32) -> Option<Value> {
        let entries = self.0.borrow();
        entries.places.get(&id).map(|&place| entries.values[place].clone())
    }

    pub fn clear(&self) {
        drop(self.0.take());
    }

    /// In ascending order.
    pub fn ids(&self) -> Vec<u32> {
        self.ids_where(|_| true)
    }

    /// In ascending order. `is_wanted` must run no PHP code.
    pub fn ids_where(&self, is_wanted: impl Fn(&Value) -> bool) -> Vec<u32> {
        let entries = self.0.borrow();
        let wanted = entries.places.iter().filter(|&(_, &place)| is_wanted(&entries.values[place]));
        wanted.map(|(&id, _)| id).collect()
    }

    pub fn visit(&self, visit: impl FnOnce(&[Value])) {
        visit(&self.0.borrow().values);
    }
}
