//! Compiling and running need little of the caller's stack. The hosts' tests cover the rest of the
//! library, in release builds.

use flux_vm_core::{Engine, Entry, HostCall, Limits, Program, Vm};

/// Less than the compiler takes.
const STACK_SIZE: usize = 48 << 10;

#[test]
fn every_engine_runs_hot_code_in_a_small_thread() {
    for &engine in Engine::ALL {
        let work = move || {
            let source = include_bytes!("../../tests/fixtures/small_stack/hot.asm");
            let vm = Vm::new(4096, engine)?;
            vm.load_program(&Program::from_source(source)?)?;
            vm.bind(9)?;
            let mut host = |call: HostCall| Ok(Some(call.value + 1));
            let count = vm.call(Entry::Label("count"), &[500_000], Limits::NONE, &mut host)?;
            vm.compiled_cycles().map(|cycles| (count, cycles > 0))
        };
        let thread = std::thread::Builder::new().stack_size(STACK_SIZE).spawn(work).unwrap();
        let compiles = matches!(engine, Engine::Auto | Engine::Jit);
        assert_eq!(thread.join().unwrap(), Ok((500_001, compiles)), "on {engine}");
    }
}
