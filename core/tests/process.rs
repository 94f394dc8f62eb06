//! What the JIT promises about the process that it lives in. Each test runs in a child of its own,
//! so that it alone fills the cache, maps code and is bound by its seccomp filter.

#![cfg(target_os = "linux")]

mod child;

use child::in_child;
use flux_vm_core::{Engine, ErrorCode, Limits, NoHost, Program, Vm};
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};

/// Laps of the loop: far more than `auto` waits for, and far fewer.
const HOT: i32 = 1_000_000;
const COLD: i32 = 1000;

/// Runs the program of that number for so many laps, and checks its result.
fn run(engine: Engine, number: i32, laps: i32) -> Vm {
    let source = format!("next: IInc RV, {number}\nIDec R0, 1\nJumpIf R0, next\nHalt");
    let vm = Vm::new(256, engine).unwrap();
    vm.load_program(&Program::from_source(source.as_bytes()).unwrap()).unwrap();
    vm.set_gp(0, laps.into()).unwrap();
    vm.run(Limits::NONE, &mut NoHost).unwrap();
    assert_eq!(vm.gp(8), Ok(number * laps));
    vm
}

fn compile(number: i32) -> Vm {
    let vm = run(Engine::Jit, number, COLD);
    assert!(vm.compiled_cycles().unwrap() > 0);
    vm
}

/// The executable bytes that no file backs. None of the process's may be writable.
fn code_size() -> usize {
    let mut size = 0;
    for line in std::fs::read_to_string("/proc/self/maps").unwrap().lines() {
        let fields = Vec::from_iter(line.split_whitespace());
        assert!(!fields[1].contains("wx"), "{line}");
        if fields[1].contains('x') && fields.len() == 5 {
            let (start, end) = fields[0].split_once('-').unwrap();
            let [start, end] = [start, end].map(|hex| usize::from_str_radix(hex, 16).unwrap());
            size += end - start;
        }
    }
    size
}

/// From now on, answers this thread's calls so. With no rules, whatever their arguments.
fn filter(calls: &[i64], rules: &[SeccompRule], action: SeccompAction) {
    let rules = calls.iter().map(|&call| (call, rules.to_vec())).collect();
    let architecture = std::env::consts::ARCH.try_into().unwrap();
    let filter = SeccompFilter::new(rules, SeccompAction::Allow, action, architecture).unwrap();
    seccompiler::apply_filter(&BpfProgram::try_from(filter).unwrap()).unwrap();
}

fn filter_mappings_with(protection: i32, action: SeccompAction) {
    let bits = protection.try_into().unwrap();
    let has_bits =
        SeccompCondition::new(2, SeccompCmpArgLen::Dword, SeccompCmpOp::MaskedEq(bits), bits);
    let rule = SeccompRule::new(vec![has_bits.unwrap()]).unwrap();
    filter(&[libc::SYS_mmap, libc::SYS_mprotect, libc::SYS_pkey_mprotect], &[rule], action);
}

fn deny_executable_memory() {
    filter_mappings_with(libc::PROT_EXEC, SeccompAction::Errno(libc::EACCES.cast_unsigned()));
}

#[test]
fn no_mapping_is_writable_and_executable_even_for_a_moment() {
    in_child(&[], || {
        filter_mappings_with(libc::PROT_WRITE | libc::PROT_EXEC, SeccompAction::KillProcess);
        assert_eq!(code_size(), 0);
        compile(1);
        assert_eq!(run(Engine::Auto, 2, HOT).engine(), Ok(Engine::Jit));
        assert!(code_size() > 0);
    });
}

