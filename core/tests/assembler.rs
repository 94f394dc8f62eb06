//! The language, beyond the cases that the hosts share.

use flux_vm_core::ErrorCode::{InvalidFormat, InvalidImmediate, InvalidRegister};
use flux_vm_core::Program;

#[track_caller]
fn assemble(source: impl AsRef<[u8]>) -> Program {
    Program::from_source(source.as_ref()).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_alike(pairs: &[(&str, &str)]) {
    for (source, plain) in pairs {
        assert_eq!(assemble(source).code(), assemble(plain).code(), "{source}");
    }
}

#[test]
fn sums_and_signs() {
    assert_alike(&[
        (".byte 1 -2 +3", ".byte 1, 254, 3"),
        (".byte 'a' -1, 'a' - 1, 5-2", ".byte 97, 255, 96, 3"),
        (".equ N, 5; .byte N -1, N+-1, N - -1, -N, N + N + 1", ".byte 4, 4, 6, 251, 11"),
        ("a: .word 0; b: .byte b - a", ".byte 0, 0, 0, 0, 4"),
        ("Load8 R0, [R1 + t + 2]; t:", "Load8 R0, R1, 7"),
        ("Load8 R0, [R1 + 8 -2]; Load8 R0 [ R1, 3 ]", "Load8 R0, R1, 6; Load8 R0, R1, 3"),
        (".equ BIG, 5_000_000_000; .word BIG - 4_000_000_000", ".word 1000000000"),
        (".byte 0x1e+1", ".byte 31"),
        (r#".byte '\n', '\'', '\xFF', ';', '"', ' ', '\\'"#, ".byte 10, 39, 255, 59, 34, 32, 92"),
    ]);
}

#[test]
fn floats() {
    assert_alike(&[
        (
            ".float -0, -0.0, .5, 2., 1_0.2_5",
            ".word 0x80000000, 0x80000000, 0x3F000000, 0x40000000, 0x41240000",
        ),
        (".float 1e-45, 3.4028235E+38, 0x10, -nan", ".word 1, 0x7F7FFFFF, 0x41800000, 0x7FC00000"),
        (".float inf -INF NaN", ".word 0x7F800000, 0xFF800000, 0x7FC00000"),
        (".float 1000000000000000000000000000000", ".float 1e30"),
        // Rounding to a double first would give 1.0.
        (".float 1.00000005960464477539062500001", ".word 0x3F800001"),
        (".equ PI, 3.14; FMov F0, -PI; .float PI", "FConst F0, -3.14; .float 3.14"),
        (".equ INF, 99; .word INF -1", ".word 98"),
    ]);
}

#[test]
fn a_jump_goes_to_an_address_but_by_a_number() {
    assert_alike(&[
        ("Nop; a: Jump a + 4; Jump 4 + a", "Nop; Jump 4; Jump 0"),
        ("a: Nop; b: Jump b - a", "Nop; Jump 1"),
        (".equ T, U + 1; .equ U, a; Nop; a: Jump T", "Nop; Jump 1"),
    ]);
}

#[test]
fn padding_may_use_later_names_and_earlier_labels() {
    let program =
        assemble("a: Nop\nb: .zero N\nc: .align 3\nd: .zero 10 - d\ne: .byte e\n.equ N, b - a + 2");
    let labels: Vec<_> = program.symbols().collect();
    assert_eq!(labels, [("a", 0), ("b", 1), ("c", 4), ("d", 6), ("e", 10)]);
    assert_eq!(program.code(), [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 10]);
}

#[test]
fn what_the_php_package_accepted_still_assembles() {
    assert_alike(&[
        (
            "IAdd R0, R1, R2,\nIAdd R0,, ,R1 R2;\nPush R0, R01,;",
            "IAdd R0 R1 R2; IAdd R0 R1 R2; Push R1",
        ),
        ("2nd_try:\nNop\nJumpIf R0, 2nd_try", "Nop; JumpIf R0, -1"),
        ("10:\nNop\nJump R0, 10\nIInc R0, 10", "Nop; Jump -1; IInc R0, 0xA"),
        (
            "Halt:\nany:\nR16:\nNop\nJump R0, Halt\nJump any\nJump R16",
            "Nop; Jump -1; Jump -5; Jump -9",
        ),
    ]);
}

#[test]
fn each_range_holds_at_both_ends() {
    let ranges: [(&str, i64, i64); 12] = [
        ("IDec R0, ", -32768, 32767),
        ("StackAlloc R0, ", 0, 65535),
        ("VStore V0, R0, ", 0, 65535),
        ("JumpIf R0, ", -32768, 32767),
        ("ADelegate 1, ", 0, 65535),
        ("ATrust 1, ", 0, 255),
        ("IConst R0, ", -(1 << 31), (1 << 32) - 1),
        (".byte ", -128, 255),
        (".half ", -32768, 65535),
        (".word ", -(1 << 31), (1 << 32) - 1),
        (".zero ", 0, 16 << 20),
        (".align ", 1, 16 << 20),
    ];
    for (prefix, least, most) in ranges {
        for (fits, beyond) in [(least, least - 1), (most, most + 1)] {
            assemble(format!("{prefix}{fits}"));
            let error = Program::from_source(format!("{prefix}{beyond}").as_bytes()).unwrap_err();
            assert_eq!(error.code(), InvalidImmediate, "{error}");
        }
    }
    assert_alike(&[("Jump far; .zero 32763; far:", "Jump 32767; .zero 32763")]);
}

#[test]
fn nothing_is_wrapped_or_guessed() {
    for (source, code) in [
        (".equ X, 9223372036854775807 + 1", InvalidImmediate),
        (".equ X, -9223372036854775807 - 1; .equ Y, -X", InvalidImmediate),
        ("Nop; a: Nop; Jump a - 9223372036854775807 - 2", InvalidImmediate),
        (".word 0x1_0000_0000_0000_0001", InvalidImmediate),
        (".equ X, 1e39", InvalidImmediate),
        (".byte '€'", InvalidImmediate),
        (".byte 1_", InvalidFormat),
        (".byte 0x", InvalidFormat),
        (".byte 0b2", InvalidFormat),
        (".byte", InvalidFormat),
        (".byte ''", InvalidFormat),
        (".byte 1 +", InvalidFormat),
        (".zero 1, 2", InvalidFormat),
        (".equ X, X", InvalidFormat),
        (".equ X, 1; X:", InvalidFormat),
        (".equ X, end; .zero X; end:", InvalidFormat),
        ("IInc R0, nan", InvalidFormat),
        ("Load8 R0, R1", InvalidFormat),
        ("ASend R16, R0", InvalidRegister),
        ("IMov R256, R0", InvalidRegister),
        ("INeg R0, R1, R16", InvalidRegister),
        ("INeg R0, R1, 15", InvalidRegister),
    ] {
        let outcome = Program::from_source(source.as_bytes());
        assert_eq!(outcome.map_err(|error| error.code()), Err(code), "{source}");
    }
}

#[test]
fn a_program_knows_its_labels_and_lines() {
    let program =
        assemble("# top\nz: b: Nop; Nop\n\n.equ N, 1\na: .word N\n.zero 0\n.zero 2\nend:");
    assert_eq!(program.symbols().collect::<Vec<_>>(), [("z", 0), ("b", 0), ("a", 2), ("end", 8)]);
    let addresses = ["z", "b", "a", "end", "A", "N", ""].map(|name| program.address_of(name));
    assert_eq!(addresses, [Some(0), Some(0), Some(2), Some(8), None, None, None]);
    let lines = [-1, 0, 1, 2, 5, 6, 7, 8, 1 << 32].map(|address| program.line_at(address));
    assert_eq!(lines, [None, Some(2), Some(2), Some(5), Some(5), Some(7), Some(7), None, None]);
}

#[test]
fn two_slashes_start_a_comment_outside_quotations() {
    assert_alike(&[
        ("IAdd R8, R9, R10    // R8 = R9 + R10", "IAdd R8, R9, R10"),
        ("// it's; Halt\nl:// \"\nNop//Nop\rNop;// Nop\n.byte 1, // 2", "Nop; Nop; .byte 1"),
        (".ascii \"a//b\" // c\n.byte '/'//'/'", ".byte 97, 47, 47, 98, 47"),
    ]);
    assert_eq!(assemble("Nop // Halt").warnings(), []);
    for text in ["// café\nNop\n", "// \x1B[0m\nNop // \x01\n"] {
        for file in [text.into(), Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))] {
            assert_eq!(Program::from_reader("p", &file[..]).unwrap().code(), [1], "{file:x?}");
        }
    }
}

