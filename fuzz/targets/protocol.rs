//! Any text is a protocol or is refused, and an agent that is held to one ends in a report.

#![no_main]

use std::sync::LazyLock;

use flux_vm_core::{Engine, ErrorCode, Fleet, FleetOptions, Limits, NoHost, Program};

static TALKER: LazyLock<Program> = LazyLock::new(|| {
    let source = "next: ASend 1, R0; IInc R0, 1; ARecv any, R1; ATell 2, R1; Jump next";
    Program::from_source(source.as_bytes()).unwrap()
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut options = FleetOptions::default();
    options.engine = Engine::Reference;
    let fleet = Fleet::new(options).unwrap();
    fleet.spawn(1, &TALKER, 64, None).unwrap();
    if let Err(error) = fleet.expect(1, text) {
        assert_eq!(error.code(), ErrorCode::InvalidFormat);
        return assert!(!error.message().contains(char::is_control));
    }
    let copy = Fleet::from_snapshot(&fleet.snapshot().unwrap(), None, options).unwrap();
    let [report, again] = [fleet, copy].map(|it| it.run(Limits::cycles(100), &mut NoHost).unwrap());
    assert_eq!((report.faulted.len(), report), (1, again));
});