#[test]
fn faults_in_compiled_code_need_no_signal_handler() {
    in_child(&[], || {
        filter(&[libc::SYS_rt_sigaction], &[], SeccompAction::KillProcess);
        for (last, code) in [
            ("IDiv R1, R1, R0", ErrorCode::DivisionByZero),
            ("Load32 R1, R0, 0", ErrorCode::MemoryFault),
            ("Call next", ErrorCode::StackOverflow),
        ] {
            let source = format!("IMov R0, 5000\nnext: IDec R0, 1\n{last}\nJump next");
            let vm = Vm::new(65536, Engine::Jit).unwrap();
            vm.load_program(&Program::from_source(source.as_bytes()).unwrap()).unwrap();
            assert_eq!(vm.run(Limits::NONE, &mut NoHost).unwrap_err().code(), code);
            assert!(vm.compiled_cycles().unwrap() > 10_000);
        }
    });
}

#[test]
fn code_beyond_the_limit_on_programs_is_unmapped() {
    in_child(&[("FLUX_VM_CACHE_PROGRAMS", "8")], || {
        compile(1);
        let each = code_size();
        assert!(each > 0);
        for number in 2..=100 {
            compile(number);
            assert_eq!(code_size(), each * usize::try_from(number).unwrap().min(8));
        }
    });
}

#[test]
fn code_beyond_the_limit_on_bytes_is_unmapped() {
    in_child(&[("FLUX_VM_CACHE_BYTES", "200000")], || {
        for number in 1..=150 {
            compile(number);
            assert!((1..=200_000).contains(&code_size()));
        }
    });
}

#[test]
fn evicted_code_lasts_as_long_as_a_vm_that_uses_it() {
    in_child(&[("FLUX_VM_CACHE_PROGRAMS", "0")], || {
        let vm = compile(1);
        let size = code_size();
        compile(2);
        vm.set_gp(0, COLD.into()).and_then(|()| vm.set_pc(0)).unwrap();
        vm.run(Limits::NONE, &mut NoHost).unwrap();
        assert_eq!((vm.gp(8), code_size()), (Ok(2 * COLD), size));
        drop(vm);
        assert!(size > 0 && code_size() == 0);
    });
}

#[test]
fn auto_compiles_only_what_is_hot_and_a_second_vm_uses_that_at_once() {
    in_child(&[], || {
        assert_eq!(run(Engine::Auto, 1, COLD).engine(), Ok(Engine::Interpreter));
        assert_eq!(code_size(), 0);
        assert_eq!(run(Engine::Auto, 1, HOT).engine(), Ok(Engine::Jit));
        let size = code_size();
        let second = run(Engine::Auto, 1, COLD);
        assert_eq!((second.engine(), code_size()), (Ok(Engine::Jit), size));
        assert!(second.compiled_cycles().unwrap() >= 2990);
        assert_eq!(run(Engine::Auto, 2, COLD).engine(), Ok(Engine::Interpreter));
    });
}

#[test]
fn the_other_engines_map_no_code() {
    in_child(&[], || {
        filter_mappings_with(libc::PROT_EXEC, SeccompAction::KillProcess);
        for engine in [Engine::Interpreter, Engine::Reference] {
            assert_eq!(run(engine, 1, HOT).engine(), Ok(engine));
        }
    });
}

#[test]
fn without_executable_memory_auto_interprets_and_jit_is_an_error() {
    in_child(&[], || {
        deny_executable_memory();
        assert_eq!(run(Engine::Auto, 1, HOT).engine(), Ok(Engine::Interpreter));
        let error = Vm::new(256, Engine::Jit).unwrap_err();
        assert_eq!(error.code(), ErrorCode::EngineUnavailable);
        assert!(error.to_string().contains("executable memory is denied"), "{error}");
    });
}

#[test]
fn a_process_that_gives_up_executable_memory_later_keeps_running() {
    in_child(&[], || {
        assert_eq!(run(Engine::Auto, 1, HOT).engine(), Ok(Engine::Jit));
        deny_executable_memory();
        assert_eq!(run(Engine::Auto, 1, COLD).engine(), Ok(Engine::Jit));
        assert_eq!(run(Engine::Auto, 2, HOT).engine(), Ok(Engine::Interpreter));
    });
}

#[test]
fn compiling_fits_a_small_stack() {
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    thread.spawn(|| compile(1)).unwrap().join().unwrap();
}

