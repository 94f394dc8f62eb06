//! What a host does to a fleet and its agents, between runs and inside its functions.

use flux_vm_core::{Entry, Error, WaitKind};

use super::*;

#[test]
fn an_ask_runs_until_its_answer_and_says_why_there_is_none() {
    let fleet = fleet();
    for (id, source) in
        [(1, SQUARE), (2, "spin: Jump spin"), (3, "ARecv any, R0\nPanic"), (4, "ARecv 9, R0")]
    {
        spawn(&fleet, id, source);
    }
    fleet.bind(9, None).unwrap();
    let ask =
        |id, limits| fleet.ask(id, 12, limits, &mut |call: HostCall| Ok(Some(call.value + 1)));
    assert_eq!([ask(1, Limits::NONE), ask(9, Limits::NONE)], [Ok(144), Ok(13)]);
    assert!(ask(3, Limits::NONE).unwrap_err().message().ends_with("before it answered: Panic"));
    assert_eq!([3, 5].map(|id| code(ask(id, Limits::NONE))), [ErrorCode::UnknownAgent; 2]);
    assert_eq!(
        code(ask(4, Limits { max_cycles: None, timeout: Some(0.01) })),
        ErrorCode::Interrupted
    );
    assert_eq!(code(ask(4, Limits::cycles(1000))), ErrorCode::WouldWait);
    assert_eq!(code(ask(2, Limits::cycles(1000))), ErrorCode::CycleBudgetExceeded);
}

#[test]
fn an_answer_to_an_ask_that_has_lapsed_is_dropped() {
    let fleet = fleet();
    let vm = spawn(&fleet, 1, "ARecv any, R0; IMov R1, TP; ARecv 2, R2; ASend R1, R0; Halt");
    assert_eq!(code(fleet.ask(1, 5, Limits::NONE, &mut NoHost)), ErrorCode::WouldWait);
    vm.deliver(2, 0).unwrap();
    let report = run(&fleet);
    assert_eq!((report.halted, report.dropped, vm.gp(1)), (vec![1], 1, Ok(1 << 30)));
}

#[test]
fn a_paused_agent_keeps_its_messages_and_goes_on_with_a_larger_budget() {
    let fleet = fleet();
    let vm =
        spawn(&fleet, 1, "IMov R0, 5000\nnext: IDec R0, 1; JumpIf R0, next\nARecv 2, RV; Halt");
    spawn(&fleet, 2, "IMov R0, 7; Yield; Yield; ASend 1, R0; Halt");
    for budget in [100, 100, 101, 5000] {
        let report = fleet.run(Limits::cycles(budget), &mut NoHost).unwrap();
        assert_eq!((report.faulted[&1].source_line(), report.halted), (Some(2), vec![2]));
        assert_eq!((vm.stats().unwrap().cycles_used, vm.state()), (budget, Ok(State::Running)));
    }
    assert_eq!((run(&fleet).halted, vm.gp(RV)), (vec![1, 2], Ok(7)));
}

#[test]
fn the_fleet_hears_of_what_is_done_through_an_agents_handle() {
    let fleet = fleet();
    let [waiter, server, client] = [(1, "AWait R0; Halt"), (2, "ARecv 9, R0"), (3, "AAsk 2, R0")]
        .map(|(id, source)| spawn(&fleet, id, source));
    assert_eq!(run(&fleet).waiting.len(), 3);
    waiter.set_gp(0, 1).unwrap();
    server.halt();
    let report = run(&fleet);
    assert_eq!((report.halted, report.faulted[&3].code()), (vec![1, 2], ErrorCode::UnknownAgent));
    client.load(&[0x28, 8, 7, 0, 0]).unwrap();
    assert_eq!((run(&fleet).halted, client.gp(RV)), (vec![1, 2, 3], Ok(7)));
}

#[test]
fn only_its_fleet_runs_an_agent_until_it_is_removed_or_the_fleet_is_gone() {
    let fleet = fleet();
    let [first, second] = [1, 2].map(|id| spawn(&fleet, id, "ARecv 9, R0"));
    spawn(&fleet, 3, "AAsk 1, R0");
    run(&fleet);
    let call = first.call(Entry::Address(0), &[], Limits::NONE, &mut NoHost).map(drop);
    for refused in [first.run(Limits::NONE, &mut NoHost), call, first.bind(5).map(drop)] {
        assert!(refused.unwrap_err().message().contains("agent 1 of a fleet"));
    }
    assert_eq!((fleet.remove(1), code(fleet.remove(1))), (Ok(1), ErrorCode::UnknownAgent));
    let report = run(&fleet);
    assert_eq!((report.faulted[&3].code(), report.dropped), (ErrorCode::UnknownAgent, 1));
    spawn(&fleet, 1, "Halt");
    assert_eq!(run(&fleet).halted, [1]);
    drop(fleet);
    for vm in [first, second] {
        vm.deliver(9, 1).and_then(|()| vm.run(Limits::NONE, &mut NoHost)).unwrap();
        assert_eq!(vm.state(), Ok(State::Halted));
    }
}

