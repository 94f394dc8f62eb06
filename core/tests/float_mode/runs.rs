//! Guests, and the host's turns between them.

use std::panic::catch_unwind;

use flux_vm_core::float_mode::in_default_mode;
use flux_vm_core::{Engine, Entry, Error, Fleet, FleetOptions, Host, HostCall, Limits, NoHost};
use flux_vm_core::{Program, Result, Step};

use crate::loaded;
use crate::mode::{self, same_in_each, starting_in};

/// Enough for several slices, and for `auto` to compile.
const ROUNDS: i32 = 20_000;

fn program() -> Program {
    Program::from_source(include_bytes!("../../../tests/fixtures/float_mode/floats.asm")).unwrap()
}

/// What the program computes, worked out apart from it.
fn digest(rounds: i32) -> i32 {
    let tiny = 1e-30_f32 * 1e-10;
    let (infinity, nan) = (f32::INFINITY, f32::from_bits(0x7FC0_0000));
    let results =
        [tiny, tiny / 1e-10, 0.7 / 3.0, 0.644_217_67, 16_777_216.0, infinity, nan, infinity];
    let words = (0..rounds).flat_map(|_| results).map(|result| result.to_bits().cast_signed());
    words.fold(0, |sum, word| sum.wrapping_mul(31).wrapping_add(word))
}

/// At each of its turns it expects the mode that it left, and leaves another.
struct Fickle {
    mode: u32,
    turns: usize,
}

impl Fickle {
    /// Gives what `work` does, and checks that the last mode is kept.
    fn around<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        let mut host = Self { mode: mode::DEFAULT, turns: 0 };
        let (result, left) = starting_in(host.mode, || work(&mut host));
        assert!(host.turns > 1);
        assert_eq!(left, host.mode);
        result
    }

    fn take_turn(&mut self) {
        assert_eq!(mode::get(), self.mode);
        self.turns += 1;
        self.mode = mode::OTHERS[self.turns % mode::OTHERS.len()];
        mode::set(self.mode);
    }
}

impl Host for Fickle {
    type Error = Error;

    fn call(&mut self, call: HostCall) -> Result<Option<i32>> {
        self.take_turn();
        Ok(Some(call.value))
    }

    fn trace(&mut self, _: Step) -> Result<()> {
        self.take_turn();
        Ok(())
    }

    fn poll(&mut self) -> Result<()> {
        self.take_turn();
        Ok(())
    }

    fn detach<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        self.take_turn();
        let result = work();
        self.take_turn();
        result
    }
}

#[test]
fn every_engine_gives_the_same_results_in_every_mode() {
    for &engine in Engine::ALL {
        let call = || {
            let vm = loaded(&program(), engine);
            vm.call(Entry::Label("digest"), &[ROUNDS.into()], Limits::NONE, &mut NoHost).unwrap()
        };
        assert_eq!(same_in_each(call), digest(ROUNDS), "on {engine}");
    }
}

#[test]
fn steps_and_runs_to_a_breakpoint_give_the_same_results_in_every_mode() {
    for &engine in Engine::ALL {
        let results = same_in_each(|| {
            let [stepped, stopped] = [(); 2].map(|()| loaded(&program(), engine));
            (0..200).for_each(|_| stepped.step(&mut NoHost).unwrap());
            stopped.add_breakpoint(Entry::Label("asking")).unwrap();
            stopped.run(Limits::NONE, &mut NoHost).unwrap();
            [stepped, stopped].map(|vm| vm.gp(8).unwrap())
        });
        assert_eq!(results, [digest(1); 2], "on {engine}");
    }
}

#[test]
fn the_host_keeps_the_modes_that_it_sets_and_the_guest_sees_none_of_them() {
    for &engine in Engine::ALL {
        for (rounds, is_traced) in [(ROUNDS, false), (3, true)] {
            let vm = loaded(&program(), engine);
            vm.bind(9).unwrap();
            vm.set_tracing(is_traced).unwrap();
            let result = Fickle::around(|host| {
                vm.call(Entry::Label("asking"), &[rounds.into()], Limits::NONE, host)
            });
            assert_eq!(result, Ok(digest(rounds)), "on {engine}");
        }
    }
}

