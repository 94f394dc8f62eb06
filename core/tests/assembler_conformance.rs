//! The cases that every host's suite runs too.

use flux_vm_core::Program;
use serde_json::{Value, json};

fn cases(file: &str) -> Vec<Value> {
    let path = format!("{}/../tests/conformance/{file}", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    let all = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let with_source: Vec<_> = all.filter(|case| case["source"].is_string()).collect();
    assert!(!with_source.is_empty());
    with_source
}

fn outcome(case: &Value) -> Value {
    let (name, source) = (&case["name"], case["source"].as_str().unwrap());
    match Program::from_source(source.as_bytes()) {
        Ok(program) => {
            let code: String = program.code().iter().map(|byte| format!("{byte:02x}")).collect();
            let warnings: Vec<_> = program.warnings().iter().map(|it| it.line().unwrap()).collect();
            json!({"name": name, "source": source, "code": code, "warnings": warnings})
        }
        Err(error) => {
            let (code, line) = (error.code().name(), error.source_line());
            json!({"name": name, "source": source, "error": code, "line": line})
        }
    }
}

#[test]
fn assembler_cases_give_their_code_or_their_error() {
    for case in ["assembler.jsonl", "long/assembler.jsonl"].into_iter().flat_map(cases) {
        assert_eq!(outcome(&case), case);
    }
}

#[test]
fn machine_cases_assemble_to_their_code() {
    for case in ["machine.jsonl", "long/machine.jsonl"].into_iter().flat_map(cases) {
        assert_eq!(outcome(&case)["code"], case["code"], "{}", case["source"]);
    }
}
