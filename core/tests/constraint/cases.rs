//! The cases that every suite runs.

use std::collections::BTreeSet;

use serde_json::Value;

use super::*;

fn cases(kind: &str) -> Vec<Value> {
    let all: Value = serde_json::from_str(include_str!("../../../tests/constraints.json")).unwrap();
    all[kind].as_array().unwrap().clone()
}

fn integer(value: &Value) -> Option<i64> {
    value.as_str().map(|digits| digits.parse().unwrap())
}

fn check_row(rule: &Constraint, row: &Value, name: &Value) {
    let given = row["inputs"].as_array().unwrap();
    let decode = |it: &Value| hex::decode(it["hex"].as_str().unwrap_or("")).unwrap();
    let bytes = Vec::from_iter(given.iter().map(decode));
    let inputs = given.iter().zip(&bytes);
    let inputs = inputs.map(|(it, bytes)| integer(it).map_or(Input::Bytes(bytes), Input::Integer));
    let (inputs, now) = (Vec::from_iter(inputs), integer(&row["now"]));

    let verdict = rule.check(&inputs, now).unwrap();
    let expected = (row["ok"] == true, row["trapped"] == true, integer(&row["value"]));
    assert_eq!((verdict.ok, verdict.trapped, verdict.value), expected, "{name} {row}");
    assert_eq!(verdict.failure().is_none(), verdict.ok);
    if let Some(reason) = row["reason"].as_str() {
        let failure = verdict.failure().unwrap();
        assert_eq!((&*failure.reason, &Value::from(failure.line)), (reason, &row["line"]));
    }

    let columns = Vec::from_iter(inputs.iter().map(|input| match input {
        Input::Integer(value) => Column::Integers(std::slice::from_ref(value)),
        Input::Bytes(bytes) => Column::Bytes(std::slice::from_ref(bytes)),
    }));
    let rows = (!inputs.is_empty()).then_some((verdict.ok, verdict.value.unwrap_or(0)));
    assert_eq!(check_many(rule, &columns, now).unwrap(), Vec::from_iter(rows), "{name} {row}");
}

#[test]
fn each_row_has_its_verdict() {
    for case in cases("checks") {
        let rule = compile(case["source"].as_str().unwrap());
        for row in case["rows"].as_array().unwrap() {
            check_row(&rule, row, &case["name"]);
        }
    }
}

#[test]
fn each_doubtful_rule_has_its_warnings() {
    for case in cases("warnings") {
        let (rule, expected) = (compile(case["source"].as_str().unwrap()), &case["warnings"]);
        let context = format!("{}: {:#?}", case["name"], rule.warnings());
        assert_eq!(rule.warnings().len(), expected.as_array().unwrap().len(), "{context}");
        for (found, expected) in rule.warnings().iter().zip(expected.as_array().unwrap()) {
            assert_eq!(found.line().unwrap(), expected["line"], "{context}");
            assert_eq!(found.column().unwrap(), expected["column"], "{context}");
            assert!(found.message().contains(expected["message"].as_str().unwrap()), "{context}");
        }
        let reopened = Constraint::from_bytes(&rule.to_bytes().unwrap()).unwrap();
        assert_eq!(reopened.warnings(), rule.warnings());
    }
}

#[test]
fn each_bad_rule_is_refused_with_its_line() {
    for case in cases("refusals") {
        let error = Constraint::compile(case["source"].as_str().unwrap()).unwrap_err();
        assert_eq!(error.code().name(), case["code"], "{error}");
        assert_eq!(error.source_line().unwrap(), case["line"], "{error}");
        assert!(error.message().contains(case["message"].as_str().unwrap()), "{error}");
    }
}

#[test]
fn the_cases_use_all_fifty_opcodes() {
    let words = |text: &str| {
        let words = text.split(|it: char| !it.is_ascii_uppercase() && it != '_');
        BTreeSet::from_iter(words.filter(|it| !it.is_empty()).map(String::from))
    };
    let reference = flux_vm_core::constraint::opcode_reference();
    let rows = reference.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    let opcodes = words(&Vec::from_iter(rows).join(" "));
    let sources = cases("checks").into_iter().map(|it| it["source"].as_str().unwrap().to_owned());
    let used = words(&Vec::from_iter(sources).join(" "));
    assert_eq!((opcodes.len(), opcodes.difference(&used).next()), (50, None));
}

#[test]
fn the_longest_of_the_published_sha_256_examples() {
    let digest = "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0";
    let rule = compile(&format!(".inputs data:bytes\nVERIFY_HASH {digest}"));
    let passes = |size| rule.check(&[Input::Bytes(&vec![b'a'; size])], None).unwrap().ok;
    assert_eq!([999_999, 1_000_000].map(passes), [false, true]);
}

#[test]
fn a_stored_rule_of_version_1_opens() {
    let stored = include_bytes!("../../../tests/fixtures/snapshots/rule-v1.snapshot");
    let rule = Constraint::from_bytes(stored).unwrap();
    let failure = rule.check(&[30, 12_000].map(Input::Integer), None).unwrap().failure().unwrap();
    assert_eq!((&*failure.reason, failure.line), ("amount (12000) is not less than 10000", 4));
    assert_eq!(rule.to_bytes().unwrap(), stored);
    for size in 0..stored.len() {
        let error = Constraint::from_bytes(&stored[..size]).unwrap_err();
        assert_eq!(error.code(), ErrorCode::InvalidSnapshot, "{error}");
    }
}

#[test]
fn a_rule_may_be_saved_in_any_encoding_of_source() {
    let text = "# größer\r\n.inputs n\r\nPUSH 1\r\nGT\r\n";
    let utf16 = [0xFEFF].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes);
    let latin = text.chars().map(|it| u8::try_from(it).unwrap());
    for source in [format!("\u{FEFF}{text}").into_bytes(), utf16.collect(), latin.collect()] {
        let rule = Constraint::compile(source).unwrap();
        assert_eq!(rule.check(&[Input::Integer(1)], None).unwrap().failure().unwrap().line, 4);
    }
}
