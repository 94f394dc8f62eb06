use insta::assert_snapshot;

use crate::support::{FACTORIAL, FAULT, Folder};

#[test]
fn the_lines_of_the_pure_php_tool_are_kept() {
    let folder = Folder::with("");
    folder.write("p.flux", b"FLUX\x03\x05\0\0\0\x28\0\x07\0\0");
    let expected = r#"Running p.flux...
Initial state: running

Final state: halted

Registers:
  GP: [7,0,0,0,0,0,0,0]
  SP: 65536, PC: 5

Stats: {"cycles_used":2,"instructions":2,"state":"halted","pc":5,"sp":65536,"memory_size":65536}
RV: 0
"#;
    assert_eq!(folder.ok("flux-vm run p.flux"), expected);
}

#[test]
fn output_ends_its_line_before_the_final_state() {
    for ending in ["", "IMov R0, 10; ASend 237, R0"] {
        let stdout = Folder::with(format!("ASend 238, R0\n{ending}")).ok("flux-vm run p.asm");
        assert!(stdout.contains("running\n0\n\nFinal state: halted\n"), "{stdout}");
    }
}

#[test]
fn registers_are_set_as_assembly_writes_them() {
    let folder = Folder::with("Panic\nend: Halt");
    let stdout = folder.ok("flux-vm run p.asm --json --set r0=-5 --set R1=0xFFFFFFFF \
        --set R2=end --set \"R3=';'\" --set A0=1_000 --set F0=1.5 --set fv=-inf --set PC=end");
    assert!(stdout.contains(r#""GP":[-5,-1,1,59,0,0,0,0,0,1000,"#), "{stdout}");
    assert!(stdout.contains(r#""FP":[1.5,0.0,0.0,0.0,0.0,0.0,0.0,0.0,"-inf","#), "{stdout}");
}

#[test]
fn memory_takes_suffixes_and_every_engine_agrees() {
    let folder = Folder::with(FACTORIAL);
    let run = |options| folder.ok(&format!("flux-vm run p.asm --set A0=5 {options}"));
    assert!(run("--memory 4k").contains(r#""memory_size":4096"#));
    assert!(run("--memory 2M").contains(r#""memory_size":2097152"#));
    assert_eq!(run("--engine reference"), run("--engine interpreter"));
    let jit = folder.sh("flux-vm run -q p.asm --set A0=5 --engine jit");
    assert_eq!(jit.stdout == "120", cfg!(feature = "jit"), "{jit:?}");
}

#[test]
fn bad_usage() {
    assert_snapshot!(Folder::with(FACTORIAL).transcript(&[
        "flux-vm run",
        "flux-vm run p.asm --set R0",
        "flux-vm run p.asm --set R16=1",
        "flux-vm run p.asm --set R0=1.5",
        "flux-vm run p.asm --set R0=4294967296",
        "flux-vm run p.asm --set R0=1,2",
        "flux-vm run p.asm --set F0=x",
        "flux-vm run p.asm --memory 2G",
        "flux-vm run p.asm --max-cycles=-1",
        "flux-vm run p.asm --timeout nan",
        "flux-vm run p.asm --engine fast",
        "flux-vm run p.asm --json --quiet",
    ]));
}

#[test]
fn faults_and_limits() {
    let folder = Folder::with(FAULT);
    folder.write("spin.asm", "spin: Jump spin");
    assert_snapshot!(folder.transcript(&[
        "flux-vm run p.asm",
        "flux-vm run -q - < p.asm",
        "flux-vm asm -q p.asm && flux-vm run -q p.flux",
        "echo Nop > p.asm && flux-vm run -q p.flux",
        "printf '\\001\\377' | flux-vm run -q -",
        "flux-vm run -q spin.asm --max-cycles 1_000",
        "flux-vm run -q spin.asm --timeout 0.05",
        "flux-vm run -q spin.asm --memory 2",
    ]));
}

#[test]
fn a_pause_ends_the_run() {
    assert_snapshot!(Folder::with("").transcript(&[
        "echo 'Yield; Panic' | flux-vm run -q -",
        "echo 'ARecv any, R0' | flux-vm run -q -",
        "echo 'ATell 3, R0; ABroadcast SP; APublish 4, R0; AAsk 5, R0' | flux-vm run -",
    ]));
}

#[test]
fn a_sender_is_never_blocked_and_the_list_is_bounded() {
    let folder = Folder::with("again: ASend 1, R0; IDec R0, 1; JumpIf R0, again");
    let stdout = folder.ok("flux-vm run p.asm --set R0=5000");
    assert!(stdout.contains(r#""cycles_used":15001,"instructions":15001,"state":"halted""#));
    assert!(stdout.ends_with("  send to agent 1: 4001\n  (only the first 1000 are listed)\n"));

    let flood = folder.sh("flux-vm run -q p.asm --timeout 0.05");
    assert!(flood.stderr.starts_with("FLUX Error: Interrupted: timed out after 0.05 s\n"));
}

#[test]
fn trace_and_profile() {
    let folder = Folder::with(FACTORIAL);
    folder.write("lines.asm", "IMov R0, 10; ASend 237, R0\nASend 238, R0; ASend 237, R0");
    assert_snapshot!(folder.transcript(&[
        "flux-vm run -q lines.asm --trace 2>&1",
        "printf '\\001\\377' | flux-vm run -q - --trace --profile",
        "flux-vm run p.asm --set A0=5 --profile",
    ]));
}

#[test]
fn help_version_and_completions() {
    let folder = Folder::with("");
    for command in ["", "run", "asm", "dis", "check", "completions"] {
        assert!(folder.ok(&format!("flux-vm {command} --help")).contains("\nExamples:\n"));
    }
    assert_eq!(folder.ok("flux-vm --version"), format!("flux-vm {}\n", env!("CARGO_PKG_VERSION")));
    for shell in ["bash", "zsh", "fish"] {
        assert!(folder.ok(&format!("flux-vm completions {shell}")).contains("max-cycles"));
    }
    assert_eq!([folder.sh("flux-vm").status, folder.sh("flux-vm fly").status], [2, 2]);
}
