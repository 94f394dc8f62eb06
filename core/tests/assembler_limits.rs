//! Source that is huge or hostile. Work that grew faster than the source would not finish.

use flux_vm_core::{Error, ErrorCode, Program};

const LIMIT: usize = 16 << 20;
const MANY: u32 = 300_000;

fn repeated(line: impl Fn(u32) -> String) -> String {
    (0..MANY).map(line).collect()
}

fn assemble(source: &str) -> Program {
    Program::from_source(source.as_bytes()).unwrap()
}

#[track_caller]
fn refuse(source: &str, cause: &str) -> Error {
    let error = Program::from_source(source.as_bytes()).map(drop).unwrap_err();
    assert!(error.message().len() < 20_000);
    assert!(error.message().contains(cause), "{error}");
    error
}

#[test]
fn source_is_limited_to_16_mib() {
    let mut source = "Nop #".to_owned() + &"x".repeat(LIMIT - 5);
    assert_eq!(assemble(&source).code(), [1]);
    source.push('x');
    assert_eq!(
        refuse(&source, "Source exceeds the limit of 16 MiB").code(),
        ErrorCode::InvalidFormat
    );
}

#[test]
fn the_image_is_limited_to_16_mib() {
    assert_eq!(assemble(&format!(".zero {}\nNop", LIMIT - 1)).code().len(), LIMIT);
    for last in [".half 0", ".ascii \"ab\"", ".zero 2", ".align 11", "Push R0\n.zero 9\nNop"] {
        let error = refuse(&format!(".zero {}\n{last}", LIMIT - 1), "the image exceeds");
        assert_eq!(error.source_line(), Some(2));
        assert_eq!(error.message().matches("Line ").count(), 1);
    }
    refuse(&format!(".zero {LIMIT}\n").repeat(1000), "the image exceeds");
}

#[test]
fn long_chains_of_names_need_no_stack() {
    let chain = repeated(|index| format!(".equ n{index}, n{} + 1\n", index + 1));
    let program = assemble(&format!(".word n0\n{chain}.equ n{MANY}, 0"));
    assert_eq!(program.code(), MANY.to_le_bytes());

    let error = refuse(&format!("{chain}.equ n{MANY}, n0"), "`n0` is defined in terms of itself");
    assert_eq!(error.message().matches("Line ").count(), 1);
}

#[test]
fn one_sum_may_need_many_later_names() {
    let sum = repeated(|index| format!("+n{index}"));
    let names = repeated(|index| format!(".equ n{index}, 1\n"));
    let program = assemble(&format!(".equ total, {sum}\n{names}.word total"));
    assert_eq!(program.code(), MANY.to_le_bytes());
}

#[test]
fn many_labels_are_all_found() {
    let program =
        assemble(&repeated(|index| format!("l{index}: .word l{}\n.align 4\n", MANY - 1 - index)));
    for (index, word) in (0..MANY).zip(program.code().as_chunks().0) {
        assert_eq!(u32::from_le_bytes(*word), 4 * (MANY - 1 - index));
        assert_eq!(program.address_of(&format!("l{index}")), Some(4 * index));
    }
    assert_eq!(program.symbols().count(), MANY as usize);
}

#[test]
fn floods_of_errors_give_a_short_report() {
    refuse(
        &repeated(|index| format!("label{index}: Jump labl{index}\n")),
        "did you mean `label0`?",
    );
    refuse(&"a:".repeat(MANY as usize), "`a` is defined twice");
    refuse(&"?;".repeat(MANY as usize), "There are more errors");
}

#[test]
fn a_huge_token_is_shown_in_part() {
    for (prefix, filler, cause) in [
        ("", "x", "unknown instruction"),
        ("Jump ", "é", "unknown name"),
        (".word ", "9", "too large"),
        (".float ", "9", "too large"),
        (".ascii \"", "\x1b", "never ends"),
        (".byte 1", "e+1", "is not a number"),
    ] {
        refuse(&(prefix.to_owned() + &filler.repeat(1 << 20)), cause);
    }
}

#[test]
fn warnings_stop_at_100() {
    for count in [100, 101, MANY as usize] {
        let program = assemble(&"Nop ; Nop\n".repeat(count));
        assert!(program.warnings().iter().map(|warning| warning.line().unwrap()).eq(1..=100));
    }
}
