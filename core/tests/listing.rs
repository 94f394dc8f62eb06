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
