//! What every command that reads a program does with odd ones.

use insta::assert_snapshot;

use crate::support::{FAULT, Folder};

#[test]
fn files_that_do_not_load() {
    let folder = Folder::with("");
    folder.write("short.flux", b"FLUX\x03\x05");
    folder.write("cut.flux", b"FLUX\x03\x05\0\0\0\x28\0");
    folder.write("old.flux", b"FLUX\x02\x01\0\0\0\0");
    folder.write("typo.flux", "IMov R0, 1\nHlat \u{202E}\n");
    let files = ["missing", ".", "p.asm", "-", "short.flux", "cut.flux", "old.flux", "typo.flux"];
    let lines = files.map(|file| format!("flux-vm run {file}"));
    assert_snapshot!(folder.transcript(&lines.each_ref().map(String::as_str)));
    for (file, line) in files.iter().zip(&lines) {
        for command in ["asm -o out", "dis", "check"] {
            assert_eq!(folder.sh(&format!("flux-vm {command} {file}")), folder.sh(line));
        }
    }
}

#[test]
fn format_overrides_the_content() {
    let folder = Folder::with("Halt");
    assert!(folder.ok("flux-vm dis --format raw p.asm").contains("0000  48 "));
    assert!(folder.sh("flux-vm dis --format flux p.asm").stderr.contains("too small"));
}

#[test]
fn source_with_a_control_character_is_not_silently_bytecode() {
    assert_snapshot!(Folder::with("IMov R0, 1\n\x1B[1mHalt\n").transcript(&[
        "flux-vm run -q p.asm",
        "flux-vm asm p.asm",
        "flux-vm asm p.asm --format source",
    ]));
}

#[test]
fn a_fault_shows_the_same_line_in_every_encoding() {
    let report = |bytes: Vec<u8>| Folder::with(bytes).sh("flux-vm run p.asm");
    let marked = format!("\u{FEFF}{}", FAULT.replace('\n', "\r\n"));
    for bytes in [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        FAULT.replace('\n', "\r").into(),
        marked.into(),
    ] {
        assert_eq!(report(bytes), report(FAULT.into()));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn odd_names_and_lines_are_escaped() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::with("");
    let source = format!("Panic # \x1B[2J{}", "é".repeat(200));
    folder.write(std::ffi::OsStr::from_bytes(b"a \xFF\x1B.asm"), source);
    assert_snapshot!(folder.transcript(&[
        "flux-vm run -q a*.asm",
        "flux-vm asm a*.asm",
        "flux-vm run -q a*.flux",
    ]));
}

#[test]
fn a_damaged_section_is_a_warning() {
    let folder = Folder::with("start: ASend 238, R0");
    folder.ok("flux-vm asm p.asm");
    let mut file = folder.read("p.flux");
    *file.last_mut().unwrap() ^= 0xFF;
    folder.write("p.flux", file);
    let outcome = folder.sh("flux-vm run -q p.flux");
    assert_eq!((outcome.status, &*outcome.stdout), (0, "0"));
    assert!(outcome.stderr.starts_with("Warning: p.flux"), "{outcome:?}");
}

#[test]
fn warnings_and_lints() {
    let folder = Folder::with("again: IDec R0, 1\nJumpIfNot R0, again\nHalt\nIToF R1, R1\n");
    assert_snapshot!(folder.transcript(&[
        "flux-vm run -q p.asm",
        "flux-vm check p.asm",
        "flux-vm check --strict p.asm",
        "echo Halt | flux-vm check --strict -",
    ]));
}

#[test]
fn a_file_that_is_nearly_of_another_kind_says_so() {
    let folder = Folder::with("Halt");
    folder.write("stray.flux", "IMov R0, 7\x08\nHalt\n");
    folder.write("tab", b"FLUX\t\x01\0\0\0\0");
    folder.write("cut", "FLUX");
    for (line, cause) in [
        ("flux-vm check stray.flux", "Line 1: "),
        ("flux-vm run stray.flux", "has control characters"),
        ("flux-vm run tab", "Unsupported FLUX version: 9"),
        ("flux-vm dis cut", "File too small for FLUX header"),
        ("ulimit -f 0; flux-vm asm p.asm", "File too large"),
    ] {
        let outcome = folder.sh(line);
        assert!(outcome.status == 1 && outcome.stderr.contains(cause), "{line}: {outcome:?}");
    }
    assert_eq!(folder.names(), ["cut", "p.asm", "stray.flux", "tab"]);
}

#[test]
fn a_program_with_no_code_has_source_too() {
    let folder = Folder::with("");
    folder.write("none", b"FLUX\x03\0\0\0\0");
    folder.ok("flux-vm dis --source none > p.asm && flux-vm asm p.asm");
    assert_eq!(folder.read("p.flux"), folder.read("none"));
}
