//! What users read when source is wrong. Each file in `diagnostics/` has its report as a snapshot.

use flux_vm_core::{ErrorCode, Program};

#[test]
fn reports_match_their_snapshots() {
    insta::glob!("diagnostics/*.asm", |path| {
        let name = path.file_name().unwrap().to_str().unwrap();
        let report = match Program::from_source(&std::fs::read(path).unwrap()) {
            Ok(program) => program.warnings().iter().map(|it| format!("{it}\n")).collect(),
            Err(error) => {
                format!("{} at {}\n\n{error}", error.code().name(), error.source_line().unwrap())
            }
        };
        insta::with_settings!(
            { snapshot_path => "diagnostics", prepend_module_to_snapshot => false, snapshot_suffix => "" },
            { insta::assert_snapshot!(name, report) }
        );
    });
}

#[test]
fn twenty_errors_are_reported_in_line_order_whichever_pass_finds_them() {
    let lines = ["Jump nowhere", "IAd", ".equ X{}, missing", ".align 0", "start:"];
    for count in [20, 21, 50] {
        let body = (0..count).map(|index| lines[index % 5].replace("{}", &index.to_string()));
        let source = format!("start:\n{}", body.collect::<Vec<_>>().join("\n"));
        let error = Program::from_source(source.as_bytes()).unwrap_err();
        let titles = error.message().lines().filter_map(|line| line.strip_prefix("Line "));
        let reported = titles.map(|title| title.split(':').next().unwrap().parse::<u32>().unwrap());
        assert_eq!(reported.collect::<Vec<_>>(), (2..22).collect::<Vec<_>>());
        assert_eq!(error.message().contains("There are more errors"), count > 20);
        assert_eq!((error.code(), error.source_line()), (ErrorCode::InvalidFormat, Some(2)));
    }
}

#[test]
fn errors_and_warnings_name_their_file_in_printable_form() {
    let error = Program::from_reader("a\x1b.asm", &b"Nop\n  IAd"[..]).unwrap_err();
    assert!(error.message().contains(r"--> a\u{1b}.asm:2:3"), "{error}");

    let program = Program::from_reader("a.asm", "é: Nop ; Halt".as_bytes()).unwrap();
    let [warning] = program.warnings() else { panic!("{program:?}") };
    assert_eq!((warning.line(), warning.column()), (Some(1), Some(8)));
    assert_eq!(warning.to_string(), format!("a.asm:1:8: {}", warning.message()));
}
