//! Both sides of each limit, and what happens when memory runs out. Each test has a process of its
//! own, which the kernel ends if it takes more memory or time than it is given.

#![cfg(target_os = "linux")]
#![allow(unsafe_code, reason = "the caps are set by a system call")]

mod child;

use std::fmt::Debug;
use std::io::{self, Read};

use flux_vm_core::ErrorCode::{self, *};
use flux_vm_core::{Engine, Entry, Limits, NoHost, Program, Result, Vm, disassemble, loader};

const MIB: usize = 1 << 20;
const GIB: i64 = 1 << 30;

/// Leaves the process `spare` more bytes of address space than it has, and a minute of CPU time.
fn cap(spare: usize) {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let size = status.lines().find_map(|line| line.strip_prefix("VmSize:")).unwrap();
    let used = size.trim_end_matches("kB").trim().parse::<u64>().unwrap() << 10;
    for (resource, most) in [(libc::RLIMIT_AS, used + spare as u64), (libc::RLIMIT_CPU, 60)] {
        let limit = libc::rlimit { rlim_cur: most, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the pointer is to a live `rlimit`.
        assert_eq!(unsafe { libc::setrlimit(resource, &raw const limit) }, 0);
    }
}

fn capped(spare: usize, body: impl FnOnce()) {
    // A thread's own arena would be 64 MiB that the cap does not see.
    let variables =
        [("MALLOC_ARENA_MAX", "1"), ("MALLOC_MMAP_THRESHOLD_", "131072"), ("RUST_BACKTRACE", "0")];
    child::in_child(&variables, || {
        cap(spare);
        body();
    });
}

#[track_caller]
fn code<T>(result: Result<T>) -> ErrorCode {
    result.map(drop).unwrap_err().code()
}

/// `attempt` takes `most`, and refuses one more.
#[track_caller]
fn limit<T: Debug>(most: i64, refusal: ErrorCode, attempt: impl Fn(i64) -> Result<T>) {
    attempt(most).unwrap();
    assert_eq!(code(attempt(most + 1)), refusal);
}

fn size(number: i64) -> usize {
    number.try_into().unwrap()
}

fn loaded(source: &str, memory_size: i64, engine: Engine) -> Vm {
    let vm = Vm::new(memory_size, engine).unwrap();
    vm.load_program(&Program::from_source(source.as_bytes()).unwrap()).unwrap();
    vm
}

#[test]
fn memory_and_what_is_copied_from_it() {
    capped(1100 * MIB, || {
        limit(GIB, InvalidArgument, |size| Vm::new(size, Engine::Auto));
        limit(-1, InvalidArgument, |negated| Vm::new(-negated, Engine::Auto));
        let vm = Vm::new(32 << 20, Engine::Auto).unwrap();
        limit(32 << 20, InvalidBytecode, |length| vm.load(&vec![0; size(length)]));
        limit(32 << 20, MemoryFault, |length| vm.read_memory(0, length).map(drop));
        limit(1 << 24, InvalidArgument, |length| vm.mem(0, length).map(drop));
        let snapshot = vm.snapshot().unwrap();
        limit(-32 << 20, InvalidSnapshot, |negated| {
            Vm::from_snapshot(&snapshot, Some(-negated), Engine::Auto)
        });
    });
}

#[test]
fn source_images_and_jumps() {
    capped(100 * MIB, || {
        let assemble = |source: String| Program::from_source(source.as_bytes()).map(drop);
        limit(16 << 20, InvalidFormat, |length| assemble("#".repeat(size(length))));
        limit(16 << 20, InvalidImmediate, |length| assemble(format!(".zero {length}")));
        limit(32767, InvalidImmediate, |to| assemble(format!("Jump {to}")));
        limit(32768, InvalidImmediate, |by| assemble(format!("Jump -{by}")));
        limit(65535, InvalidImmediate, |to| assemble(format!("Call {to}")));
        limit(65535, InvalidImmediate, |at| assemble(format!(".zero {at}\nx: Load8 R0, [R0 + x]")));
        assert_eq!(code(Program::from_reader("endless", io::repeat(b'#'))), InvalidFormat);
    });
}

#[test]
fn files_and_listings() {
    capped(600 * MIB, || {
        let header = |size: i64| [&b"FLUX\x03"[..], &size.to_le_bytes()[..4]].concat();
        assert!(loader::validate_from((&header(GIB)[..]).chain(io::repeat(0))));
        assert!(!loader::validate_from((&header(GIB + 1)[..]).chain(io::repeat(0))));
        assert_eq!(code(loader::load_from("short", &header(GIB)[..])), InvalidBytecode);
        assert!(disassemble(&vec![0; 7 * MIB]).unwrap().len() > 230 * MIB);
        assert_eq!(code(disassemble(&vec![0; 8 * MIB + 1])), LimitExceeded);
    });
}

#[test]
fn what_a_guest_can_make_its_host_hold() {
    capped(48 * MIB, || {
        for &engine in Engine::ALL {
            let counting = |body: &str, count: i64| {
                let vm = loaded(
                    &format!("next: {body}\nIDec R0, 1\nJumpIf R0, next\nHalt"),
                    4096,
                    engine,
                );
                vm.set_gp(0, count).and_then(|()| vm.run(Limits::NONE, &mut NoHost)).map(|()| vm)
            };
            limit(65536, LimitExceeded, |count| counting("ATrust R0, 1", count));
            limit(1021, StackOverflow, |count| counting("Push R0", count));
            assert_eq!(counting("ASend 1, R0", 1024).unwrap().waiting_on(), Ok(None));
            assert!(counting("ASend 1, R0", 1025).unwrap().waiting_on().unwrap().is_some());
            assert_eq!(
                counting("ATell 1, R0", 500_000).unwrap().take_messages().unwrap().len(),
                1024
            );
            limit(1024, MailboxFull, |count| {
                let vm = Vm::new(1, engine)?;
                (0..count).try_for_each(|value| vm.deliver(1, value))
            });
            let vm = loaded("Ret", 64, engine);
            limit(GIB - 1, InvalidArgument, |id| vm.bind(id));
            limit(2, InvalidArgument, |count| {
                vm.call(Entry::Address(0), &vec![0; size(count)], Limits::NONE, &mut NoHost)
            });
        }
    });
}

#[test]
fn a_refused_allocation_is_an_error_and_changes_nothing() {
    capped(1100 * MIB, || {
        let vm = Vm::new(64 << 20, Engine::Auto).unwrap();
        let empty = Vm::new(GIB / 2, Engine::Auto).unwrap().snapshot().unwrap();
        let before = vm.snapshot().unwrap();
        let nops = vec![1; 32 * MIB];
        let program = Program::from_bytes(&nops).unwrap();
        let labels: String = (0..900_000).map(|number| format!("n{number}:\n")).collect();
        vm.load(&nops).unwrap();
        cap(8 * MIB);
        for (name, result) in [
            ("new", Vm::new(64 << 20, Engine::Auto).map(drop)),
            ("duplicate", vm.duplicate().map(drop)),
            ("read_memory", vm.read_memory(0, 64 << 20).map(drop)),
            ("mem", vm.mem(0, 1 << 24).map(drop)),
            ("snapshot", vm.snapshot().map(drop)),
            ("restore", vm.restore(&before)),
            ("from_snapshot", Vm::from_snapshot(&empty, None, Engine::Auto).map(drop)),
            ("image", Program::from_source(b".zero 16000000").map(drop)),
            ("labels", Program::from_source(labels.as_bytes()).map(drop)),
            ("from_bytes", Program::from_bytes(&nops).map(drop)),
            ("from_reader", Program::from_reader("zeros", io::repeat(0)).map(drop)),
            ("check", flux_vm_core::check("nops", &nops[..7 * MIB], None).map(drop)),
            ("to_bytes", program.to_bytes().map(drop)),
            ("to_source", program.to_source().map(drop)),
            ("create", loader::create(&nops).map(drop)),
            ("disassemble", disassemble(&nops[..MIB]).map(drop)),
        ] {
            assert_eq!(result.map_err(|error| error.code()), Err(OutOfMemory), "{name}");
        }
        assert_eq!(vm.read_memory(0, 1), Ok(vec![1]));
        assert_eq!(code(Vm::from_snapshot(&empty, Some(1 << 20), Engine::Auto)), InvalidSnapshot);
    });
}

#[test]
fn engines_that_lack_the_memory_to_translate_or_compile_go_on_without() {
    capped(1100 * MIB, || {
        let large = format!(
            "IMov R0, 30\nnext: {}IDec R0, 1\nJumpIfNot R0, done\nIMov R1, next\nCallIndirect R1\ndone: Halt",
            "IInc RV, 1\n".repeat(300_000)
        );
        let vms = Vec::from_iter(Engine::ALL.iter().map(|&engine| loaded(&large, 2 << 20, engine)));
        cap(3 * MIB);
        for vm in vms {
            vm.run(Limits::NONE, &mut NoHost).unwrap();
            assert_eq!(vm.gp(8), Ok(9_000_000));
        }
    });
}
