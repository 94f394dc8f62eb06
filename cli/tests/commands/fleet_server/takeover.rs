use super::{SUM, Site, assert_refused};
use crate::redis::wait_until;

#[test]
fn after_a_signal_another_process_resumes_at_once() {
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let site = Site::with(SUM);
        let mut worker = site.start("--lease 1000");
        site.wait_for_output("105");
        worker.signal(signal);
        assert_eq!(worker.status(), Some(status));
        assert!(site.text("out").contains("Idle: 1 (sum)"), "{}", site.text("out"));
        assert!(site.status()["agents"][0]["owner"].is_null());
        site.send_seven();
        assert_eq!(site.folder.ok("flux-vm fleet f.toml -q --resume --idle-timeout 0"), "112");
    }
}

#[test]
fn a_dead_process_is_waited_out() {
    let site = Site::with(SUM);
    let worker = site.start("-q --lease 2");
    site.wait_for_output("105");
    drop(worker);
    site.send_seven();
    let outcome = site.run("-q --resume");
    assert_eq!((outcome.status, &*outcome.stdout), (0, "112"), "{outcome:?}");
}

#[test]
fn the_wait_for_a_lease_is_announced_and_can_be_interrupted() {
    let site = Site::with(SUM);
    let worker = site.start("-q --lease 1000");
    site.wait_for_output("105");
    drop(worker);
    let mut heir = site.start("--resume");
    wait_until("it waits", || site.text("err").contains("for its lease to lapse"));
    heir.signal("INT");
    assert_eq!(heir.status(), Some(130));
}

#[test]
fn a_live_process_keeps_its_agents() {
    let site = Site::with(SUM);
    let _worker = site.start("-q --lease 4");
    site.wait_for_output("105");
    assert_refused(&site.run("--resume"), 1, "which is renewing its lease");
    site.send_seven();
    site.wait_for_output("105112");
}

#[test]
fn a_read_that_failed_is_left_for_the_next_process() {
    let site =
        Site::with("name = 'f'\n[[agent]]\nid = 1\nsource = 'AAsk 236, R0; ASend 238, R0; Halt'");
    assert_refused(&site.run(""), 1, "the input has ended");
    assert_eq!(site.folder.ok("echo 42 | flux-vm fleet f.toml -q --resume --timeout 100"), "42");
}

#[test]
fn a_damaged_agent_is_left_out_until_it_is_started_afresh() {
    let site = Site::with(&format!("{SUM}[[agent]]\nid = 2\nsource = 'ARecv any, R0'"));
    assert_eq!(site.run("-q").stdout, "105");
    site.redis.say("HSET flux:{f}:records 1 rubbish");
    for _ in 0..2 {
        let outcome = site.run("--resume");
        assert_refused(&outcome, 0, "Agent 1 (sum) is left out");
        assert_eq!(outcome.stdout, "Idle: 2\nDropped messages: 0\nSet aside: 1\n");
    }
    assert_eq!(site.run("-q --only 1,console").stdout, "105");
}
