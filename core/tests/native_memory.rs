//! The count of native memory. It is the whole process's, so each test has a process to itself.

mod child;

use flux_vm_core::constraint::Constraint;
use flux_vm_core::native_memory::{Schedule, held};
use flux_vm_core::{Engine, Fleet, FleetOptions, Limits, NoHost, Program, Vm};

const MIB: usize = 1 << 20;

/// With no cache, a translation goes with its last VM.
fn alone(test: impl FnOnce()) {
    child::in_child(&[("FLUX_VM_CACHE_BYTES", "0")], || {
        test();
        assert_eq!(held(), 0);
    });
}

#[track_caller]
fn adds<T>(least: usize, work: impl FnOnce() -> T) -> T {
    let (before, made) = (held(), work());
    let added = held() - before;
    assert!((least..8 * least).contains(&added), "{added} bytes");
    made
}

fn program(source: &str) -> Program {
    Program::from_source(source.as_bytes()).unwrap()
}

fn loaded(source: &str, engine: Engine) -> Vm {
    let vm = Vm::new(1 << 20, engine).unwrap();
    vm.load_program(&program(source)).unwrap();
    vm
}

#[test]
fn vms_programs_and_rules_count_until_they_are_dropped() {
    alone(|| {
        let vm = adds(MIB, || Vm::new(1 << 20, Engine::Auto).unwrap());
        let _copy = adds(MIB, || vm.duplicate().unwrap());
        let _program = adds(90_000, || program(&"Nop\n".repeat(10_000)));
        let _raw = adds(MIB, || Program::from_bytes(&vec![1; MIB]).unwrap());
        let source = format!(".inputs x\n{}", "PUSH 3\nXOR\n".repeat(1000));
        let _rule = adds(20_000, || Constraint::compile(source).unwrap());
    });
}

#[test]
fn what_a_run_adds_to_a_vm_counts() {
    alone(|| {
        let long = loaded(&format!("{}Halt", "IInc R0, 1\n".repeat(4000)), Engine::Interpreter);
        adds(40_000, || long.run(Limits::NONE, &mut NoHost).unwrap());
        let talker = loaded("next: ASend R0, R0; Jump next", Engine::Reference);
        adds(16_000, || talker.run(Limits::NONE, &mut NoHost).unwrap());
    });
}

#[test]
#[cfg(all(feature = "jit", target_arch = "x86_64"))]
fn compiled_code_counts() {
    alone(|| {
        let [interpreted, compiled] = [Engine::Interpreter, Engine::Jit].map(|engine| {
            let vm = loaded("next: IInc R0, 1; Jump next", engine);
            vm.run(Limits::cycles(100_000), &mut NoHost).unwrap_err();
            held()
        });
        assert!(compiled >= interpreted + 4096);
    });
}

#[test]
fn a_fleet_counts_with_its_agents_their_mail_and_its_trace() {
    alone(|| {
        let mut options = FleetOptions::default();
        options.mailbox_size = 1 << 20;
        let fleet = adds(1024, || Fleet::new(options).unwrap());
        adds(MIB, || fleet.spawn(1, &program("ARecv any, R0"), 1 << 20, None).unwrap());
        let flood = || (0..50_000).for_each(|value| fleet.deliver(1, 2, value).unwrap());
        adds(600_000, flood);
        fleet.set_trace_limit(50_000).unwrap();
        adds(600_000 + 800_000, flood);
    });
}

#[test]
fn a_schedule_bounds_dead_vms_and_seldom_collects_live_ones() {
    alone(|| {
        for (are_dead, most_bytes, collections) in [(true, 34 * MIB, 31), (false, 1024 * MIB, 8)] {
            let (schedule, mut vms, mut count) = (Schedule::new(), Vec::new(), 0);
            for _ in 0..1000 {
                if schedule.is_due() {
                    vms.retain(|_| !are_dead);
                    schedule.collected(0, 0);
                    count += 1;
                }
                vms.push(Vm::new(1 << 20, Engine::Reference).unwrap());
                assert!(held() < most_bytes);
            }
            assert_eq!(count, collections);
        }
    });
}
