//! The disassembler.

use flux_vm_core::{Disassembler, ErrorCode, Program, disassemble};

#[test]
fn each_kind_of_operand_has_its_notation() {
    let source = "IInc R0, -7; IAdd R8, R9, R10; Load32 R1, R11, 8; Push R1; INeg R1, R2
        INeg R1, R2, 200; IMov LR, -1; StackAlloc R0, 65535; l: JumpIf R0, 8; Jump l; Call l
        FMov F8, 1.5; FMov F0, -inf; FMov F0, nan; FSin F1, F2; FSinRad F1, F2; FSinRad F1, F2, R3
        VLoad V9, [FP]; VDot F0, V1, V2; ARecv any, R0; ASend TP, R1; ATrust 238, 255; Halt
        .byte 0xFF, 0x07, 0xF0, 0x21, 0x01";
    let program = Program::from_source(source.as_bytes()).unwrap();
    insta::assert_snapshot!(disassemble(program.code()).unwrap());
}

#[test]
fn lines_come_one_at_a_time_or_all_at_once() {
    let lines = ["0000  01                    Nop", "0001  10 00 01              Push R0, R1"];
    let mut disassembler = Disassembler::new(vec![0x01, 0x10, 0, 1]);
    assert_eq!(disassembler.disassemble_one().unwrap(), lines[0]);
    assert_eq!(disassembler.position(), 1);
    assert_eq!(disassembler.disassemble().unwrap(), lines.join("\n"));
    assert_eq!(disassembler.disassemble_one(), None);

    disassembler.set_position(1);
    assert_eq!(disassembler.disassemble_one().unwrap(), lines[1]);
    disassembler.set_position(usize::MAX);
    assert_eq!((disassembler.position(), disassembler.disassemble_one()), (4, None));

    disassembler.load(Vec::new());
    assert_eq!(disassembler, Disassembler::default());
    assert_eq!(disassembler.disassemble().unwrap(), "");
}

#[test]
fn a_listing_is_limited_to_256_mib_but_its_lines_are_not() {
    // A `Nop` takes 32 bytes with its line break, and one more for each further digit of address.
    let count = ((256 << 20) + 1 + 0x1_0000 + 0x10_0000) / 34;
    let mut code = vec![0x01; count];
    assert!(disassemble(&code).unwrap().len() > (256 << 20) - 34);
    for size in [count + 1, 16 << 20] {
        code.resize(size, 0x01);
        assert_eq!(disassemble(&code).unwrap_err().code(), ErrorCode::LimitExceeded);
    }
    let mut disassembler = Disassembler::new(code);
    disassembler.set_position(0xFF_FFFF);
    assert_eq!(disassembler.disassemble_one().unwrap(), "FFFFFF  01                    Nop");
}

const LABELLED: &[u8] = b"
start:  Call square
        JumpIf RV, start + 1
        JumpIfNot RV, 8
        .byte 0x28, 0xFF
square: IMul RV, A0, A0
        .byte 3, 0, 0xFC, 0xFF
        Nop; Halt
buffer: .zero 100
end:";

#[test]
fn a_programs_listing_has_its_labels() {
    let program = Program::from_source(b"a: Call c; .byte 0x28\nb: c: Jump a + 1\nd:").unwrap();
    let expected = "\
a:
0000  06 02 05 00           Call c
0004  28                    DB 0x28
b:
c:
0005  03 02 FC FF           Jump -4
d:";
    assert_eq!(program.disassemble().unwrap(), expected);
    let mut streamed = Vec::new();
    program.write_listing(&mut streamed).unwrap();
    assert_eq!(streamed, format!("{expected}\n").as_bytes());
    assert!(program.write_listing(&mut &mut [0; 10][..]).is_err());
    assert!(program.write_source(&mut &mut [0; 10][..]).is_err());
}

#[test]
fn one_instruction_is_described_wherever_it_lies() {
    let program = Program::from_source(LABELLED).unwrap();
    let jump = [3, 2, 0xFC, 0xFF];
    let texts = [4, 5, i64::MIN, i64::MAX].map(|address| program.describe(&jump, address));
    assert_eq!(texts, ["Jump start", "Jump -4", "Jump -4", "Jump -4"]);
    assert_eq!([program.describe(&jump[..2], 0), program.describe(&[], 0)], ["DB 0x03", ""]);
}

#[test]
fn source_has_symbols_and_made_up_labels() {
    insta::assert_snapshot!(Program::from_source(LABELLED).unwrap().to_source().unwrap());
}

#[test]
fn a_huge_name_is_not_repeated_at_each_use() {
    let source = format!("{}: {}", "a".repeat(10_000), "Call 0;".repeat(1000));
    let program = Program::from_source(source.as_bytes()).unwrap();
    assert!(program.disassemble().unwrap().len() < 50_000);
    let again = program.to_source().unwrap();
    assert!(again.len() < 50_000);
    assert_eq!(Program::from_source(again.as_bytes()).unwrap().code(), program.code());
}
