//! `.flux` files, and files of any kind.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use flux_vm_core::{ErrorCode, Program, Result, loader};

const FILE: &[u8] = include_bytes!("fixtures/v3.flux");
const CODE: [u8; 5] = [0x28, 0, 7, 0, 0];
const GIB: u32 = 1 << 30;
const TOO_LARGE: &str = "Bytecode exceeds the limit of 1 GiB";

fn saved(name: &str, data: &[u8]) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, data).unwrap();
    path
}

fn header(size: u32) -> Vec<u8> {
    [&b"FLUX\x03"[..], &size.to_le_bytes()].concat()
}

#[track_caller]
fn reason<T>(outcome: Result<T>) -> String {
    let error = outcome.err().expect("an error");
    assert_eq!(error.code(), ErrorCode::InvalidBytecode);
    error.message().strip_prefix("Invalid bytecode: ").unwrap().to_owned()
}

#[test]
fn the_format_is_that_of_the_fixture() {
    assert_eq!(loader::create(&CODE).unwrap(), FILE);
    assert_eq!(loader::create(&[]).unwrap(), header(0));
    for data in [FILE, &[FILE, b"what follows the code"].concat()] {
        let path = saved("sound.flux", data);
        assert!(loader::validate(&path));
        assert_eq!(loader::load(&path).unwrap(), CODE);
        assert_eq!(loader::from_bytes(data).unwrap(), CODE);
        assert_eq!(Program::from_file(&path).unwrap().code(), CODE);
        assert_eq!(Program::from_bytes(data).unwrap().code(), CODE);
    }
}

#[test]
fn a_damaged_file_has_one_reason_however_it_is_read() {
    for (data, expected) in [
        (&b""[..], "File too small for FLUX header"),
        (&FILE[..8], "File too small for FLUX header"),
        (b"FLUY\x03\0\0\0\0", "Invalid FLUX magic: expected FLUX, got 464c5559"),
        (b"\0\0\0\x01\x03\0\0\0\0", "Invalid FLUX magic: expected FLUX, got 00000001"),
        (b"FLUX\x02\0\0\0\0", "Unsupported FLUX version: 2 (expected 3)"),
        (&FILE[..11], "Incomplete bytecode: expected 14 bytes, got 11"),
        (&FILE[..13], "Incomplete bytecode: expected 14 bytes, got 13"),
        (&header(u32::MAX), "Incomplete bytecode: expected 4294967304 bytes, got 9"),
    ] {
        let path = saved("damaged.flux", data);
        assert!(!loader::validate(&path));
        assert_eq!(reason(loader::load(&path)), expected);
        assert_eq!(reason(loader::load_from("f", data)), expected);
        assert_eq!(reason(loader::from_bytes(data)), expected);
        if data.starts_with(b"FLUX") {
            assert_eq!(reason(Program::from_file(&path)), expected);
            assert_eq!(reason(Program::from_bytes(data)), expected);
        }
    }
}

#[test]
fn a_path_that_cannot_be_read_is_named() {
    let directory = env!("CARGO_MANIFEST_DIR");
    for (path, expected) in [
        ("no such.flux", "File not found: no such.flux"),
        ("", "File not found: "),
        ("a\0b", r"File not found: a\u{0}b"),
        ("Cargo.toml/x", "File not found: Cargo.toml/x"),
        (directory, &format!("Cannot read file: {directory}")),
    ] {
        assert!(!loader::validate(path.as_ref()));
        assert_eq!(reason(loader::load(path.as_ref())), expected);
        assert_eq!(reason(Program::from_file(path.as_ref())), expected);
    }
}

#[test]
fn endless_input_is_read_no_further_than_needed() {
    assert_eq!(loader::load_from("f", FILE.chain(io::repeat(0))).unwrap(), CODE);
    assert!(reason(loader::load_from("f", io::repeat(0))).starts_with("Invalid FLUX magic"));
    assert_eq!(reason(loader::load_from("f", header(u32::MAX).chain(io::repeat(0)))), TOO_LARGE);
    assert_eq!(reason(Program::from_reader("f", io::repeat(0))), TOO_LARGE);
    let error = Program::from_reader("f", io::repeat(b' ')).unwrap_err();
    assert_eq!(error.message(), "Source exceeds the limit of 16 MiB: f");
}

