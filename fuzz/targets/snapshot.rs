//! Snapshots whose size and checksum are right, and whose fields may be anything.

#![no_main]

mod sealed;

use flux_vm_core::{Engine, ErrorCode, Limits, NoHost, Vm};

const MAX_MEMORY: i64 = 1 << 16;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let snapshot = sealed::sealed(data);
    let stepper = match Vm::from_snapshot(&snapshot, Some(MAX_MEMORY), Engine::Reference) {
        Ok(vm) => vm,
        Err(error) => return assert_eq!(error.code(), ErrorCode::InvalidSnapshot),
    };
    let stats = stepper.stats().unwrap();
    let used = Vm::new(stats.memory_size.into(), Engine::Auto).unwrap();
    _ = used.load(&[0x28, 0, 1, 0, 0x10, 0, 0, 3, 2, 0xF9, 0xFF]);
    _ = used.run(Limits::cycles(50), &mut NoHost);
    used.restore(&snapshot).unwrap();
    let [expected, found] = [&stepper, &used].map(|vm| {
        let outcomes = [100, 500].map(|cycles| {
            let outcome = vm.run(Limits::cycles(stats.cycles_used + cycles), &mut NoHost);
            (outcome, vm.take_messages(), vm.deliver(5, 1))
        });
        (outcomes, vm.snapshot().unwrap())
    });
    assert_eq!(found, expected);
    let has_overrun = used.stats().unwrap().cycles_used > 1 << 62;
    assert!(used.restore(&found.1).is_ok() || has_overrun);
});