#[test]
fn a_panic_puts_the_mode_back() {
    for mode in mode::OTHERS {
        let panic = || in_default_mode(|| std::panic::resume_unwind(Box::new(mode::get())));
        let (outcome, left) = starting_in(mode, || catch_unwind::<_, ()>(panic));
        assert_eq!(outcome.unwrap_err().downcast_ref(), Some(&mode::DEFAULT));
        assert_eq!(left, mode);
    }
}

/// Has four agents work at once, and gives what each computed.
fn share_out(fleet: &Fleet, host: &mut impl Host<Error = Error>) -> [i32; 4] {
    let agents = [1, 2, 3, 4].map(|id| fleet.spawn(id, &program(), 1024, None).unwrap());
    fleet.bind(9, None).unwrap();
    (1..=4).for_each(|id| fleet.deliver(id, 8, ROUNDS.into()).unwrap());
    fleet.run_until_idle(Limits::NONE, Some(0.0), host).unwrap();
    let digest = fleet.ask(1, 2, Limits::NONE, host).unwrap();
    [digest, agents[1].gp(8).unwrap(), agents[2].gp(8).unwrap(), agents[3].gp(8).unwrap()]
}

/// Each agent has begun another digest by the time that it waits.
fn shared_out() -> [i32; 4] {
    [digest(2), digest(ROUNDS + 1), digest(ROUNDS + 1), digest(ROUNDS + 1)]
}

#[test]
fn a_fleet_and_its_threads_give_the_same_results_in_every_mode() {
    for &engine in Engine::ALL {
        for threads in [1, 2] {
            let mut options = FleetOptions::default();
            (options.engine, options.threads) = (engine, threads);
            let fleet = || Fleet::new(options).unwrap();
            let last = mode::OTHERS[mode::OTHERS.len() - 1];
            let outcome = starting_in(last, || share_out(&fleet(), &mut NoHost));
            assert_eq!(outcome, (shared_out(), last), "on {engine}");
            assert_eq!(Fickle::around(|host| share_out(&fleet(), host)), shared_out());
        }
    }
}

#[cfg(all(unix, feature = "redis"))]
mod on_redis {
    use super::*;
    use crate::server::Server;

    fn join(server: &Server) -> Fleet {
        Fleet::join(&server.url(), "test", Some(600.1), FleetOptions::default()).unwrap()
    }

    #[test]
    fn a_fleet_gives_the_same_results_whatever_modes_the_host_sets() {
        let server = Server::start();
        assert_eq!(Fickle::around(|host| share_out(&join(&server), host)), shared_out());
    }

    /// A commit first finishes the turns that are under way, which runs guests outside any round.
    #[test]
    fn a_commit_in_the_middle_of_a_round_gives_the_same_results_in_every_mode() {
        let source = b"IMov R1, 16777217; next: ATell 9, R0; IToF F0, R1; FToI R2, F0
                       IAdd RV, RV, R2; IInc R3, 1; Jump next";
        let outcome = same_in_each(|| {
            let server = Server::start();
            let (fleet, program) = (join(&server), Program::from_source(source).unwrap());
            let agents = [1, 2, 3].map(|id| fleet.spawn(id, &program, 1024, None).unwrap());
            let limits = Limits { timeout: Some(0.0), ..Limits::NONE };
            (0..4).for_each(|_| _ = fleet.run(limits, &mut NoHost).unwrap_err());
            let leases = fleet.status().unwrap().unwrap().agents;
            assert!(leases.iter().any(|agent| agent.lease.is_some()));
            agents.map(|vm| (vm.gp(3).unwrap() > 0, vm.gp(8).unwrap() % (1 << 24)))
        });
        assert_eq!(outcome, [(true, 0); 3]);
    }
}
