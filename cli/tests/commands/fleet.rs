use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::support::{FAULT, Folder};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");
const AGENT: &str = "[[agent]]\nid = 1\nsource = 'Halt'\n";

fn with_fleet(text: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::with(FAULT);
    folder.write("f.toml", text);
    folder
}

#[test]
fn the_examples_print_their_results() {
    let folder = Folder::with("");
    std::os::unix::fs::symlink(EXAMPLES, folder.path("examples")).unwrap();
    let readme = String::from_utf8(folder.read("examples/README.md")).unwrap();
    let lines = Vec::from_iter(readme.split('`').filter(|it| it.starts_with("flux-vm fleet")));
    assert_eq!(folder.ok(&format!("{} -q", lines[0])), "1229\n");
    assert_eq!(folder.ok(&format!("{} -q", lines[1])), "1\n0\n1\n");
    let trace = |options| folder.sh(&format!("{} --trace {options}", lines[0]));
    assert_eq!(trace("--threads 1 --engine reference"), trace("--threads 3"));
    let careless = "cp -R examples/fleets/two-phase-commit c && sed 's/IAnd R3, R1, R2/IMov R3, 1/' \
        c/coordinator.asm > p.asm && mv p.asm c/coordinator.asm && flux-vm fleet c/fleet.toml";
    assert_snapshot!(folder.transcript(&[&lines[..], &[careless]].concat()));
}

#[test]
fn a_mistake_is_told_with_its_line_before_anything_runs() {
    let endings = [
        "memory = 4",
        "colour = 4",
        "threads = 2",
        "[[agents]]",
        "[message]",
        "name = 4",
        "name = 'open",
        "count = 0",
        "count = 99999999999999999999",
        "count = 5\n[[agent]]\nid = 3\nsource = 'Halt'",
        "count = 5\nmemory_size = '1G'",
        "memory_size = 'much'",
        "program = 'p.asm'",
        "set = { R16 = 1 }",
        "set = { R0 = 'nowhere' }",
        "set = { R0 = true }",
        "protocol = '''\nsend 2 .\nrcv 2 . end'''",
        "[[agent]]\nsource = 'Halt'",
        "[[agent]]\nid = 2",
        "[[agent]]\nid = -2",
        "[[agent]]\nid = 2\nprogram = 'missing.asm'",
        "[[agent]]\nid = 2\nprogram = 'p.asm'\nmemory_size = 2",
        "[[agent]]\nid = 2\nsource = '''\nNop\nHlat\n'''",
        "[[message]]\nto = 9\nsender = 0\nvalue = 1",
        "[[message]]\nto = 1\nsender = 0",
    ];
    let files = endings.map(|end| format!("[[agent]]\nid = 1\nsource = 'ASend 238, R0'\n{end}\n"));
    let others = [b"# nobody".to_vec(), b"\n# caf\xE9".to_vec(), vec![b' '; 5 << 20]];
    let errors = files.map(String::into_bytes).into_iter().chain(others).map(|file| {
        let outcome = with_fleet(file).sh("flux-vm fleet f.toml");
        assert_eq!((outcome.status, &*outcome.stdout), (1, ""), "{}", outcome.stderr);
        outcome.stderr
    });
    assert_snapshot!(String::from_iter(errors));
}

#[test]
fn the_report_explains_each_agent() {
    let folder = with_fleet(
        "mailbox_size = 1\nmax_cycles = 100\nagent = [
        { id = 1, program = 'p.asm', name = 'divider' },
        { id = 2, source = 'ATell 99, R0; Halt', count = 3 },
        { id = 5, source = 'ARecv 2, R0' },
        { id = 6, source = 'ARecv 99, R0' },
        { id = 7, source = 'ARecv any, R0', name = \"a\\nb\" },
        { id = 8, source = 'spin: Jump spin' },
        { id = 9, source = 'flood: ASend 9, R0; Jump flood' },\n]",
    );
    let lines = ["", " -q --trace", " --json", " -q --mermaid - 2> /dev/null", " --mermaid p.asm"];
    let lines = lines.map(|options| format!("flux-vm fleet f.toml{options}"));
    assert_snapshot!(folder.transcript(&lines.each_ref().map(String::as_str)));
    assert_eq!(folder.read("p.asm"), FAULT.as_bytes());
}

#[test]
fn long_lists_are_summarised_except_in_json() {
    let folder = with_fleet("[[agent]]\nid = 1000\ncount = 500\nprogram = 'p.asm'");
    let text = folder.sh("flux-vm fleet f.toml").stdout;
    assert!(text.contains("and 490 more") && text.lines().count() < 40, "{text}");
    let object: Value = folder.sh("flux-vm fleet f.toml --json").stdout.parse().unwrap();
    assert_eq!(object["report"]["faulted"].as_object().unwrap().len(), 500);
}

#[test]
fn the_console_serves_every_agent_unless_its_ids_are_taken() {
    let echo = "[[agent]]\nid = 1\nsource = 'AAsk 236, R0; ASend 238, R0; Halt'\n";
    let folder = with_fleet(echo);
    assert_eq!(folder.ok("echo 42 | flux-vm fleet -q f.toml"), "42");
    let outcome = folder.sh("flux-vm fleet -q f.toml");
    assert!(outcome.status == 1 && outcome.stderr.contains("has ended\n  for agent 1"));
    folder.write("f.toml", format!("{echo}[[agent]]\nid = 238\nsource = 'ARecv 1, R0; Halt'"));
    assert_eq!(
        folder.ok("echo 42 | flux-vm fleet f.toml"),
        "Halted: 1, 238\nDropped messages: 0\n"
    );
}

#[test]
fn the_console_ignores_a_broadcast() {
    let folder = with_fleet(
        "agent = [{ id = 1, source = 'IMov R0, 65; ABroadcast R0; Halt' },
                  { id = 2, source = 'ARecv 1, R0; ASend 238, R0; Halt' }]",
    );
    assert_eq!(folder.ok("flux-vm fleet -q f.toml"), "65");
}

#[test]
fn a_timeout_and_ctrl_c_leave_a_report() {
    let spin = "[[agent]]\nid = 2\nsource = 'ASend 238, R0; spin: Jump spin'";
    let folder = with_fleet(format!("{AGENT}{spin}"));
    let outcome = folder.sh("flux-vm fleet f.toml --json --timeout 0.05");
    let object: Value = outcome.stdout.parse().unwrap();
    assert_eq!((outcome.status, &object["error"]["name"]), (1, &json!("INTERRUPTED")));
    assert_eq!((&object["running"], &object["report"]["faulted"]), (&json!([2]), &json!({})));
    let press = "(until [ -s out ]; do sleep 0.01; done; kill -INT $$) &";
    let outcome = folder.sh(&format!("{press} exec flux-vm fleet f.toml --timeout 60 > out"));
    assert_eq!(outcome.status, 130);
    assert!(String::from_utf8(folder.read("out")).unwrap().contains("Halted: 1\nRunning:"));
}

#[test]
fn the_file_may_come_from_windows_and_its_programs_be_of_any_kind() {
    let text =
        "\u{FEFF}[[agent]]\r\nid = 1\r\nprogram = 'p.flux'\r\nset = { R1 = 1, F0 = 1.5 }\r\n";
    let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for file in [text.as_bytes(), &utf16] {
        let line = "flux-vm asm -q p.asm && mkdir x && cd x && flux-vm fleet ../f.toml";
        assert_eq!(with_fleet(file).ok(line), "Halted: 1\nDropped messages: 0\n");
    }
}
