//! Snapshots of fleets whose size and checksum are right, and whose fields may be anything.

#![no_main]

mod sealed;

use flux_vm_core::{Engine, ErrorCode, Fleet, FleetOptions, Limits, NoHost};

const MAX_MEMORY: i64 = 1 << 16;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let snapshot = sealed::sealed(data);
    let [expected, found] = [Engine::Reference, Engine::Auto].map(|engine| {
        let mut options = FleetOptions::default();
        options.engine = engine;
        let fleet = Fleet::from_snapshot(&snapshot, Some(MAX_MEMORY), options)?;
        for id in fleet.ids()? {
            _ = fleet.bind(id.into(), None);
        }
        let first = fleet.run(Limits::cycles(300), &mut NoHost)?;
        if let Some(&id) = fleet.ids()?.first() {
            _ = fleet.deliver(id.into(), 5, 1);
            _ = fleet.ask(id.into(), 1, Limits::cycles(600), &mut NoHost);
            fleet.remove(id.into())?;
        }
        Ok((first, fleet.run(Limits::cycles(900), &mut NoHost)?, fleet.snapshot()?))
    });
    assert_eq!(found, expected);
    let error: Option<flux_vm_core::Error> = found.err();
    assert!(error.is_none_or(|error| error.code() == ErrorCode::InvalidSnapshot));
});
