//! Pipes, signals and terminals.

use std::io::{Read, Write};
use std::process::{Child, Stdio};

use crate::support::{FACTORIAL, FAULT, Folder};

const FLOOD: &str = "again: ASend 238, R0; Jump again";

pub fn start(folder: &Folder, arguments: &str) -> Child {
    let mut command = folder.command(&format!("exec flux-vm {arguments}"));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

pub fn next_byte(stream: &mut Option<impl Read>) -> u8 {
    let mut byte = [0];
    stream.as_mut().unwrap().read_exact(&mut byte).unwrap();
    byte[0]
}

#[test]
fn output_arrives_while_the_program_runs_and_ctrl_c_says_where_it_was() {
    for line in ["spin: Jump spin", "AAsk 236, R0"] {
        let folder = Folder::with(format!("ASend 238, R0\n{line}"));
        let mut child = start(&folder, "run -q p.asm");
        assert_eq!(next_byte(&mut child.stdout), b'0');
        let _open_stdin = child.stdin.take();
        folder.ok(&format!("kill -INT {}", child.id()));
        let output = child.wait_with_output().unwrap();
        let expected = format!("FLUX Error: Interrupted\n  at p.asm:2, pc 0x0003\n  2 | {line}\n");
        assert_eq!(String::from_utf8(output.stderr).unwrap(), expected);
        assert_eq!(output.status.code(), Some(130));
    }
}

#[test]
fn a_prompt_is_shown_before_the_answer_is_read() {
    let folder = Folder::with("IMov R0, '?'; ASend 237, R0; AAsk 236, R0; ASend 238, R0");
    let mut child = start(&folder, "run -q p.asm");
    assert_eq!(next_byte(&mut child.stdout), b'?');
    child.stdin.as_mut().unwrap().write_all(b"42\n").unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, b"42");
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let folder = Folder::with(format!("{FLOOD}\n.zero 60000"));
    for arguments in ["run p.asm", "dis p.asm", "asm p.asm"] {
        let mut child = start(&folder, arguments);
        next_byte(&mut child.stdout);
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(0), &[][..]), "{arguments}");
    }
}

#[test]
fn the_trace_of_an_endless_program_streams() {
    let folder = Folder::with("spin: Jump spin");
    assert_eq!(folder.ok("flux-vm run -q --trace p.asm 2>&1 | head -n 3").lines().count(), 3);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_one_message() {
    let folder = Folder::with(FACTORIAL);
    folder.write("flood.asm", FLOOD);
    folder.write("halt.asm", "Halt");
    for arguments in [
        "run p.asm --set A0=1",
        "run p.asm --set A0=1 --json",
        "run -q flood.asm",
        "asm p.asm -o -",
        "dis p.asm",
        "check halt.asm",
        "completions bash",
        "--help",
    ] {
        let outcome = folder.sh(&format!("flux-vm {arguments} > /dev/full"));
        let expected = "FLUX Error: Cannot write the output: No space left on device\n";
        assert_eq!((outcome.status, &*outcome.stderr), (1, expected), "{arguments}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn colour_is_only_for_a_terminal_that_wants_it() {
    let folder = Folder::with(FAULT);
    let on_terminal = |line| {
        folder.sh(&format!("env -u NO_COLOR -u CLICOLOR TERM=xterm script -qc '{line}' /dev/null"))
    };
    assert!(on_terminal("flux-vm run -q p.asm").stdout.starts_with("\x1B[1m\x1B[31mFLUX Error:"));
    assert!(on_terminal("NO_COLOR=1 flux-vm run -q p.asm").stdout.starts_with("FLUX Error: "));
    assert!(on_terminal("flux-vm run -q p.asm 2>&1 | cat").stdout.starts_with("FLUX Error: "));
    assert!(on_terminal("flux-vm asm p.asm -o -").stdout.contains("garble the terminal"));
}

#[test]
fn streams_that_are_set_not_to_block_are_waited_for() {
    use std::os::fd::OwnedFd;
    use std::os::unix::net::UnixStream;

    let folder = Folder::with("AAsk 236, R0\nagain: ASend 237, R1; IDec R0, 1; JumpIf R0, again");
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    let [input, output] = [(); 2].map(|()| OwnedFd::from(theirs.try_clone().unwrap()));
    drop(theirs);
    let command = || folder.command("exec flux-vm run -q p.asm");
    let mut child = command().stdin(input).stdout(output).spawn().unwrap();
    let dawdle = || std::thread::sleep(std::time::Duration::from_millis(200));
    dawdle();
    ours.write_all(b"1000000\n").unwrap();
    dawdle();
    assert_eq!(ours.read_to_end(&mut Vec::new()).unwrap(), 1_000_000);
    assert!(child.wait().unwrap().success());
}
