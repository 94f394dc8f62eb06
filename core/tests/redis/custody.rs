//! Who holds an agent, and what its old process may still do.

use super::*;

#[test]
fn an_agent_has_one_process_at_a_time() {
    let server = Server::start();
    let (first, second) = (join(&server), join(&server));
    let vm = spawn(&first, 1, TOTAL);
    first.bind(9, None).unwrap();
    for fleet in [&first, &second] {
        refusal(fleet.spawn(1, &program(TOTAL), 64, None), ErrorCode::InvalidArgument, "resume it");
    }
    refusal(second.bind(1, None), ErrorCode::InvalidArgument, "resume it");
    refusal(second.resume(9), ErrorCode::InvalidArgument, "as a host function");
    refusal(second.resume(2), ErrorCode::UnknownAgent, "2");
    refusal(second.resume(1), ErrorCode::Busy, "Agent 1 is held by the process");
    refusal(second.remove(1), ErrorCode::Busy, "is held");
    refusal(second.bind(9, None), ErrorCode::Busy, "is held");
    vm.set_gp(RV, 5).unwrap();
    first.close().unwrap();
    first.close().unwrap();
    refusal(first.deliver(1, 0, 0), ErrorCode::InvalidArgument, "the fleet is closed");
    assert_eq!(second.resume(1).unwrap().gp(RV), Ok(5));
    second.remove(9).unwrap();
    spawn(&second, 9, TOTAL);
    refusal(second.snapshot(), ErrorCode::InvalidArgument, "on a server");
}

#[test]
fn a_lapsed_lease_that_nobody_took_is_renewed() {
    let server = Server::start();
    let fleet = join_with(&server, BRIEF, 1024);
    let vm = spawn(&fleet, 1, TOTAL);
    vm.set_gp(RV, 40).unwrap();
    lapse();
    fleet.deliver(1, 0, 2).unwrap();
    run(&fleet);
    assert_eq!(vm.gp(RV), Ok(42));
}

#[test]
fn a_process_that_loses_its_lease_in_a_step_commits_none_of_it() {
    let server = Server::start();
    let (slow, rival) = (join_with(&server, BRIEF, 1024), join(&server));
    spawn(&slow, 1, "ARecv 0, R0; AAsk 9, R0; ASend 2, R0; ASend 3, R0; Halt");
    let (near, far) = (spawn(&slow, 2, TOTAL), spawn(&rival, 3, TOTAL));
    slow.bind(9, None).unwrap();
    rival.deliver(1, 0, 5).unwrap();
    let mut stall = |call: HostCall| {
        lapse();
        rival.resume(1).map(|_| Some(call.value * 100))
    };
    refusal(slow.run(Limits::NONE, &mut stall), ErrorCode::LeaseLost, "no longer runs agent 1;");
    assert_eq!((slow.ids(), near.gp(RV), backlog(&rival, 3)), (Ok(vec![2, 9]), Ok(0), 0));
    for _ in 0..3 {
        run(&rival);
        run_with(&slow, &mut |call: HostCall| Ok(Some(call.value * 2)));
    }
    assert_eq!([near.gp(RV), far.gp(RV)], [Ok(10), Ok(10)]);
}

#[test]
fn a_call_that_has_not_returned_is_made_again_after_a_crash() {
    let server = Server::start();
    let (first, second) = (join_with(&server, BRIEF, 1024), join(&server));
    let vm = spawn(&second, 1, "IMov RV, 3; AAsk 9, RV; Halt");
    first.bind(9, None).unwrap();
    run(&second);
    let mut crash = |_| {
        // This commits while the call is in progress.
        spawn(&first, 2, TOTAL);
        lapse();
        second.bind(9, None).map(|_| Some(-1))
    };
    refusal(first.run(Limits::NONE, &mut crash), ErrorCode::LeaseLost, "agent 9");
    run_with(&second, &mut |call: HostCall| Ok(Some(call.value + 1)));
    assert_eq!(vm.gp(RV), Ok(4));
}

#[test]
fn a_server_that_has_lost_commits_is_noticed() {
    let server = Server::start();
    let fleet = join(&server);
    let vm = spawn(&fleet, 1, TOTAL);
    fleet.deliver(1, 0, 1).unwrap();
    run(&fleet);
    let copy = "for _, key in ipairs(redis.call('KEYS', '*')) do redis.call('COPY', key, key, 'DB', 1) end";
    server.query::<()>(("EVAL", copy, 0));
    fleet.deliver(1, 0, 10).unwrap();
    run(&fleet);
    server.say::<()>("SWAPDB 0 1");
    refusal(
        fleet.run(Limits::NONE, &mut NoHost),
        ErrorCode::LeaseLost,
        "the server has lost commits",
    );
    fleet.deliver(1, 0, 100).unwrap();
    run(&fleet);
    assert_eq!(vm.gp(RV), Ok(101));
}

#[test]
fn a_process_that_has_missed_many_changes_learns_them_all() {
    let server = Server::start();
    let (late, busy) = (join(&server), join(&server));
    spawn(&late, 0, "ARecv any, R0; ABroadcast R0; Halt");
    run(&late);
    let vms = Vec::from_iter((1..1300).map(|id| spawn(&busy, id, TOTAL)));
    busy.deliver(0, 1, 7).unwrap();
    settle([&late, &busy]);
    assert!(vms.iter().all(|vm| vm.gp(RV) == Ok(7)));
}

#[test]
fn a_turn_that_was_cut_short_does_not_overtake_what_is_on_the_server() {
    let server = Server::start();
    let fleet = join(&server);
    spawn(&join(&server), 2, "ARecv 1, R0; ARecv 1, R1; ISub RV, R1, R0; Halt");
    let wait = "IMov R1, 300000; wait: IDec R1, 1; JumpIf R1, wait";
    let sender = spawn(&fleet, 1, &format!("ASend 2, R0; {wait}; IInc R0, 1; ASend 2, R0; Halt"));
    while sender.gp(0) != Ok(1) {
        let _ = fleet.run(Limits { timeout: Some(0.0), ..Limits::NONE }, &mut NoHost);
    }
    let vm = fleet.resume(2).unwrap();
    run(&fleet);
    assert_eq!(vm.gp(RV), Ok(1));
}

#[test]
fn a_function_that_resumes_its_sender_keeps_its_replies_in_order() {
    let server = Server::start();
    let (fleet, other) = (join(&server), join(&server));
    spawn(
        &other,
        1,
        "IMov R0, 1; ASend 9, R0; IMov R0, 2; ASend 9, R0; ARecv 9, R1; ARecv 9, R2; ISub RV, R2, R1; Halt",
    );
    run(&other);
    other.close().unwrap();
    fleet.bind(9, None).unwrap();
    let mut echo = |call: HostCall| {
        (call.value == 2).then(|| fleet.resume(1)).transpose().map(|_| Some(call.value))
    };
    assert_eq!(run_with(&fleet, &mut echo).halted, [1]);
    assert_eq!(fleet.resume(1).unwrap().gp(RV), Ok(1));
}

#[test]
fn closing_says_so_if_changes_could_not_be_saved() {
    let server = Server::start();
    let (slow, rival) = (join_with(&server, BRIEF, 1024), join(&server));
    spawn(&slow, 1, TOTAL).set_gp(RV, 5).unwrap();
    lapse();
    assert_eq!(rival.resume(1).unwrap().gp(RV), Ok(0));
    refusal(slow.close(), ErrorCode::LeaseLost, "It is closed");
    slow.close().unwrap();
}