#[test]
fn a_countdown_is_remarked_on_only_if_the_jump_follows_at_once() {
    assert_eq!(assemble("l: IDec R0, 1; m: JZ R0, l").warnings().len(), 1);
    assert_eq!(assemble("l: IDec R0, 1; Nop; JZ R0, l").warnings(), []);
    assert_eq!(assemble("l: IDec R0, 1; .byte 1; JZ R0, l").warnings(), []);
}

#[test]
fn source_as_people_save_it_gives_the_same_program() {
    let clean = "# café 😀\nloop: IDec R0, 1\n\nJumpIfNot R0, loop\n.ascii \"é😀\"\n";
    let mut texts = vec![clean.replace(' ', "\t"), clean.replace(' ', "\u{A0}")];
    texts.extend(["\n", "\r\n", "\r"].map(|ending| clean.replace('\n', ending)));
    texts.push(clean.trim_end().to_owned());
    texts.extend(["\x1A", "\x1A\x1A\r\n"].map(|end| format!("{clean}{end}")));
    texts.push(format!("{}\x1A", clean.trim_end()));
    texts.extend(["\0", "\x1B[1m", "\x1A", "\x7F"].map(|stray| clean.replace("caf", stray)));
    texts.extend(texts.clone().iter().map(|text| format!("\u{FEFF}{text}")));
    let mut files = Vec::new();
    for text in texts {
        files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        // With no mark this begins with `Halt`, so a control character makes it bytecode.
        if text.starts_with('\u{FEFF}') || !text.contains(['\0', '\x1A', '\x1B', '\x7F']) {
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        }
        files.push(text.into_bytes());
    }
    let after_comment = clean.split_once('\n').unwrap().1.as_bytes();
    files.push([b"\xA0# caf\xE9 \x85 \x93\xFA\x96\x7B\n", after_comment].concat());

    let expected = Program::from_reader("p", clean.as_bytes()).unwrap();
    assert_eq!((expected.warnings()[0].line(), expected.line_at(8)), (Some(4), Some(5)));
    for file in files {
        assert_eq!(Program::from_reader("p", &file[..]).as_ref(), Ok(&expected), "{file:x?}");
        assert_eq!(assemble(&file).code(), expected.code());
    }
}
