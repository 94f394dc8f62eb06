//! Each agent instruction, between two processes.

use super::*;

fn pair() -> (Server, Fleet, Fleet) {
    let server = Server::start();
    let (here, there) = (join(&server), join(&server));
    (server, here, there)
}

fn counting(instruction: &str, count: u32) -> String {
    format!(
        "IMov R1, {count}; next: IInc RV, 1; {instruction}, RV; IDec R1, 1; JumpIf R1, next; Halt"
    )
}

#[test]
fn messages_queue_for_an_agent_that_is_spawned_later_and_arrive_in_order() {
    let (_server, here, there) = pair();
    spawn(&here, 1, &counting("ASend 2", 5000));
    run(&here);
    let vm = spawn(
        &there,
        2,
        "next: ARecv 1, R0; IInc RV, 1; ISub R0, R0, RV; JumpIfNot R0, next; Panic",
    );
    let [report, _] = settle([&here, &there]);
    assert_eq!((report.halted, vm.gp(RV), vm.state()), (vec![1], Ok(5000), Ok(State::Yielded)));
}

#[test]
fn a_slow_receiver_holds_a_sender_back_however_often_that_is_resumed() {
    let server = Server::start();
    let there = join_with(&server, 600.0, 10);
    let total = spawn(&there, 2, TOTAL);
    spawn(&join(&server), 1, &counting("ASend 2", 100));
    for _ in 0..3 {
        let here = join(&server);
        let vm = here.resume(1).unwrap();
        assert_eq!(run(&here).waiting[&1].kind.name(), "send");
        assert_eq!((vm.gp(RV), backlog(&here, 2)), (Ok(21), 20));
    }
    let here = join(&server);
    here.resume(1).unwrap();
    settle([&here, &there]);
    assert_eq!((total.gp(RV), backlog(&here, 2)), (Ok(5050), 0));
}

#[test]
fn a_flood_is_dropped_and_keeps_out_no_other_sender_and_no_answer() {
    let (_server, here, there) = pair();
    spawn(&here, 1, &counting("ATell 2", 9000).replace("Halt", &SQUARE.replace("next", "serve")));
    spawn(&here, 3, "IMov R0, 7; ARecv 2, R1; ASend 2, R0; Halt");
    spawn(&there, 4, "IMov R0, 2; ARecv 2, R1; ASend 2, R0; Halt");
    let vm = spawn(
        &there,
        2,
        "ASend 3, R0; ARecv 3, RV; ASend 4, R0; ARecv 4, R0; IAdd RV, RV, R0; AAsk 1, RV; Halt",
    );
    let [_, report] = settle([&here, &there]);
    assert_eq!((vm.gp(RV), report.dropped, backlog(&here, 2)), (Ok(81), 9000 - 2048, 2048));
}

#[test]
fn only_a_message_after_the_request_was_taken_answers_it() {
    let (_server, here, there) = pair();
    let asker = spawn(&here, 1, "IMov RV, 6; AAsk 2, RV; ARecv 2, R3; Halt");
    spawn(&there, 2, "IMov R1, 99; ATell 1, R1; ARecv 1, R0; IInc R0, 1; ASend 1, R0; Halt");
    settle([&here, &there]);
    assert_eq!((asker.gp(RV), asker.gp(3), asker.state()), (Ok(7), Ok(99), Ok(State::Halted)));
}

#[test]
fn an_agent_that_stops_or_is_removed_fails_its_askers_and_senders() {
    let (_server, here, there) = pair();
    spawn(&here, 1, "AAsk 11, R0; Halt");
    spawn(&here, 2, &counting("ASend 12", 9000));
    spawn(&here, 3, "AAsk 13, R0; Halt");
    spawn(&there, 11, "ARecv 1, R0; Panic");
    spawn(&there, 12, "Halt");
    spawn(&there, 13, "ARecv 99, R0");
    settle([&here, &there]);
    there.remove(13).unwrap();
    let faults = Vec::from_iter(run(&here).faulted.into_values().map(|it| it.to_string()));
    assert_eq!(
        faults,
        [
            "Unknown agent: agent 11 has stopped",
            "Unknown agent: agent 12 has stopped",
            "Unknown agent: 13"
        ]
    );
}

#[test]
fn a_broadcast_reaches_all_and_a_publish_the_subscribers() {
    let (_server, here, there) = pair();
    spawn(&here, 1, "ARecv 3, R0; IMov R0, 1; ABroadcast R0; IMov R0, 10; APublish 5, R0; Halt");
    let near = spawn(&here, 2, &format!("ASubscribe 5; {TOTAL}"));
    let far = spawn(&there, 3, &format!("ASubscribe 5; ASend 1, R0; {TOTAL}"));
    let other = spawn(&there, 4, &format!("ASubscribe 6; {TOTAL}"));
    settle([&here, &there]);
    assert_eq!([near, far, other].map(|vm| vm.gp(RV).unwrap()), [11, 11, 1]);
}

