//! What `check` finds, and what it must not. Each file in `check/` has a snapshot of its
//! findings as source, as a `.flux` file and as bare code.

use flux_vm_core::{Program, Warning, check};

/// The findings in `source`, in the `.flux` file that it makes and in its bare code.
fn in_each_form(source: &str) -> [Vec<Warning>; 3] {
    let program = Program::from_reader("a.asm", source.as_bytes()).unwrap();
    let file = program.to_bytes().unwrap();
    [("a.asm", source.as_bytes()), ("a.flux", &file), ("a.bin", program.code())]
        .map(|(name, data)| check(name, data, None).unwrap())
}

#[test]
fn findings_match_their_snapshots() {
    insta::glob!("check/*.asm", |path| {
        let name = path.file_name().unwrap().to_str().unwrap();
        let show =
            |it: &Warning| format!("{}: {it}\n", if it.is_note() { "note" } else { "warning" });
        let forms = in_each_form(&std::fs::read_to_string(path).unwrap());
        let report = forms.map(|found| found.iter().map(show).collect::<String>()).join("--\n");
        insta::with_settings!(
            { snapshot_path => "check", prepend_module_to_snapshot => false, snapshot_suffix => "" },
            { insta::assert_snapshot!(name, report) }
        );
    });
}

#[test]
fn sound_programs_have_no_warnings_in_any_form() {
    for source in [
        "",
        "Halt\nsquare: IMul RV, A0, A0; Ret",
        "Yield; IInc R0, 1; Halt",
        "spin: Jump spin; Halt; Nop; Unreachable; Panic",
        "JumpIf R0, end; IInc R0, 1\nend:",
        "Call f; Halt\nf: Ret; Halt",
        "Load32 R0, [R0 + table]; Halt\ntable: .word 3, 0x0104_0203, 40, 0x28, -1",
        "IMov R1, text; Load8 R0, [R1]; Halt\ntext: .ascii \"(\\0\\0\\0\"",
        "Halt; .word 5, 4, 3",
        "Jump over\nbyte: .byte 0x38\nover: Load8 R0, [R0 + byte]; Halt; .zero 8",
        "IMov R1, f + 1; CallIndirect R1; Halt\nf: Ret; IInc R0, 1; Ret",
        "Load32 R1, [R0 + p]; CallIndirect R1; Halt\nf: Ret; IInc R0, 1; Ret\np: .word f + 1",
        "IMov R1, table; IAdd R1, R1, A0; CallIndirect R1; Halt\ntable: Jump f; Jump f\nf: Ret",
        "ADelegate 1, 5000; Halt",
        "Nop; .byte 1, 1; IInc R0, 1; Halt",
        "Halt\nf: .byte 1; IInc R0, 1; Ret",
        "Nop; .byte 0x28, 0, 7, 0; .byte 0",
        "JumpIf R0, on; Nop\non: .byte 0x28, 0, 7, 0; Halt",
        "INeg R0, R1, F0; FNeg FV, FA0, R0; IMov FP, FL; Halt",
    ] {
        for found in in_each_form(source) {
            assert!(found.iter().all(Warning::is_note), "{source}\n{found:#?}");
        }
    }
}

#[test]
fn a_routine_that_only_a_host_calls_is_checked_where_it_has_a_label() {
    let forms = in_each_form("Halt\nf: JumpIf R0, 900\nRet");
    let lines = forms.map(|found| found.iter().map(Warning::line).collect::<Vec<_>>());
    assert_eq!(lines, [vec![Some(2)], vec![Some(2)], vec![]]);
}

#[test]
fn a_jump_into_an_instruction_that_nothing_else_reaches_is_one_warning() {
    for found in in_each_form("Jump 5\nIInc R0, 1\nIInc R0, 2\nHalt") {
        let count = |text| found.iter().filter(|it| it.message().contains(text)).count();
        assert_eq!((count("inside an instruction"), found.len()), (1, 1), "{found:#?}");
    }
}

#[test]
fn data_of_every_kind_is_remarked_on_where_it_would_run() {
    for data in [".word 10", ".half 0", ".float 0", ".ascii \"hi\"", ".zero 4", ".byte 0, 20"] {
        for (source, line) in [
            (format!("{data}\nmain: Halt"), 1),
            (format!("it: {data}\nmain: Halt"), 1),
            (format!("Nop\nit: {data}"), 2),
            (format!("Halt\nf: Yield\n{data}"), 3),
            (format!("Call it; Halt\nit: {data}"), 1),
        ] {
            let found = check("f", source.as_bytes(), None).unwrap();
            let found = found.iter().filter(|it| it.message().starts_with("execution "));
            assert_eq!(Vec::from_iter(found.map(Warning::line)), [Some(line)], "{source}");
        }
    }
}

#[test]
fn warnings_are_bounded_and_notes_are_kept() {
    for line in ["JumpIf R0, -30000\n", "Nop ; Halt\n", "IInc F0, 1\n"] {
        for count in [100, 101, 5000] {
            let source = line.repeat(count) + "Pop R0";
            let found = check("f", source.as_bytes(), None).unwrap();
            assert!(found[..100].iter().map(|it| it.line().unwrap()).eq(1..=100));
            assert!(found[100].is_note());
            let more: Vec<_> = found[101..].iter().map(Warning::to_string).collect();
            assert_eq!(
                more,
                ["f: there are more warnings after these 100"][..(count - 100).min(1)]
            );
        }
    }
}

#[test]
fn errors_and_damaged_sections_are_those_of_reading() {
    for data in [&b"IAd R0"[..], b"FLUX\x02\0\0\0\0"] {
        assert_eq!(
            check("f", data, None).unwrap_err(),
            Program::from_reader("f", data).unwrap_err()
        );
    }
    let file = Program::from_source(b"Halt").unwrap().to_bytes().unwrap();
    let found = check("f", &file[..file.len() - 1], None).unwrap();
    assert!(found[0].to_string().starts_with("f: the line table is cut short"));
}
