//! `Vm` as a host uses it, on every engine.

mod accessors;
mod calls;
mod host_functions;
mod interruption;
mod lifecycle;
mod messages;
mod probes;
mod snapshots;

use std::fmt::Debug;

use flux_vm_core::{Engine, Entry, ErrorCode, HostCall, Limits, NoHost, Program, Result, State};
use flux_vm_core::{Vm, Wait, WaitKind};

const MEMORY: i64 = 1024;
const A0: i64 = 9;
const A1: i64 = 10;
const SP: i64 = 11;
const TP: i64 = 14;
const LR: i64 = 15;
const QUEUE_SIZE: i32 = 1024;

/// A VM for each engine, with `source` loaded.
fn vms(source: &str) -> impl Iterator<Item = Vm> {
    let program = Program::from_source(source.as_bytes()).unwrap();
    Engine::ALL.iter().map(move |&engine| {
        // Shown if the test fails.
        println!("on {engine}");
        let vm = Vm::new(MEMORY, engine).unwrap();
        vm.load_program(&program).unwrap();
        vm
    })
}

fn run(vm: &Vm) -> Result<()> {
    vm.run(Limits::NONE, &mut NoHost)
}

fn run_to(vm: &Vm, budget: i64) -> Result<()> {
    vm.run(Limits::cycles(budget), &mut NoHost)
}

fn call(vm: &Vm, label: &str, arguments: &[i64]) -> Result<i32> {
    vm.call(Entry::Label(label), arguments, Limits::NONE, &mut NoHost)
}

/// Binds agent 1, and gives the host that plays it.
fn agent_1<F: FnMut(HostCall) -> Result<Option<i32>>>(vm: &Vm, function: F) -> F {
    vm.bind(1).unwrap();
    function
}

fn gp(vm: &Vm, register: i64) -> i32 {
    vm.gp(register).unwrap()
}

/// The state, `pc` and the count.
fn place(vm: &Vm) -> (State, i64, i64) {
    let stats = vm.stats().unwrap();
    (stats.state, stats.pc, stats.cycles_used)
}

fn wait(vm: &Vm) -> Option<(WaitKind, Option<i32>)> {
    vm.waiting_on().unwrap().map(|Wait { kind, agent }| (kind, agent))
}

/// The values of the messages that the VM has queued, which are taken.
fn take_values(vm: &Vm) -> Vec<i32> {
    vm.take_messages().unwrap().iter().map(|message| message.value).collect()
}

fn fill_mailbox(vm: &Vm, sender: i64) {
    (0..QUEUE_SIZE).for_each(|value| vm.deliver(sender, value.into()).unwrap());
}

#[track_caller]
fn code<T: Debug>(result: Result<T>) -> ErrorCode {
    result.unwrap_err().code()
}

#[track_caller]
fn message<T: Debug>(result: Result<T>) -> String {
    result.unwrap_err().to_string()
}
