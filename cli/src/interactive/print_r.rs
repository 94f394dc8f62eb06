//! `regs`, `stats` and `mem` as PHP's `print_r` shows them, which scripts written for the pure-PHP
//! package's REPL read.

use std::fmt::Display;

use flux_vm_core::{Program, Vm};

use super::Reply;
use super::view::MAX_DUMPED;
use super::words::{self, Entry};

pub fn registers(vm: &Vm) -> Reply {
    let regs = vm.regs()?;
    // An inner array is indented, and leaves an empty line.
    let inner = |lines: Vec<String>| lines.join("\n        ") + "\n";
    Ok(array([
        ("GP", inner(list(regs.gp))),
        ("FP", inner(list(regs.fp.map(float)))),
        ("PC", regs.pc.to_string()),
        ("SP", regs.sp.to_string()),
        ("FP_REG", regs.fp_reg.to_string()),
        ("FLAGS", regs.flags.to_string()),
        ("STATE", regs.state.to_string()),
    ]))
}

pub fn stats(vm: &Vm) -> Reply {
    let stats = vm.stats()?;
    Ok(array::<_, &dyn Display>([
        ("cycles_used", &stats.cycles_used as _),
        ("instructions", &stats.cycles_used as _),
        ("state", &stats.state as _),
        ("pc", &stats.pc as _),
        ("sp", &stats.sp as _),
        ("memory_size", &stats.memory_size as _),
    ]))
}

pub fn memory(command: &Entry, operands: &str, vm: &Vm, program: &Program) -> Reply {
    let [Some(start), count] = command.operands(operands)? else { return Err(command.usage()) };
    let start = words::value(start, vm, program)?;
    let count = count.map_or(Ok(16), |text| words::count_in(text, MAX_DUMPED, program))?;
    Ok(list(vm.mem(start, count)?))
}

fn float(value: f32) -> String {
    value.to_string().to_uppercase()
}

fn list(items: impl IntoIterator<Item: Display>) -> Vec<String> {
    array((0..).zip(items))
}

fn array<K: Display, V: Display>(entries: impl IntoIterator<Item = (K, V)>) -> Vec<String> {
    let entries = entries.into_iter().map(|(key, value)| format!("    [{key}] => {value}"));
    ["Array".into(), "(".into()].into_iter().chain(entries).chain([")".into()]).collect()
}
