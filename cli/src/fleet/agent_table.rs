//! The name and the program behind each id.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use super::document::Origin;
use super::recipe::Recipe;
use crate::console;
use crate::input::Loaded;
use crate::place::Place;

pub struct AgentProgram {
    pub loaded: Loaded,
    /// Set if the source is part of the fleet's file.
    pub origin: Option<Origin>,
}

/// The agents of one `[[agent]]`.
pub struct Group {
    pub ids: RangeInclusive<u32>,
    /// Safe to print.
    pub name: Option<String>,
    pub agent_program: Rc<AgentProgram>,
    pub recipe: Recipe,
    /// Of its `id`.
    pub line: u32,
}

/// The groups, by their last id.
#[derive(Default)]
pub struct AgentTable(BTreeMap<u32, Group>);

impl AgentTable {
    pub fn add(&mut self, group: Group) {
        self.0.insert(*group.ids.end(), group);
    }

    pub fn groups(&self) -> impl Iterator<Item = &Group> {
        self.0.values()
    }

    /// The smallest of `ids` that is a VM's.
    pub fn first_among(&self, ids: RangeInclusive<u32>) -> Option<(u32, &Group)> {
        let (_, group) = self.0.range(ids.start()..).next()?;
        (group.ids.start() <= ids.end()).then_some((*group.ids.start().max(ids.start()), group))
    }

    pub fn group(&self, id: u32) -> Option<&Group> {
        self.first_among(id..=id).map(|(_, group)| group)
    }

    pub fn name(&self, id: u32) -> Option<&str> {
        match self.group(id) {
            Some(group) => group.name.as_deref(),
            None => console::AGENTS.iter().find(|agent| agent.0 == id).map(|agent| agent.1),
        }
    }

    /// `7 (worker)`, or `7`.
    pub fn label(&self, id: u32) -> String {
        self.name(id).map_or(id.cast_signed().to_string(), |name| format!("{id} ({name})"))
    }

    pub fn place(&self, id: u32, pc: i64) -> Option<Place> {
        let AgentProgram { loaded, origin } = &*self.group(id)?.agent_program;
        let place = loaded.place(pc);
        let line = place.line.map(|line| origin.map_or(line, |origin| origin.line(line)));
        Some(Place { line, ..place })
    }
}
