//! `deliver` and `ask`, and what stays on the server.

use super::*;

fn keys(server: &Server) -> Vec<String> {
    let all: Vec<String> = server.say("KEYS *");
    let mut all =
        Vec::from_iter(all.iter().map(|key| key.trim_start_matches("flux:{test}:").to_owned()));
    all.sort_unstable();
    all
}

#[test]
fn the_answer_to_a_client_that_gave_up_is_dropped() {
    let server = Server::start();
    let (worker, client) = (join(&server), join(&server));
    spawn(&worker, 1, &SQUARE.replace("ATell", "ASend"));
    let brief = Limits { timeout: Some(0.03), ..Limits::NONE };
    refusal(client.ask(1, 3, brief, &mut NoHost), ErrorCode::Interrupted, "timed out");
    assert_eq!(worker.ask(1, 5, Limits::NONE, &mut NoHost), Ok(25));
    let report = run(&worker);
    assert_eq!((report.dropped, report.faulted.len()), (1, 0));
}

#[test]
fn an_ask_ends_when_its_agent_stops_or_is_paused() {
    let server = Server::start();
    let fleet = join(&server);
    spawn(&fleet, 1, "ARecv any, R0; Panic");
    spawn(&fleet, 2, "spin: Jump spin");
    let ask = |id| fleet.ask(id, 0, Limits::cycles(1000), &mut NoHost);
    refusal(ask(1), ErrorCode::UnknownAgent, "stopped before it answered: Panic");
    refusal(ask(1), ErrorCode::UnknownAgent, "has stopped");
    refusal(fleet.deliver(1, 0, 0), ErrorCode::UnknownAgent, "has stopped");
    refusal(ask(2), ErrorCode::CycleBudgetExceeded, "1000");
}

#[test]
fn a_client_is_held_back_too() {
    let server = Server::start();
    let (worker, client) = (join_with(&server, 600.0, 3), join(&server));
    let vm = spawn(&worker, 1, TOTAL);
    (1..=3).for_each(|value| client.deliver(1, 0, value).unwrap());
    refusal(client.deliver(1, 0, 100), ErrorCode::MailboxFull, "3 messages");
    run(&worker);
    client.deliver(1, 0, 4).unwrap();
    run(&worker);
    assert_eq!(vm.gp(RV), Ok(10));
}

#[test]
fn a_long_backlog_is_taken_whole_and_leaves_nothing_behind() {
    let server = Server::start();
    let (worker, client) = (join_with(&server, 600.0, 5000), join(&server));
    let vms = [1, 2].map(|id| spawn(&worker, id, TOTAL));
    for value in 1..=1700 {
        client.deliver(1, 0, value).unwrap();
        client.deliver(2, value % 3, value).unwrap();
    }
    spawn(&worker, 3, SQUARE);
    assert_eq!(worker.ask(3, 2, Limits::NONE, &mut NoHost), Ok(4));
    run(&worker);
    assert_eq!(vms.map(|vm| vm.gp(RV).unwrap()), [1700 * 1701 / 2; 2]);
    drop((worker, client));
    assert_eq!(keys(&server), ["agents", "cards", "changes", "meta", "records"]);
}

#[test]
fn deleting_takes_every_key_of_one_fleet_and_none_of_another() {
    let server = Server::start();
    let named = |name| Fleet::join(&server.url(), name, None, FleetOptions::default());
    for name in ["", "a}:x", "{a", "a\n"] {
        refusal(named(name), ErrorCode::InvalidArgument, "a fleet's name");
    }
    spawn(&named("test:*").unwrap(), 1, TOTAL);
    let others = keys(&server);
    let (fleet, operator) = (join(&server), join(&server));
    assert_eq!((operator.status(), operator.delete(false)), (Ok(None), Ok(false)));
    spawn(&fleet, 1, "ATell 7, R0; ARecv 9, R0");
    run(&fleet);
    operator.deliver(1, 0, 0).unwrap();
    refusal(operator.delete(false), ErrorCode::Busy, "The fleet is held by the process");
    assert_eq!((operator.delete(true), keys(&server)), (Ok(true), others.clone()));
    refusal(fleet.run(Limits::NONE, &mut NoHost), ErrorCode::LeaseLost, "no longer runs agent 1");
    drop(fleet);
    assert_eq!(keys(&server), others);
}

