//! Data that the program can run into. Only source tells which bytes are data.

use super::flow::Flow;
use super::{Finding, line_at};
use crate::Result;
use crate::flux::asm::narrow;
use crate::flux::asm::sweep::{AddressSet, target_of};
use crate::flux::debug_info::DebugInfo;
use crate::flux::isa::{Instruction, Opcode};
use crate::source::MAX_WARNINGS;

const STARTS: &str = "execution starts in this data, which runs as instructions; \
                      put the code first, or a `Jump` to it";
const FALLS: &str = "execution runs into this data, which runs as instructions; \
                     put `Halt`, `Ret` or a `Jump` before it";

pub(crate) struct Image<'a> {
    pub(crate) code: &'a [u8],
    pub(crate) debug: &'a DebugInfo,
    pub(crate) statements: &'a AddressSet,
    /// What `.byte` wrote, which is also how an instruction is spelt by hand.
    pub(crate) bytes: &'a AddressSet,
}

impl Image<'_> {
    /// False if there are surely no entries, which spares most programs the search for their flow.
    pub(super) fn has_data_within_reach(&self) -> bool {
        let is_stray = |at: usize| at < self.code.len() && !self.statements.contains(at);
        is_stray(0)
            || self.statements.iter().any(|address| {
                Instruction::decode(&self.code[address..]).is_ok_and(|it| {
                    it.opcode.can_continue() && is_stray(address + it.size())
                        || target_of(it, address).is_some_and(is_stray)
                })
            })
    }

    /// A finding for each way from code into data, in order of address.
    pub(super) fn entries(&self, flow: &Flow) -> Result<Vec<Finding>> {
        let is_data = |address: usize| {
            address < self.code.len()
                && !self.statements.contains(address)
                && !flow.inside.contains(address)
        };
        let instructions = || {
            let reached = self.statements.iter().filter(|&address| flow.reached.contains(address));
            reached.filter_map(|at| Some((at, Instruction::decode(&self.code[at..]).ok()?)))
        };
        let jump = |address, instruction: Instruction| {
            let is_local = instruction.opcode.near() != Opcode::ADelegate;
            target_of(instruction, address).filter(|&target| is_local && is_data(target))
        };
        let mut targets = AddressSet::new(self.code.len())?;
        instructions().filter_map(|(at, it)| jump(at, it)).for_each(|it| targets.insert(it));
        let mut spelt = AddressSet::new(self.code.len())?;
        self.find_spelt_code(flow, &targets, &mut spelt);

        let mut findings = Vec::new();
        let warning = |address, message| Finding { address, message, is_note: false };
        if is_data(0) && !spelt.contains(0) {
            findings.push(warning(0, STARTS.into()));
        }
        for (address, instruction) in instructions() {
            if findings.len() > MAX_WARNINGS {
                break;
            }
            if let Some(target) = jump(address, instruction).filter(|&it| !spelt.contains(it)) {
                let line = line_at(self.debug, target).unwrap_or(1);
                let message = format!("execution goes from here into the data on line {line}");
                findings.push(warning(address, message));
            }
            let next = address + instruction.size();
            if instruction.opcode.can_continue() && is_data(next) && !spelt.contains(next) {
                findings.push(warning(next, FALLS.into()));
            }
        }
        Ok(findings)
    }

    /// Marks each stretch of `.byte` that is meant as code: all of it runs, up to any fault that
    /// has its own warning, and it has no label but one that a jump leads to.
    fn find_spelt_code(&self, flow: &Flow, targets: &AddressSet, spelt: &mut AddressSet) {
        let mut labels = self.debug.labels().map(|(_, address)| address).peekable();
        let mut has_label = |address: usize| {
            while labels.next_if(|&label| label < narrow(address)).is_some() {}
            labels.peek() == Some(&narrow(address))
        };
        let mut end = 0;
        for start in self.bytes.iter() {
            if start < end {
                continue;
            }
            let is_named_as_data = has_label(start) && !targets.contains(start);
            end = start + 1;
            while self.bytes.contains(end) && !has_label(end) {
                end += 1;
            }
            let runs = |&at: &usize| flow.reached.contains(at) || flow.inside.contains(at);
            let faults = |at: usize| Instruction::decode(&self.code[at..]).is_err();
            let first_idle = (start..end).find(|at| !runs(at));
            let is_code = first_idle
                .is_none_or(|at| at > start && flow.reached.contains(at - 1) && faults(at - 1));
            if is_code && !is_named_as_data {
                (start..end).for_each(|address| spelt.insert(address));
            }
        }
    }
}
