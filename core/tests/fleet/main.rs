//! Fleets as a host uses them.

mod cases;
mod handles;
mod properties;
mod protocols;
mod snapshots;

use flux_vm_core::{Engine, ErrorCode, Fleet, FleetOptions, HostCall, Limits, NoHost, Program};
use flux_vm_core::{Report, Result, State, TracedMessage, Vm};

const RV: i64 = 8;
const SQUARE: &str = "next: ARecv any, R0; IMul R0, R0, R0; ATell TP, R0; Jump next";

fn options(mailbox_size: i64, threads: i64, engine: Engine) -> FleetOptions {
    let mut options = FleetOptions::default();
    (options.mailbox_size, options.threads, options.engine) = (mailbox_size, threads, engine);
    options
}

fn fleet() -> Fleet {
    Fleet::new(FleetOptions::default()).unwrap()
}

fn spawn(fleet: &Fleet, id: i64, source: &str) -> Vm {
    let program = Program::from_source(source.as_bytes()).unwrap_or_else(|error| panic!("{error}"));
    fleet.spawn(id, &program, 4096, None).unwrap()
}

fn run(fleet: &Fleet) -> Report {
    fleet.run(Limits::NONE, &mut NoHost).unwrap()
}

fn trace(fleet: &Fleet) -> Vec<String> {
    let describe = |TracedMessage { from, to, kind, value, is_dropped, .. }| {
        format!("{from}>{to} {} {value}{}", kind.name(), if is_dropped { " dropped" } else { "" })
    };
    fleet.trace().unwrap().into_iter().map(describe).collect()
}

#[track_caller]
fn code<T: std::fmt::Debug>(result: Result<T>) -> ErrorCode {
    result.unwrap_err().code()
}
