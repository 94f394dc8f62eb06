//! Files of any kind, as they are and with their sections' checksums mended.

#![no_main]

use flux_vm_core::{Program, loader};

mod stored;

const HEADER_SIZE: usize = 9;
const SECTION_HEADER_SIZE: usize = 17;

/// Lets the fuzzer reach the tables behind the checksums.
fn mend(file: &mut [u8]) -> Option<()> {
    let size = HEADER_SIZE + loader::from_bytes(file).ok()?.len();
    let (stamped, mut rest) = file.split_at_mut(size);
    loop {
        let (header, after) = rest.split_first_chunk_mut::<SECTION_HEADER_SIZE>()?;
        let size = u32::from_le_bytes(*header[4..].first_chunk()?) as usize;
        let (content, next) = after.split_at_mut_checked(size)?;
        header[9..13].copy_from_slice(&crc32fast::hash(stamped).to_le_bytes());
        let checksum = crc32fast::hash(&[&header[..13], content].concat());
        header[13..].copy_from_slice(&checksum.to_le_bytes());
        rest = next;
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut mended = data.to_vec();
    mend(&mut mended);
    for file in [data].into_iter().chain((mended != data).then_some(&mended[..])) {
        let program = Program::from_reader("p", file);
        if let Ok(code) = loader::from_bytes(file) {
            assert_eq!(program.as_ref().unwrap().code(), code);
            assert_eq!(program, Program::from_bytes(file));
        }
        assert_eq!(loader::validate_from(file), loader::from_bytes(file).is_ok());
        if let Some(program) = program.ok().filter(|program| program.code().len() <= 1 << 16) {
            stored::check(&program);
            flux_vm_core::check("p", file, None).unwrap();
        }
    }
});