#[test]
fn a_region_full_of_exits_makes_no_more_code_than_it_paid_for() {
    in_child(&[], || {
        let registers: String =
            (0..16).map(|n| format!("FAdd F{n}, F{n}, F{n}\nIAdd R{}, R1, A0\n", n % 9)).collect();
        let source = format!(
            "next: {registers}IInc A0, 1\n{}Jump next\ntail: {}Jump next",
            "JumpIfNot A0, tail\n".repeat(200),
            "IDiv R1, R1, R2\n".repeat(12)
        );
        let vm = Vm::new(4096, Engine::Jit).unwrap();
        vm.load_program(&Program::from_source(source.as_bytes()).unwrap()).unwrap();
        vm.run(Limits::cycles(10_000), &mut NoHost).unwrap_err();
        assert!(vm.compiled_cycles().unwrap() > 0);
        assert!(code_size() < 256 << 10, "{} bytes", code_size());
    });
}

/// `count` small routines, which a loop calls in turn through a table, `A0` times over.
fn application(count: usize) -> Program {
    let routine = |n: usize| {
        format!(
            "routine{n}: Push R1\nIMov R1, 1020\nIAnd R1, R1, RV\nLoad32 R1, R1, 0\nIXor RV, RV, R1
             ICmpLt R1, RV, A0\nJumpIf R1, done{n}\nIInc RV, {}\ndone{n}: Pop R1\nRet\n",
            n % 1000
        )
    };
    let routines: String = (0..count).map(routine).collect();
    let table: String = (0..count).map(|n| format!(".word routine{n}\n")).collect();
    let source = format!(
        "again: IMov R2, table\nIMov R3, end
         next: Load32 R0, R2, 0\nCallIndirect R0\nIInc R2, 4\nICmpLt R0, R2, R3\nJumpIf R0, next
         IDec A0, 1\nJumpIf A0, again\nHalt\n{routines}table: {table}end: .align 1024"
    );
    Program::from_source(source.as_bytes()).unwrap()
}

#[test]
fn a_program_of_any_size_is_compiled_whole_into_code_in_proportion_to_it() {
    in_child(&[("FLUX_VM_CACHE_PROGRAMS", "0")], || {
        for count in [250, 2500, 25_000] {
            let (program, vm) = (application(count), Vm::new(2 << 20, Engine::Auto).unwrap());
            vm.hasten_compilation(1000).and_then(|()| vm.load_program(&program)).unwrap();
            let run = |rounds: usize| {
                vm.set_pc(0).and_then(|()| vm.set_gp(9, rounds.try_into().unwrap())).unwrap();
                vm.run(Limits::NONE, &mut NoHost).unwrap();
                (vm.stats().unwrap().cycles_used.cast_unsigned(), vm.compiled_cycles().unwrap())
            };
            let (before, after) = (run(500_000 / count), run(100_000 / count));
            assert!(after.1 - before.1 >= (after.0 - before.0) * 99 / 100, "{before:?} {after:?}");
            let (image, code) = (program.code().len(), code_size());
            assert!((image..6 * image).contains(&code), "{code} bytes for {image}");
        }
    });
}

/// Every block knows eleven constants, and each of its exits would have to list them.
#[test]
fn a_program_that_would_take_far_more_memory_than_its_size_is_interpreted() {
    in_child(&[], || {
        let constants: String = (0..11).map(|n| format!("IMov R{n}, 1\nIInc R{n}, 1\n")).collect();
        let blocks: String =
            (0..2000).map(|n| format!("b{n}: IInc LR, 0\nJumpIf LR, b{n}\n")).collect();
        let source = format!("next: {constants}{blocks}Jump next");
        let vm = Vm::new(65536, Engine::Jit).unwrap();
        vm.load_program(&Program::from_source(source.as_bytes()).unwrap()).unwrap();
        let error = vm.run(Limits::cycles(100_000), &mut NoHost).unwrap_err();
        assert_eq!((error.code(), code_size()), (ErrorCode::CycleBudgetExceeded, 0));
    });
}