#[test]
fn a_function_may_use_its_fleet_and_may_fail() {
    let fleet = fleet();
    let vm = spawn(&fleet, 1, "ASend 9, R0; AAsk 9, RV; Halt");
    fleet.bind(9, None).unwrap();
    let mut calls = 0;
    let mut host = |_| {
        calls += 1;
        assert_eq!(code(fleet.run(Limits::NONE, &mut NoHost)), ErrorCode::Busy);
        assert_eq!(code(fleet.restore(&fleet.snapshot()?)), ErrorCode::Busy);
        assert_eq!(code(vm.reset()), ErrorCode::Busy);
        spawn(&fleet, 1 + calls, "Halt");
        Err(Error::panic("mine"))
    };
    for _ in 0..2 {
        assert_eq!(fleet.run(Limits::NONE, &mut host), Err(Error::panic("mine")));
    }
    assert_eq!(fleet.run(Limits::NONE, &mut host).unwrap().waiting[&1].kind, WaitKind::Ask);
    fleet.deliver(1, 9, 42).unwrap();
    assert_eq!((run(&fleet).halted, vm.gp(RV), calls), (vec![1, 2, 3], Ok(42), 2));
}

#[test]
fn functions_that_always_answer_do_not_answer_each_other_for_ever() {
    let fleet = fleet();
    fleet.bind(8, None).and(fleet.bind(9, None)).and(fleet.set_trace_limit(9)).unwrap();
    fleet.deliver(9, 8, 1).unwrap();
    fleet.run(Limits::NONE, &mut |call: HostCall| Ok(Some(call.value + 1))).unwrap();
    assert_eq!(trace(&fleet), ["8>9 send 1", "9>8 tell 2", "8>9 tell 3 dropped"]);
}

#[test]
fn refusals_leave_the_fleet_as_it_was() {
    let fleet = Fleet::new(options(2, 1, Engine::Auto)).unwrap();
    let vm = spawn(&fleet, 1, "ARecv 9, R0");
    fleet.bind(2, None).unwrap();
    [1, 1, 2, 2].into_iter().for_each(|to| fleet.deliver(to, 5, 0).unwrap());
    let (before, halt) = (fleet.snapshot(), Program::from_source(b"Nop; Halt").unwrap());
    use ErrorCode::*;
    for (result, expected) in [
        (fleet.spawn(1, &halt, 64, None).map(drop), InvalidArgument),
        (fleet.spawn(2, &halt, 64, None).map(drop), InvalidArgument),
        (fleet.spawn(1 << 30, &halt, 64, None).map(drop), InvalidArgument),
        (fleet.spawn(3, &halt, 1, None).map(drop), InvalidBytecode),
        (fleet.bind(3, Some(&"n".repeat(257))).map(drop), InvalidArgument),
        (fleet.bind(1, None).map(drop), InvalidArgument),
        (fleet.deliver(1, 5, 0), MailboxFull),
        (vm.deliver(5, 0), MailboxFull),
        (fleet.deliver(2, 5, 0), MailboxFull),
        (fleet.deliver(3, 5, 0), UnknownAgent),
        (fleet.expect(1, "send"), InvalidFormat),
        (fleet.expect(2, "end"), InvalidArgument),
        (fleet.expect(3, "end"), UnknownAgent),
        (fleet.set_trace_limit((1 << 20) + 1), InvalidArgument),
        (Fleet::new(options(0, 1, Engine::Auto)).map(drop), InvalidArgument),
        (Fleet::new(options(1, 0, Engine::Auto)).map(drop), InvalidArgument),
    ] {
        assert_eq!(code(result), expected);
    }
    assert_eq!(fleet.snapshot(), before);
}

#[test]
fn an_agent_that_delegates_without_end_waits() {
    for work in ["Halt", "Jump work"] {
        let fleet = Fleet::new(options(4, 1, Engine::Auto)).unwrap();
        spawn(&fleet, 1, "ATrust 2, 255; ARecv 9, R0");
        let vm = spawn(
            &fleet,
            2,
            &format!("next: ADelegate 1, work; IInc RV, 1; Jump next; work: {work}"),
        );
        let report = fleet.run(Limits::cycles(100_000), &mut NoHost).unwrap();
        assert_eq!((report.waiting[&2].kind, report.dropped), (WaitKind::Send, 0));
        assert_eq!(vm.gp(RV), Ok(if work == "Halt" { 68 } else { 16 }));
    }
}

#[test]
fn a_long_mailbox_keeps_its_order_under_selective_receives() {
    let fleet = fleet();
    let take = |from: &str, count| format!("ARecv {from}, R0; ASend 9, R0\n").repeat(count);
    spawn(&fleet, 1, &(take("3", 2) + &take("any", 2) + &take("2", 38) + &take("any", 1)));
    fleet.bind(9, None).unwrap();
    (0..43).for_each(|value| fleet.deliver(1, 2 + i64::from(value >= 40), value).unwrap());
    let mut values = Vec::new();
    fleet
        .run(Limits::NONE, &mut |call: HostCall| Ok(None).inspect(|_| values.push(call.value)))
        .unwrap();
    assert_eq!(values, Vec::from_iter([40, 41].into_iter().chain(0..40).chain([42])));
}