#[test]
fn a_status_has_each_agent_with_its_owner_and_backlog() {
    let server = Server::start();
    let fleet = join(&server);
    spawn(&join(&server), 1, TOTAL);
    fleet
        .spawn(2, &program("ATell 5, R0; ATell 1, R0; ATell 1, R0; Panic"), 64, Some("teller"))
        .unwrap();
    fleet.bind(3, None).unwrap();
    run(&fleet);
    let agents = fleet.status().unwrap().unwrap().agents;
    let seen =
        Vec::from_iter(agents.iter().map(|it| (it.id, it.state, it.lease > Some(0.0), it.backlog)));
    assert_eq!(
        seen,
        [
            (1, "new", false, 2),
            (2, "faulted", true, 0),
            (3, "function", true, 0),
            (5, "unspawned", false, 1)
        ]
    );
    assert_eq!(agents[1].name.as_deref(), Some("teller"));
    assert!(agents[1].owner.as_ref().unwrap().ends_with(&format!(":{}", std::process::id())));
}

#[test]
fn no_error_shows_the_password() {
    let server = Server::start();
    server.say::<()>("CONFIG SET requirepass right");
    let (socket, options) = (server.url(), FleetOptions::default());
    for (url, code, cause) in [
        (
            format!("{socket}?pass=s3cret"),
            ErrorCode::ServerError,
            "refused the user name or the password",
        ),
        (socket.clone(), ErrorCode::ServerError, "needs a password"),
        (format!("{socket}.gone?pass=s3cret"), ErrorCode::ServerError, "cannot be reached"),
        (format!("{socket}&pass=s3cret"), ErrorCode::InvalidArgument, "?user=NAME&pass=WORD"),
        (format!("{socket}?password=s3cret"), ErrorCode::InvalidArgument, "takes db, user, pass"),
        (format!("{socket}?pass=x#s3cret"), ErrorCode::InvalidArgument, "%23"),
        ("http://:s3cret@localhost".into(), ErrorCode::InvalidArgument, "must be like redis://"),
        (
            "redis://:s3cret@localhost:port".into(),
            ErrorCode::InvalidArgument,
            "must be like redis://",
        ),
        ("redis://me:1/s3cret@localhost".into(), ErrorCode::InvalidArgument, "%2F"),
        ("redis://:s3cret@localhost/zero".into(), ErrorCode::InvalidArgument, "database"),
    ] {
        let outcome = Fleet::join(&url, "test", None, options);
        assert!(!format!("{outcome:?}").contains("s3cret"), "{outcome:?}");
        refusal(outcome, code, cause);
    }
    Fleet::join(&format!("{socket}?pass=right&db=3"), "test", None, options).unwrap();
}

#[test]
fn a_url_in_the_place_of_the_engine_is_not_quoted() {
    for url in ["redis://:s3cret@localhost", "me:s3cret@localhost", "/run/redis?pass=s3cret"] {
        let outcome = flux_vm_core::Engine::select(Some(url));
        assert!(!format!("{outcome:?}").contains("s3cret"), "{outcome:?}");
        refusal(outcome, ErrorCode::InvalidArgument, "not a URL");
    }
    refusal(flux_vm_core::Engine::select(Some("jitt")), ErrorCode::InvalidArgument, "not \"jitt\"");
}

#[test]
fn an_ask_ends_when_its_agent_is_replaced() {
    let server = Server::start();
    let fleet = join(&server);
    spawn(&fleet, 1, "ARecv any, R0; ASend 9, R0; ARecv 99, R0");
    fleet.bind(9, None).unwrap();
    let mut replace =
        |_| fleet.remove(1).and_then(|_| fleet.spawn(1, &program(SQUARE), 64, None)).map(|_| None);
    let limits = Limits { timeout: Some(60.0), ..Limits::NONE };
    refusal(
        fleet.ask(1, 3, limits, &mut replace),
        ErrorCode::UnknownAgent,
        "stopped before it answered",
    );
}

#[test]
fn removing_an_id_that_only_has_mail_clears_it() {
    let server = Server::start();
    let fleet = join(&server);
    spawn(&fleet, 1, SQUARE);
    refusal(fleet.remove(0), ErrorCode::UnknownAgent, "0");
    fleet.deliver(1, 0, 2).unwrap();
    run(&fleet);
    fleet.remove(0).unwrap();
    fleet.deliver(1, 0, 3).unwrap();
    assert_eq!((run(&fleet).dropped, fleet.status().unwrap().unwrap().agents.len()), (2, 1));
}
