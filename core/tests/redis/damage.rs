//! A server that is damaged, full, strict or of another version.

use super::*;

#[test]
fn malformed_entries_are_set_aside_and_the_rest_arrive() {
    let server = Server::start();
    let fleet = join(&server);
    let vm = spawn(&fleet, 1, TOTAL);
    fleet.deliver(1, 0, 1).unwrap();
    let entries = [
        "odd field",
        "from x count 1 items \0aaaa",
        "from 2 count 1 items \0aaa",
        "from 2 count 9999999 items \0aaaa",
        "from 2 count 0 items \u{7f}",
        "from 2 count 0 items \naaaaaaaaaaaaaaaaaaaa",
    ];
    for fields in entries {
        server.say::<()>(&format!("XADD flux:{{test}}:inbox:1 * {fields}"));
    }
    server.say::<()>("XADD flux:{test}:changes * odd field");
    fleet.deliver(1, 2, 10).unwrap();
    assert_eq!((run(&fleet).set_aside, vm.gp(RV), backlog(&fleet, 1)), (Some(6), Ok(11), 0));
    let first = &fleet.status().unwrap().unwrap().latest_set_aside[0];
    assert!(
        first.agent == Some(1)
            && first.reason.ends_with("its fields are not from, count and items")
    );
    let kept: Vec<(String, Vec<String>)> = server.say("XRANGE flux:{test}:aside - + COUNT 1");
    assert!(kept[0].1[5].contains(r#"["odd","field"]"#), "{kept:?}");
}

#[test]
fn a_damaged_snapshot_is_set_aside_and_its_messages_wait_for_a_new_agent() {
    let server = Server::start();
    spawn(&join(&server), 1, TOTAL);
    let mut record: Vec<u8> = server.say("HGET flux:{test}:records 1");
    record[40] ^= 1;
    server.query::<()>(("HSET", "flux:{test}:records", 1, &record));
    let fleet = join(&server);
    fleet.deliver(1, 0, 5).unwrap();
    refusal(fleet.resume(1), ErrorCode::InvalidSnapshot, "agent 1 is now set aside");
    refusal(fleet.resume(1), ErrorCode::InvalidSnapshot, "spawn the agent again");
    let kept: Vec<(String, Vec<Vec<u8>>)> = server.say("XRANGE flux:{test}:aside - +");
    assert_eq!(kept[0].1[5], record);
    let vm = spawn(&fleet, 1, TOTAL);
    assert_eq!((run(&fleet).set_aside, vm.gp(RV)), (Some(1), Ok(5)));
}

#[test]
fn a_step_that_the_server_cannot_take_whole_is_not_begun() {
    for (harm, cause, cure) in [
        ("CONFIG SET maxmemory 1", "is full", "CONFIG SET maxmemory 0"),
        (
            "SET flux:{test}:inbox:3 text",
            "has a string at flux:{test}:inbox:3",
            "DEL flux:{test}:inbox:3",
        ),
        ("ACL SETUSER default -sadd", "may not run SADD", "ACL SETUSER default +sadd"),
        ("HSET flux:{test}:meta layout 2", "layout version 2", "HSET flux:{test}:meta layout 1"),
    ] {
        let server = Server::start();
        let (here, there) = (join(&server), join(&server));
        spawn(&here, 1, "ARecv 0, R0; AAsk 9, R0; ASend 2, R0; ASend 3, R0; Halt");
        here.bind(9, None).unwrap();
        let totals = [2, 3].map(|id| spawn(&there, id, TOTAL));
        there.deliver(1, 0, 5).unwrap();
        let mut harmful = |call: HostCall| {
            server.say::<()>(harm);
            Ok(Some(call.value))
        };
        // The call may end a step, and then the harm meets that one.
        refusal(
            here.run_until_idle(Limits::NONE, Some(0.0), &mut harmful),
            ErrorCode::ServerError,
            cause,
        );
        assert_eq!(server.say::<u8>("EXISTS flux:{test}:inbox:2"), 0, "{harm}");
        server.say::<()>(cure);
        settle([&here, &there]);
        assert_eq!(totals.map(|vm| vm.gp(RV)), [Ok(5), Ok(5)], "{harm}");
    }
}

#[test]
fn joining_refuses_an_unknown_layout_and_warns_of_eviction() {
    let server = Server::start();
    server.say::<()>("CONFIG SET maxmemory-policy volatile-lru");
    assert!(join(&server).warnings().is_empty());
    server.say::<()>("CONFIG SET maxmemory-policy allkeys-lru");
    assert!(join(&server).warnings()[0].contains("may evict the fleet's keys"));
    server.say::<()>("HSET flux:{test}:meta layout 7");
    let outcome = Fleet::join(&server.url(), "test", None, FleetOptions::default());
    refusal(
        outcome,
        ErrorCode::ServerError,
        "layout version 7, and this release knows only version 1",
    );
}

#[test]
fn the_manuals_acl_is_enough() {
    let manual = include_str!("../../../docs/redis.md");
    let rules =
        manual.split('`').find(|it| it.starts_with("~flux:")).unwrap().replace("NAME", "test");
    let server = Server::start();
    server.say::<()>(&format!("ACL SETUSER worker on >word {rules}"));
    let url = format!("{}?user=worker&pass=word", server.url());
    let fleet = Fleet::join(&url, "test", None, FleetOptions::default()).unwrap();
    spawn(&fleet, 1, SQUARE);
    assert_eq!(fleet.ask(1, 3, Limits::NONE, &mut NoHost), Ok(9));
    fleet.run_until_idle(Limits::NONE, Some(0.01), &mut NoHost).unwrap();
    fleet.remove(1).unwrap();
    assert_eq!(fleet.delete(true), Ok(true));
    refusal(
        Fleet::join(&url, "other", None, FleetOptions::default()),
        ErrorCode::ServerError,
        "NOPERM",
    );
}
