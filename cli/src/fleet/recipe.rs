//! How an agent of the file begins.

use flux_vm_core::{Fleet, Program, Vm};

use crate::failure::Result;
use crate::options::Setting;

/// What an `[[agent]]` says besides its ids and its program.
pub struct Recipe {
    pub name: Option<String>,
    pub memory_size: i64,
    pub settings: Vec<Setting>,
    pub protocol: Option<String>,
}

/// A `[[message]]`, without its receiver.
#[derive(Clone, Copy)]
pub struct Letter {
    pub sender: i64,
    pub value: i64,
}

impl Recipe {
    /// Gives an agent its registers, first messages and protocol. They go through the VM, and the
    /// protocol last, so that a server stores them in one commit or not at all.
    pub fn prime(
        &self,
        (fleet, id): (&Fleet, u32),
        vm: &Vm,
        program: &Program,
        letters: &[Letter],
    ) -> Result {
        self.settings.iter().try_for_each(|setting| setting.apply(vm, program))?;
        letters.iter().try_for_each(|letter| vm.deliver(letter.sender, letter.value))?;
        Ok(self.protocol.iter().try_for_each(|protocol| fleet.expect(id.into(), protocol))?)
    }
}