#[test]
fn code_is_limited_to_1_gib() {
    // Zeros that are never touched take no memory, and no disk.
    let sparse = |start: &[u8], size: u32| {
        let path = saved("sparse.flux", start);
        let file = File::options().write(true).open(&path).unwrap();
        file.set_len(start.len() as u64 + u64::from(size)).unwrap();
        path
    };
    assert_eq!(reason(loader::load(&sparse(&header(GIB + 1), GIB + 1))), TOO_LARGE);
    let raw = sparse(&[], GIB + 1);
    assert_eq!(reason(Program::from_file(&raw)), TOO_LARGE);
    std::fs::remove_file(raw).unwrap();

    let mut data = vec![0; GIB as usize + 10];
    assert_eq!(reason(loader::create(&data[9..])), TOO_LARGE);
    assert_eq!(reason(Program::from_bytes(&data[9..])), TOO_LARGE);
    data[..9].copy_from_slice(&header(GIB));
    assert_eq!(loader::from_bytes(&data).unwrap().len(), GIB as usize);
    data[..9].copy_from_slice(&header(GIB + 1));
    assert_eq!(reason(loader::from_bytes(&data)), TOO_LARGE);
}

#[test]
fn a_file_is_told_by_its_content() {
    let read = |data: &[u8]| Program::from_file(&saved("any.flux", data));
    // The last two would be text without a control character, if they were UTF-16.
    for raw in [&CODE[..], b"\0", b"Nop\x01", b"\x28\0\x41\0", b"\x23\0\x01\x02\x21\x03\x04\x05"] {
        assert_eq!(read(raw).unwrap().code(), raw);
    }
    for source in
        [&b"FLUX: Nop"[..], b"FLUX\t: Nop", b"Nop # \xE9", b"N\0o\0p\0", b"\xFE\xFF\0N\0o\0p"]
    {
        assert_eq!(read(source).unwrap().code(), [0x01]);
    }
    assert_eq!(read(b"").unwrap().code(), [0; 0]);
    let typo = read(b"Nopp").unwrap_err();
    assert!(typo.message().contains("any.flux:1:1"), "{typo}");
    assert_eq!(Program::from_bytes(b"Nop").unwrap().code(), b"Nop");
}

#[test]
fn source_may_have_control_characters_where_the_assembler_allows_them() {
    let read = |data: &[u8]| Program::from_reader("f", data);
    for start in ["", "\n", "\r\n", "\t", "  ", " \r\n", "#\n\n\n", ";\0\n", "a:", ".equ A, 1\n"] {
        for rest in ["Nop # \0", "Nop ; \x1B[0m\n", "Nop\r\n\x1A", ".ascii \"\x01\"", "DB '\x01'"] {
            let source = format!("{start}{rest}");
            assert_eq!(read(source.as_bytes()).unwrap().code(), [0x01], "{source:?}");
        }
    }
    assert_eq!(read(b"Nop # \0\nNopp").unwrap_err().source_line(), Some(2));
    // Nothing after a Ctrl-Z is dropped.
    assert_eq!(Program::from_source(b"Nop\n\x1A\nNop").unwrap_err().source_line(), Some(2));
}

#[test]
fn bytecode_that_looks_like_text_stays_bytecode() {
    for source in [
        "IMul R1, R1, R0; Halt",
        "IMov A1, A0; IMul R1, R1, R0; Ret",
        r#"IMul R1, R1, R0; Halt; .ascii "\nHalt""#,
        r#"IMul R1, R1, A1; .ascii "8\nHalt""#,
        r#"ISub R1, R1, R0; Ret; .ascii "\nHalt""#,
        "IInc A1, 0x1A20",
        // These spell UTF-16.
        "IMov R0, A0; Halt",
        "IMov R0, A1; Halt; .half 1000",
        "IMul R0, A1, R0; IMov R1, A0; Halt",
        "FAdd F0, FA0, F0; FNeg F1, FA1, F0; IMov R0, A1; Halt",
        // These fault from address 0, but a host can call their routines.
        "Panic; IMul R1, R1, R0; Ret",
        r#".ascii "Call me\n"; IInc R1, 1; Ret"#,
    ] {
        let program = Program::from_source(source.as_bytes()).unwrap();
        let read = Program::from_reader("f", program.code()).unwrap();
        assert_eq!(read.code(), program.code(), "{source}");
    }
}
