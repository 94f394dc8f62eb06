use super::*;

fn refusal(protocol: &str) -> String {
    let fleet = fleet();
    spawn(&fleet, 1, "Halt");
    fleet.expect(1, protocol).unwrap_err().to_string()
}

#[test]
fn a_malformed_protocol_is_refused_with_the_place_and_the_cause() {
    for (protocol, expected) in [
        (
            "",
            "1, column 1: expected `send`, `recv`, `loop`, `end` or a loop's name, but the text has ended",
        ),
        ("send 1 .\n  again", "2, column 3: `again` is the name of no loop around it"),
        (
            "recv 1 { 0: loop x . send 1 . x, 1: x }",
            "1, column 37: `x` is the name of no loop around it",
        ),
        ("loop x . x", "1, column 10: this loop has no action"),
        ("loop x . send 1 . loop y . x", "1, column 28: this loop has no action"),
        ("loop x . end", "1, column 10: this loop has no action"),
        (
            "send -1 . end",
            "1, column 6: expected an agent's id, from 0 to 1073741823, or `any`, found `-1`",
        ),
        (
            "send 1 { -1: end, 0xFFFFFFFF: end }",
            "1, column 19: this choice has a branch for -1 already",
        ),
        ("send 1 { }", "1, column 10: expected an integer of 32 bits, found `}`"),
        ("send 1 end", "1, column 8: expected `.` or `{`, found `end`"),
        ("end . end", "1, column 5: expected nothing more, found `.`"),
    ] {
        assert_eq!(refusal(protocol), format!("Invalid protocol at line {expected}"));
    }
}

#[test]
fn depth_is_limited_and_length_needs_no_stack() {
    let nested = |depth| "send 1 { 0: ".repeat(depth) + "end" + &"}".repeat(depth);
    let fleet = fleet();
    spawn(&fleet, 1, "Halt");
    for protocol in [nested(100), "recv 2 . ".repeat(100_000) + "end # a comment"] {
        fleet.expect(1, &protocol).unwrap();
    }
    assert!(refusal(&nested(101)).contains("nested more than 100 deep"));
    assert!(refusal(&"loop x . ".repeat(101)).contains("nested more than 100 deep"));
    assert!(refusal(&" ".repeat((1 << 20) + 1)).contains("limit of 1 MiB"));
}

#[test]
fn a_violation_says_who_where_what_and_what_was_expected() {
    for (source, expected) in [
        (
            "IMov R0, 7\nASend 2, R0",
            "sent 7 to agent 2, but was expected to send 0 or 1 to agent 2",
        ),
        ("ASend 2, R0\nHalt", "halted, but was expected to receive from any agent"),
        (
            "IMov R0, 1; ATell 2, R0\nAWait R1",
            "waited to receive from any agent, but was expected to end, with no more messages",
        ),
    ] {
        let fleet = fleet();
        let program = Program::from_source(source.as_bytes()).unwrap();
        let vm = fleet.spawn(1, &program, 64, Some("clerk")).unwrap();
        spawn(&fleet, 2, "ARecv 9, R0");
        fleet.expect(1, "send 2 { 0: recv any . end, 1: end }").unwrap();
        let error = &run(&fleet).faulted[&1];
        assert_eq!(
            error.message(),
            format!("Protocol violation: agent 1 (clerk) at line 2 {expected}")
        );
        assert_eq!((error.source_line(), vm.state()), (Some(2), Ok(State::Panicked)));
    }
}
