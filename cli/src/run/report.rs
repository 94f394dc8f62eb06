//! The lines around a program's output. Scripts read them, so those up to `Stats` never change.

use std::io::Write;

use flux_vm_core::isa::register;
use flux_vm_core::{Message, MessageKind, Stats, Vm};

use crate::failure::Result;
use crate::outbox::Outbox;

const SHOWN_REGISTERS: usize = 8;

pub fn opening(out: &mut impl Write, name: &str, vm: &Vm) -> Result {
    Ok(writeln!(out, "Running {name}...\nInitial state: {}", vm.state()?.name())?)
}

pub fn closing(out: &mut impl Write, vm: &Vm, outbox: &Outbox) -> Result {
    let regs = vm.regs()?;
    let gp: Vec<_> = regs.gp[..SHOWN_REGISTERS].iter().map(i32::to_string).collect();
    writeln!(out, "\nFinal state: {}", regs.state.name())?;
    writeln!(out, "\nRegisters:\n  GP: [{}]\n  SP: {}, PC: {}", gp.join(","), regs.sp, regs.pc)?;
    writeln!(out, "\nStats: {}", stats(vm.stats()?))?;
    writeln!(out, "RV: {}", vm.gp(register::RV.into())?)?;
    // `FV` has the same number among the floats.
    let float = vm.fp(register::RV.into())?;
    if float != 0.0 {
        writeln!(out, "FV: {float:?}")?;
    }
    if !outbox.messages.is_empty() {
        writeln!(out, "\nMessages:")?;
    }
    for &Message { to, kind, value } in &outbox.messages {
        let noun = if kind == MessageKind::Publish { "channel" } else { "agent" };
        let receiver = to.map_or("all".into(), |id| format!("{noun} {id}"));
        writeln!(out, "  {} to {receiver}: {value}", kind.name())?;
    }
    if outbox.is_truncated {
        writeln!(out, "  (only the first {} are listed)", outbox.messages.len())?;
    }
    Ok(())
}

/// What the hosts' `stats()` gives, as JSON.
pub fn stats(stats: Stats) -> String {
    let Stats { cycles_used, state, pc, sp, memory_size } = stats;
    let state = state.name();
    format!(
        r#"{{"cycles_used":{cycles_used},"instructions":{cycles_used},"state":"{state}","pc":{pc},"sp":{sp},"memory_size":{memory_size}}}"#
    )
}