#[test]
fn delegation_needs_trust_and_brings_back_a_result_or_a_fault() {
    let (_server, here, there) = pair();
    let delegate = |worker, work| {
        format!("IMov R1, 21\nADelegate {worker}, work\nARecv {worker}, RV; Halt\nwork: {work}")
    };
    let vm = spawn(&here, 1, &delegate(9, "IAdd RV, R1, R1; Halt"));
    spawn(&here, 2, &delegate(9, "IDiv RV, R1, R0"));
    spawn(&here, 3, &delegate(9, "Halt"));
    spawn(&here, 4, &delegate(8, "Halt"));
    assert_eq!(run(&here).waiting.len(), 4);
    spawn(&there, 9, "ATrust 1, 128; ATrust 2, 255; ATrust 3, 127; ARecv 99, R0");
    let leaver = spawn(&there, 8, "ATrust 4, 255; ARecv 99, R0");
    run(&there);
    run(&here);
    leaver.halt();
    let [report, _] = settle([&there, &here]).map(|_| run(&here));
    let faults = Vec::from_iter(report.faulted.values().map(|it| (it.code(), it.source_line())));
    assert_eq!(vm.gp(RV), Ok(42));
    assert_eq!(
        faults[..2],
        [(ErrorCode::DivisionByZero, Some(4)), (ErrorCode::Untrusted, Some(2))]
    );
    assert_eq!(faults[2].0, ErrorCode::UnknownAgent);
}

#[test]
fn a_copy_that_is_half_run_moves_with_its_worker() {
    let (server, here, there) = pair();
    let vm = spawn(
        &here,
        1,
        "IMov R1, 100000; ADelegate 2, work; ARecv 2, RV; Halt
                              work: IInc RV, 3; IDec R1, 1; JumpIf R1, work; Halt",
    );
    spawn(&there, 2, "ATrust 1, 255; ARecv 99, R0");
    run(&there);
    run(&here);
    there.run_until_idle(Limits::cycles(1000), Some(0.0), &mut NoHost).unwrap();
    there.close().unwrap();
    let third = join(&server);
    assert_eq!(third.resume(2).unwrap().stats().unwrap().cycles_used, 1000);
    settle([&third, &here]);
    assert_eq!(vm.gp(RV), Ok(300_000));
}

#[test]
fn a_protocol_goes_with_its_agent() {
    let (server, here, there) = pair();
    spawn(&here, 1, "ARecv 2, R0; ARecv 2, R0; ASend 2, R0; Halt");
    here.expect(1, "recv 2 . recv 2 . send 2 { 0: end }").unwrap();
    there.deliver(1, 2, 0).unwrap();
    run(&here);
    here.close().unwrap();
    there.deliver(1, 2, 5).unwrap();
    there.resume(1).unwrap();
    assert_eq!(run(&there).faulted[&1].code(), ErrorCode::ProtocolViolation);
    assert_eq!(server.say::<u8>("EXISTS flux:{test}:inbox:2"), 0);
}

#[test]
fn a_function_answers_other_processes_now_or_later() {
    let (_server, here, there) = pair();
    let vm = spawn(&here, 1, "IMov RV, 4; AAsk 9, RV; AAsk 9, RV; Halt");
    there.bind(9, None).unwrap();
    for _ in 0..3 {
        run(&here);
        run_with(
            &there,
            &mut |call: HostCall| Ok(Some(call.value * 2).filter(|_| call.value == 4)),
        );
    }
    there.deliver(1, 9, 77).unwrap();
    assert_eq!((run(&here).halted, vm.gp(RV)), (vec![1], Ok(77)));
}

#[test]
fn a_guest_cannot_fill_the_server_with_inboxes() {
    let (server, here, _) = pair();
    spawn(&here, 1, "IMov R0, 5000; next: ATell R0, R0; IDec R0, 1; JumpIf R0, next; Halt");
    assert_eq!(run(&here).dropped, 4999 - 1024);
    assert_eq!(server.say::<u32>("SCARD flux:{test}:strays"), 1024);
}

#[test]
fn an_agent_that_spins_holds_up_no_message() {
    let (_server, here, there) = pair();
    spawn(&there, 1, "spin: Jump spin");
    spawn(&there, 2, SQUARE);
    std::thread::scope(|scope| {
        let worker = scope.spawn(|| there.run(Limits::NONE, &mut NoHost));
        assert_eq!([3, 4].map(|n| here.ask(2, n, Limits::NONE, &mut NoHost)), [Ok(9), Ok(16)]);
        there.close().unwrap();
        refusal(worker.join().unwrap(), ErrorCode::Interrupted, "Interrupted");
    });
    assert!(here.resume(1).unwrap().stats().unwrap().cycles_used > 0);
}

#[test]
fn an_ask_fails_though_its_agent_is_back_before_the_asker_looks() {
    let (_server, here, there) = pair();
    spawn(&here, 1, "AAsk 8, RV; Halt");
    spawn(&here, 2, "AAsk 9, RV; Halt");
    let vm = spawn(&there, 8, "ARecv any, R0; Panic");
    there.bind(9, None).unwrap();
    run(&here);
    run(&there);
    vm.load_program(&program("ATell 1, R0; ARecv 99, R0")).unwrap();
    there.remove(9).unwrap();
    there.bind(9, None).unwrap();
    run(&there);
    let codes = Vec::from_iter(run(&here).faulted.values().map(Error::code));
    assert_eq!(codes, [ErrorCode::UnknownAgent; 2]);
}

#[test]
fn a_delivery_in_a_vms_name_does_not_answer_for_it() {
    let (_server, here, there) = pair();
    let vm = spawn(&here, 1, "AAsk 9, RV; Halt");
    spawn(&there, 9, "ARecv 77, R0; ARecv 1, R0; IMov R0, 7; ATell 1, R0; Halt");
    settle([&here, &there]);
    here.deliver(1, 9, 42).unwrap();
    here.deliver(9, 77, 0).unwrap();
    settle([&here, &there]);
    assert_eq!(vm.gp(RV), Ok(7));
}
