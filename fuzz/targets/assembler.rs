//! Any source assembles or gets a diagnostic, and what assembles survives being stored and listed.

#![no_main]

use flux_vm_core::{Format, Program};

mod stored;

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    match Program::from_source(source) {
        // `.zero` makes a large image of a few bytes, which would only slow the search.
        Ok(program) if program.code().len() > 1 << 17 => {}
        Ok(program) => {
            stored::check(&program);
            flux_vm_core::check("p", source, Some(Format::Source)).unwrap();
        }
        Err(error) => assert!(!error.message().contains(|it: char| it.is_control() && it != '\n')),
    }
});
