//! Both sides of each limit.

use super::*;

#[track_caller]
fn refusal(source: &str) -> (ErrorCode, u32) {
    let error = Constraint::compile(source).unwrap_err();
    (error.code(), error.source_line().unwrap())
}

#[test]
fn the_stack_holds_256_values() {
    let rule = |depth: usize| {
        format!(".inputs n\n{}{}", "DUP\nINC\n".repeat(depth - 1), "ADD\n".repeat(depth - 1))
    };
    let deepest = compile(&rule(256));
    assert_eq!((deepest.max_depth(), deepest.max_steps()), (256, 765));
    assert_eq!(deepest.check(&[Input::Integer(1)], None).unwrap().value, Some(256 * 257 / 2));
    let rows = check_many(&deepest, &[Column::Integers(&[1, i64::MAX])], None).unwrap();
    assert_eq!(rows, [(true, 256 * 257 / 2), (false, 0)]);
    assert_eq!(refusal(&rule(257)), (ErrorCode::StackOverflow, 512));
}

#[test]
fn a_rule_has_256_inputs() {
    let rule = |count| String::from_iter((0..count).map(|index| format!(".inputs n{index}\n")));
    let inputs = Vec::from_iter((0..256).map(Input::Integer));
    assert_eq!(compile(&rule(256)).check(&inputs, None).unwrap().value, Some(255));
    assert_eq!(refusal(&rule(257)), (ErrorCode::InvalidFormat, 257));
}

#[test]
fn a_rule_has_65536_instructions() {
    let rule = |count| format!(".inputs n\n{}", "INC\n".repeat(count));
    let longest = compile(&rule(65_536));
    assert_eq!((longest.max_steps(), longest.max_depth()), (65_536, 1));
    assert_eq!(longest.check(&[Input::Integer(0)], None).unwrap().value, Some(65_536));
    let overflow = [Input::Integer(i64::MAX - 65_535)];
    assert_eq!(longest.check(&overflow, None).unwrap().failure().unwrap().line, 65_537);
    assert_eq!(refusal(&rule(65_537)), (ErrorCode::InvalidFormat, 65_538));
}

#[test]
fn the_first_100_warnings_are_kept() {
    let doubtful = "PUSH 1-2 ; DUP\nISZERO\nPOP\nSET_RANGE_MIN 1\n";
    let rule = compile(&format!(".inputs n\n{}", doubtful.repeat(16_000)));
    let lines = Vec::from_iter(rule.warnings().iter().map(|warning| warning.line().unwrap()));
    assert_eq!((lines.len(), &lines[..5], lines[99]), (100, &[2, 2, 3, 5, 6][..], 101));
}

#[test]
fn the_worst_case_counts_only_what_will_run() {
    let rule = compile(".inputs n\nJMP end\nDUP\nDUP\nend: DUP\nHALT\nDUP");
    assert_eq!((rule.max_steps(), rule.max_depth()), (3, 2));
}

#[test]
fn a_reason_is_found_however_often_a_truth_value_is_reused() {
    for join in ["OR", "AND"] {
        let rule =
            compile(&format!(".inputs n\nISZERO\n{}", format!("DUP\n{join}\n").repeat(30_000)));
        let failure = rule.check(&[Input::Integer(3)], None).unwrap().failure().unwrap();
        assert_eq!((&*failure.reason, failure.line), ("n (3) is not equal to 0", 2));
    }
}

#[test]
fn wrong_inputs_are_named() {
    let rule = compile(".inputs age, token:bytes");
    let (number, bytes) = (Input::Integer(1), Input::Bytes(b""));
    for (inputs, cause) in [
        (&[number][..], "the input `token` is missing"),
        (&[number, bytes, number], "too many inputs (3); the rule takes `age`, `token`"),
        (&[bytes, bytes], "the input `age` takes an integer, not bytes"),
        (&[number, number], "the input `token` takes bytes, not an integer"),
    ] {
        let error = rule.check(inputs, None).unwrap_err();
        assert!(
            error.code() == ErrorCode::InvalidArgument && error.message().ends_with(cause),
            "{error}"
        );
    }
}
