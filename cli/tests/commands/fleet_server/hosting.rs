use serde_json::{Value, json};

use super::{SUM, Site, assert_refused};
use crate::redis::wait_until;

#[test]
fn resuming_repeats_no_register_and_no_message() {
    let site = Site::with(SUM);
    assert_eq!(
        site.run("--resume").stdout,
        "105\nIdle: 1 (sum)\nDropped messages: 0\nSet aside: 0\n"
    );
    assert_refused(&site.run(""), 1, "has agent 1 (sum) already; give --resume");
    site.send_seven();
    site.folder.write("f.toml", format!("{SUM}[[agent]]\nid = 2\nsource = 'Halt'"));
    let object: Value = site.run("--resume --json").stdout.parse().unwrap();
    let report = &object["report"];
    assert_eq!(object["output"], "112");
    assert_eq!((&report["halted"], &report["set_aside"]), (&json!([2]), &json!(0)));
}

#[test]
fn an_agent_is_primed_once_wherever_its_first_process_ended() {
    // With no budget, this leaves what a crash just after spawning does, or just after priming.
    let bare = SUM.split("[[message]]").next().unwrap().replace("set = { R1 = 100 }", "");
    for first in [&bare, SUM] {
        let site = Site::with(first);
        assert_refused(&site.run("--max-cycles 0"), 1, "1 fault");
        site.send_seven();
        site.folder.write("f.toml", SUM);
        assert_eq!(site.run("--resume -q").stdout, "105112");
    }
}

#[test]
fn a_protocol_goes_on_from_where_it_stood() {
    let protocol = "protocol = 'recv 0 . send 238 . recv 9 . send 238 . end'\n[[message]]";
    let site = Site::with(
        &SUM.replace("[[message]]", protocol)
            .replace("Jump next", "ARecv any, R0; ASend 238, R0; ASend 238, R0"),
    );
    assert_eq!(site.run("-q").stdout, "105");
    site.send_seven();
    let outcome = site.run("--resume -q");
    assert_eq!(outcome.stdout, "7");
    assert_refused(&outcome, 1, "rotocol");
}

#[test]
fn processes_share_one_file() {
    let site = Site::with(
        "name = 'f'\nmailbox_size = 4\nagent = [
        { id = 1, count = 3, set = { R0 = 100 }, source = 'a: ASend 5, R0; IDec R0, 1; JumpIf R0, a; Halt' },
        { id = 5, name = 'sum', set = { R2 = 300 }, source = '''
            a: ARecv any, R0; IAdd R1, R1, R0; IDec R2, 1; JumpIf R2, a; ASend 238, R1; Halt''' }]",
    );
    let mut senders = site.start("--only 1,2-3");
    let sum = site.folder.sh("flux-vm fleet f.toml --only sum");
    assert_refused(&sum, 0, "No process hosts the console, whose backlog is 1");
    assert_eq!(senders.status(), Some(0));
    assert!(site.text("out").starts_with("Halted: 1-3\n"));
    assert_eq!(site.run("--only console -q").stdout, "15150");
}

#[test]
fn the_console_does_not_keep_a_finished_fleet_waiting() {
    let site = Site::with("agent = [{ id = 1, source = 'IMov R0, 4; ATell 238, R0; Halt' }]");
    assert_eq!(site.folder.ok("flux-vm fleet f.toml --name f --timeout 100 -q"), "4");
    assert_eq!(site.folder.ok("flux-vm fleet f.toml --name f --timeout 100 -q --resume"), "");
}

#[test]
fn another_file_leaves_the_console_to_the_process_that_has_it() {
    let site = Site::with(SUM);
    let _worker = site.start("-q --lease 4");
    site.wait_for_output("105");
    assert_refused(&site.folder.sh("flux-vm fleet seven.toml"), 0, "238 (print) is another");
    site.wait_for_output("105112");
}

#[test]
fn the_file_may_have_every_setting_and_the_options_override_it() {
    let site = Site::with("");
    let settings = "lease = 2.5\nidle_timeout = 0\nresume = true\nonly = [1, 'console']";
    let file = format!("url = '{}'\n{settings}\n{SUM}", site.redis.url());
    site.folder.write("f.toml", file + "[[agent]]\nid = 2\nsource = 'ASend 238, R0; Halt'");
    let run = |options| site.folder.ok(&format!("FLUX_VM_URL= flux-vm fleet f.toml -q {options}"));
    assert_eq!([run(""), run(""), run("--name g"), run("--only 2,238")], ["105", "", "105", "0"]);
    assert_refused(&site.folder.sh("FLUX_VM_URL=x flux-vm fleet f.toml"), 1, "URL must be like");
    site.folder.ok("U=$FLUX_VM_URL; FLUX_VM_URL=x flux-vm fleet f.toml --url \"$U\"");
}

#[test]
fn without_a_name_the_variable_is_ignored() {
    let site = Site::with(&SUM.replace("name = 'f'", ""));
    assert_eq!(site.folder.ok("flux-vm fleet f.toml -q"), "105");
    assert_eq!(site.redis.say("DBSIZE"), "0");
}

#[test]
fn a_dropped_connection_is_made_again() {
    let site = Site::with(SUM);
    let mut worker = site.start("-q");
    site.wait_for_output("105");
    for _ in 0..3 {
        wait_until("it is connected", || site.redis.say("CLIENT KILL TYPE normal") != "0");
    }
    site.send_seven();
    site.wait_for_output("105112");
    worker.signal("TERM");
    assert_eq!(worker.status(), Some(143));
}

#[test]
fn a_server_that_may_evict_is_warned_of() {
    let site = Site::with(SUM);
    site.redis.say("CONFIG SET maxmemory-policy allkeys-lru");
    assert_refused(&site.run("-q"), 0, "Warning: The Redis server at");
}
