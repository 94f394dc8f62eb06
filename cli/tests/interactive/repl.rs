use insta::assert_snapshot;

use crate::session::session;
use crate::support::Folder;

const BANNER: &str = "FLUX ISA v3.0 REPL\nType 'help' for commands, 'quit' to exit\n\n";

fn repl(options: &str, script: &str) -> String {
    session(&Folder::with(""), &format!("flux-vm repl {options}"), script)
}

fn piped(script: &[u8]) -> String {
    let printed = Folder::with(script).ok("cat p.asm | flux-vm repl");
    printed.strip_prefix(BANNER).unwrap().into()
}

#[test]
fn commands() {
    let script = "
        help
        help load32
        stats
        run 28 00 07 00
        run 0x28,0,0100
        asm IAdd R8, R0, R0
        FMov F1, 0.5; VLoad V2, [R1]
        loop: IDec R0, 1; JumpIf R0, loop
        regs
        mem 0 6
        mem 0xFFFE 16
        reset
        stats
        exit";
    assert_snapshot!(repl("", script));
}

#[test]
fn mistakes() {
    let script = "
        frobnicate
        42
        run
        run 28 zz
        run 280
        run FF
        asm
        asm IAdd R0, R16, R1
        IMov R0, 1 ; Halt
        IInc R0, 1; IDiv R0, R0, R1
        mem
        mem ten
        mem -1
        mem 65536
        mem 0 0
        mem 0 1 2
        regs all
        help me
        .zero 65537
        IMov R1, -1; ASend 237, R1
        regs";
    assert_snapshot!(repl("", script));
}

#[test]
fn an_equ_lasts_until_it_is_defined_again() {
    let script = "
        .equ N, 5
        // A comment.
        IMov R0, N // five
        .equ NEXT, N + 1; .equ HALF, 0.5; .equ LEAST, -0x7FFF_FFFF_FFFF_FFFF - 1
        .equ N, 100
        IMov R1, N + NEXT; FMov F0, HALF; IMov R2, LEAST + 0x7FFF_FFFF_FFFF_FFFF
        N: IMov R0, N
        .equ N, 1; Hlat
        Store8 R1, [R7 + N + 1]
        mem N+1 NEXT // of them
        reset
        IMov R0, N";
    assert_snapshot!(repl("", script));
}

#[test]
fn agents_and_limits() {
    let script = "
        AAsk 236, R0; AAsk 236, R1
        < 6 7
        IMul R0, R0, R1; ASend 238, R0
        AAsk 236, R2
        < seven
        ASend 5, R0; ARecv 5, R3
        Yield
        spin: IInc R4, 1; Jump spin
        spin: IInc R4, 1; Jump spin
        AAsk 236, R2";
    assert_snapshot!(repl("--max-cycles 100", script));
}

#[test]
fn a_line_does_not_run_into_what_an_earlier_one_left() {
    let script = "
        IInc R0, 1; IInc R1, 1; IInc R2, 1; Store32 R0, [R7 + 100]
        IInc R0, 1
        Jump 8
        IMov R3, -1; Store32 R3, [R7 + 12]
        IMov R3, 2; IMov R3, 3
        Load32 R4, [R7 + 100]
        regs";
    let shown = repl("", script);
    assert!(!shown.contains("Error"), "{shown}");
    let words: Vec<_> = shown.split_whitespace().collect();
    assert!(words.join(" ").contains("( [0] => 2 [1] => 1 [2] => 1 [3] => 3 [4] => 1"), "{shown}");
}

#[test]
fn a_script_may_be_saved_in_many_ways() {
    let expected = "flux>   R0 = 7\nState: halted\nflux> VM reset\nflux> \n";
    for script in [
        &b"IMov R0, 7\nreset\n"[..],
        b"\xEF\xBB\xBFIMov R0, 7\r\nreset\r\n",
        b"IMov R0, 7\rreset",
        b"IMov R0, 7 // caf\xE9\nreset // all",
        b"\n \t\nIMov R0, 7 # caf\xE9\n\nRESET\n\n",
    ] {
        assert_eq!(piped(script), expected, "{}", script.escape_ascii());
    }
    assert_eq!(piped(b"\xFF\x1B\nquit\nreset\n"), "flux> Error: The line is not UTF-8\nflux> ");
    assert!(piped(b"run \x1B[2J\n").contains(r"`\u{1b}[2J`"));
}

#[test]
fn what_cannot_be_a_script_ends_the_session() {
    assert_snapshot!(Folder::with(b"\xFF\xFEq\0").transcript(&[
        "flux-vm repl < p.asm > /dev/null",
        "flux-vm repl < /dev/zero > /dev/null",
        "flux-vm repl < . > /dev/null",
        "flux-vm repl > /dev/full",
        "yes regs | flux-vm repl | head -1",
    ]));
}

#[test]
fn a_script_leaves_no_history() {
    let folder = Folder::with("regs\n");
    folder.ok("HOME=$PWD XDG_STATE_HOME=$PWD flux-vm repl < p.asm");
    assert_eq!(folder.names(), ["p.asm"]);
}
