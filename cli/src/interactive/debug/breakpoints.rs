//! Breakpoints, and the numbers by which commands name them.

use std::collections::BTreeMap;

use flux_vm_core::Entry::Address;

use super::Debugger;
use crate::failure::Failure;
use crate::interactive::{Reply, words};

#[derive(Default)]
pub struct Breakpoints {
    numbers: BTreeMap<i64, u64>,
    last_number: u64,
}

impl Debugger<'_> {
    pub(super) fn add_breakpoint(&mut self, address: i64) -> Reply {
        self.process.vm.add_breakpoint(Address(address))?;
        let Breakpoints { numbers, last_number } = &mut self.breakpoints;
        let number = *numbers.entry(address).or_insert_with(|| {
            *last_number += 1;
            *last_number
        });
        Ok(vec![self.breakpoint_line(number, address)])
    }

    /// The one that `which` numbers or is the place of, or all.
    pub(super) fn delete_breakpoints(&mut self, which: Option<&str>) -> Reply {
        let Some(which) = which else {
            let all = self.process.vm.breakpoints()?.into_iter();
            let replies = all.map(|address| self.clear_breakpoint(address));
            return Ok(replies.collect::<Result<Vec<_>, _>>()?.concat());
        };
        let Ok(number) = which.parse::<u64>() else {
            return self.clear_breakpoint(self.place(Some(which))?);
        };
        let found = self.breakpoints.numbers.iter().find(|&(_, &it)| it == number);
        let (&address, _) = found.ok_or_else(|| words::not_a(which, "a breakpoint's number"))?;
        self.clear_breakpoint(address)
    }

    pub(super) fn clear_breakpoint(&mut self, address: i64) -> Reply {
        let number = self.breakpoints.numbers.remove(&address).ok_or_else(|| {
            Failure::usage(format!("There is no breakpoint at {}", self.name_of(address)))
        })?;
        self.process.vm.remove_breakpoint(Address(address))?;
        Ok(vec![format!("Deleted breakpoint {number}")])
    }

    pub(super) fn list_breakpoints(&self) -> Vec<String> {
        let mut all: Vec<_> = self.breakpoints.numbers.iter().collect();
        all.sort_unstable_by_key(|&(_, number)| number);
        if all.is_empty() {
            return vec!["No breakpoints".into()];
        }
        all.into_iter().map(|(&address, &number)| self.breakpoint_line(number, address)).collect()
    }

    /// The line that announces a stop at a breakpoint.
    pub(super) fn breakpoint_here(&self) -> Option<String> {
        let number = self.breakpoints.numbers.get(&self.process.at)?;
        Some(format!("Stopped at breakpoint {number}"))
    }

    fn breakpoint_line(&self, number: u64, address: i64) -> String {
        format!("Breakpoint {number} at {}", self.name_of(address))
    }
}
