//! Fleets on a real server. Each `Fleet` here stands for one process, and they run by turns. Tests
//! with real processes and signals are in `tests/redis/` of the repository.

#![cfg(unix)]

mod clients;
mod custody;
mod damage;
mod instructions;
mod layout;
mod properties;
mod server;

use flux_vm_core::{
    Error, ErrorCode, Fleet, FleetOptions, Host, HostCall, Limits, NoHost, Program,
};
use flux_vm_core::{Report, Result, State, Vm};
use proptest::test_runner::{Config, RngSeed};
use server::Server;

const RV: i64 = 8;
const TOTAL: &str = "next: ARecv any, R0; IAdd RV, RV, R0; Jump next";
const SQUARE: &str = "next: ARecv any, R0; IMul R0, R0, R0; ATell TP, R0; Jump next";
/// It has lapsed by the time that `lapse` returns.
const BRIEF: f64 = 0.001;

fn join_with(server: &Server, lease: f64, mailbox_size: i64) -> Fleet {
    let mut options = FleetOptions::default();
    options.mailbox_size = mailbox_size;
    Fleet::join(&server.url(), "test", Some(lease), options).unwrap()
}

fn join(server: &Server) -> Fleet {
    join_with(server, 600.0, 1024)
}

fn lapse() {
    std::thread::sleep(std::time::Duration::from_millis(3));
}

fn program(source: &str) -> Program {
    Program::from_source(source.as_bytes()).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn spawn(fleet: &Fleet, id: i64, source: &str) -> Vm {
    fleet.spawn(id, &program(source), 4096, None).unwrap()
}

#[track_caller]
fn run_with(fleet: &Fleet, host: &mut impl Host<Error = Error>) -> Report {
    fleet.run_until_idle(Limits::NONE, Some(0.0), host).unwrap()
}

#[track_caller]
fn run(fleet: &Fleet) -> Report {
    run_with(fleet, &mut NoHost)
}

/// Runs each in turn, often enough for any of these tests' conversations.
#[track_caller]
fn settle<const COUNT: usize>(fleets: [&Fleet; COUNT]) -> [Report; COUNT] {
    (0..12).for_each(|_| _ = fleets.map(run));
    fleets.map(run)
}

fn config(cases: u32) -> Config {
    let scale = std::env::var("FLUX_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    Config {
        cases: cases * scale,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        ..Config::default()
    }
}

fn backlog(fleet: &Fleet, id: u32) -> u64 {
    fleet.status().unwrap().unwrap().agents.iter().find(|it| it.id == id).unwrap().backlog
}

#[track_caller]
fn refusal<T: std::fmt::Debug>(result: Result<T>, code: ErrorCode, cause: &str) {
    let error = result.unwrap_err();
    assert!(error.code() == code && error.message().contains(cause), "{error:?}");
}
