//! The `constraint` command: its report, its refusals and its streams.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::streams::{next_byte, start};
use crate::support::Folder;

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/constraints");

/// With the examples, and the order limit as `r.rule`.
pub fn with_examples() -> Folder {
    let folder = Folder::with("");
    folder.ok(&format!("cp '{EXAMPLES}'/* . && cp order-limit.rule r.rule"));
    folder
}

#[test]
fn failing_rows_are_named_and_counted() {
    let lines = [
        "flux-vm constraint order-limit.rule orders.csv",
        "flux-vm constraint order-limit.rule orders.csv --quiet",
        "flux-vm constraint - orders.csv --json < order-limit.rule",
        "flux-vm constraint time-window.rule offers.jsonl --now 1767225600",
        "flux-vm constraint signed-token.rule tokens.csv --now 1767225600",
        "head -n 2 tokens.csv | flux-vm constraint signed-token.rule -",
        "head -n 1 orders.csv | flux-vm constraint r.rule - --json",
        "echo '{\"made\": -9}' | flux-vm constraint time-window.rule - --now -5",
        "flux-vm constraint r.rule orders.csv --format jsonl | head -n 1",
        "printf '{}\\nage,amount\\n20,1' | flux-vm constraint r.rule - --format csv",
        "printf 'age,amount\\n\\033[2J,1' > \"$(printf 'a\\nb')\"; flux-vm constraint r.rule a?b",
        "printf '// x\\n{\"age\":20,\"amount\":1}' | flux-vm constraint r.rule -",
    ];
    assert_snapshot!(with_examples().transcript(&lines));
}

#[test]
fn what_cannot_be_checked_is_refused() {
    let folder = with_examples();
    let files: [&[u8]; 10] = [
        b"",
        b"\xEF\xBB\xBF \r\n",
        b"Orders\n\nage;amonut;note\n20;1;x\n",
        b"20,1\n30,2\n",
        b"age,amount,AGE\n20,1,17\n",
        b"\"age,amount\n",
        b"[\n  {\"age\": 20, \"amount\": 1}\n]\n",
        b"PK\x03\x04\x14\x00",
        b"\x1F\x8B\x08\x00",
        b"\xFF\xFE\x00\x00a\x00\x00\x00",
    ];
    let mut lines = Vec::new();
    for (index, bytes) in files.iter().enumerate() {
        folder.write(format!("{index}.csv"), bytes);
        lines.push(format!("flux-vm constraint r.rule {index}.csv"));
    }
    let others = [
        "flux-vm constraint r.rule missing.csv",
        "flux-vm constraint r.rule . --json",
        "flux-vm constraint r.rule /dev/zero",
        "printf '.inputs age\\nADD' | flux-vm constraint - orders.csv",
        "printf '.inputs age\\nADD' | flux-vm constraint - orders.csv --json",
        "echo 'PUSH 1' | flux-vm constraint - orders.csv",
        "flux-vm constraint - -",
        "flux-vm constraint r.rule orders.csv --now today",
    ];
    assert_snapshot!(
        folder.transcript(&Vec::from_iter(lines.iter().map(|it| &**it).chain(others)))
    );
}

#[test]
fn failures_arrive_before_the_data_ends_and_ctrl_c_closes_the_json() {
    let folder = with_examples();
    let mut child = start(&folder, "constraint r.rule - --json");
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(b"age,amount\n17,1\n").unwrap();
    assert_eq!(next_byte(&mut child.stdout), b'{');
    folder.ok(&format!("kill -INT {}", child.id()));
    drop(stdin);
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    let object: Value = serde_json::from_slice(&[b"{", &*output.stdout].concat()).unwrap();
    assert_eq!([&object["rows"], &object["failures"][0]["line"]], [1, 2]);
    assert_eq!(object["error"]["name"], json!("INTERRUPTED"));
}

#[test]
fn a_closed_pipe_is_quiet_but_hides_no_failure() {
    let folder = with_examples();
    folder.write("d.csv", format!("age,amount\n{}", "17,1\n".repeat(100_000)));
    let mut child = start(&folder, "constraint r.rule d.csv");
    next_byte(&mut child.stdout);
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(1), &[][..]));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_one_message() {
    let outcome = with_examples().sh("flux-vm constraint r.rule orders.csv > /dev/full");
    let expected = "FLUX Error: Cannot write the output: No space left on device\n";
    assert_eq!((outcome.status, &*outcome.stderr), (1, expected));
}

#[test]
fn a_terminal_shows_progress_and_is_left_clean() {
    let folder = with_examples();
    let (screen, terminal) = pty_process::blocking::open().unwrap();
    let command = pty_process::blocking::Command::new(crate::support::BINARY);
    let command = command.args(["constraint", "r.rule", "-"]).current_dir(folder.path(""));
    let mut child = command.stdin(Stdio::piped()).spawn(terminal).unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let lines = BufReader::new(&screen).split(b'\r').map_while(Result::ok);
    let mut lines = lines.filter(|line| line != b"\n");
    stdin.write_all(b"age,amount\n").unwrap();
    let first = std::thread::scope(|scope| {
        let first = scope.spawn(|| lines.next().unwrap());
        while !first.is_finished() {
            stdin.write_all(b"20,1\n").unwrap();
        }
        String::from_utf8(first.join().unwrap()).unwrap()
    });
    assert!(first.starts_with("Checking: ") && first.ends_with(" rows, 0 failing"), "{first}");
    drop(stdin);
    let rest = Vec::from_iter(lines.map(|line| String::from_utf8(line).unwrap()));
    let [.., erased, count] = &rest[..] else { panic!("{rest:?}") };
    assert!(erased.trim().is_empty() && erased.len() >= first.len(), "{rest:?}");
    assert!(count.ends_with(" rows checked, 0 failed") && child.wait().unwrap().success());
}