#[test]
fn a_diagram_has_the_latest_messages_and_keeps_names_as_text() {
    let fleet = fleet();
    let program =
        Program::from_source(b"ATell 7, R0; ARecv any, R0; ATell 7, R0; ATell TP, R0").unwrap();
    fleet.spawn(1, &program, 64, Some("a;\n<b>#%%")).unwrap();
    fleet.set_trace_limit(2).unwrap();
    fleet.ask(1, 5, Limits::NONE, &mut NoHost).unwrap();
    let expected = "sequenceDiagram
    participant a1 as a#59;#65533;#60;b#62;#35;#37;#37; (1)
    participant a7 as agent 7
    participant a1073741824 as host
    Note over a1: earlier messages left out, 2
    a1-xa7: tell 5 (dropped)
    a1->>a1073741824: tell 5
";
    assert_eq!(fleet.to_mermaid().unwrap(), expected);
}

#[test]
fn an_ask_that_a_function_cancels_is_charged() {
    let fleet = fleet();
    let vm = spawn(&fleet, 1, "AAsk 9, R0");
    fleet.bind(9, None).unwrap();
    let report = fleet.run(Limits::cycles(100), &mut |_| vm.set_pc(0).map(|()| None)).unwrap();
    assert_eq!(report.faulted[&1].code(), ErrorCode::CycleBudgetExceeded);
}

#[test]
fn an_id_that_is_used_again_inherits_no_ask() {
    let fleet = fleet();
    spawn(&fleet, 1, &format!("ARecv 9, R0\n{SQUARE}"));
    spawn(&fleet, 2, "IMov RV, 3; AAsk 1, RV; Halt");
    spawn(&fleet, 3, "ARecv 9, R0");
    spawn(&fleet, 4, "Nop\nAAsk 3, R0");
    run(&fleet);
    fleet.remove(2).and(fleet.remove(3)).unwrap();
    let client = spawn(&fleet, 2, "IMov RV, 5; AAsk 1, RV; Halt");
    spawn(&fleet, 3, SQUARE);
    let error = &run(&fleet).faulted[&4];
    assert_eq!((error.code(), error.source_line()), (ErrorCode::UnknownAgent, Some(2)));
    fleet.deliver(1, 9, 0).unwrap();
    assert_eq!((run(&fleet).halted, client.gp(RV)), (vec![2], Ok(25)));
}

#[test]
fn a_worker_that_is_paused_keeps_no_place_from_others() {
    let fleet = Fleet::new(options(1, 1, Engine::Auto)).unwrap();
    spawn(&fleet, 1, "ARecv 9, R0\nnext: ARecv any, R0; Jump next");
    spawn(&fleet, 2, "ATrust 3, 255; ASend 1, R0; ASend 1, R0; Halt");
    spawn(&fleet, 3, "ADelegate 2, spin; ARecv 2, R0; spin: Jump spin");
    spawn(&fleet, 4, "ASend 1, R0; Halt");
    let run = || fleet.run(Limits::cycles(5000), &mut NoHost).unwrap();
    run();
    fleet.deliver(1, 9, 0).unwrap();
    assert_eq!(run().halted, [4]);
}

#[test]
fn a_full_mailbox_takes_a_functions_reply() {
    let fleet = Fleet::new(options(1, 1, Engine::Auto)).unwrap();
    let vm = spawn(&fleet, 1, "ASend 9, R0; ARecv 9, RV; Halt");
    fleet.bind(9, None).and(fleet.deliver(1, 5, 0)).unwrap();
    fleet.run(Limits::NONE, &mut |_| Ok(Some(7))).unwrap();
    assert_eq!(vm.gp(RV), Ok(7));
}

#[test]
fn an_agent_that_the_host_halts_is_stopped_at_once() {
    let fleet = fleet();
    spawn(&fleet, 2, "ASend 1, R0; Halt");
    spawn(&fleet, 1, "ARecv any, R0").halt();
    assert_eq!(run(&fleet).faulted[&2].code(), ErrorCode::UnknownAgent);
}

#[test]
fn a_removed_agents_copies_go_with_it() {
    let fleet = fleet();
    spawn(&fleet, 1, "ATrust 2, 255; ARecv 9, R0");
    let sizes = [(); 3].map(|()| {
        spawn(&fleet, 2, "ADelegate 1, spin; ARecv 1, R0; spin: Jump spin");
        fleet.run(Limits::cycles(100), &mut NoHost).and(fleet.remove(2)).unwrap();
        fleet.snapshot().unwrap().len()
    });
    assert_eq!(sizes, [sizes[0]; 3]);
}
