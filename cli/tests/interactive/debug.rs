use insta::assert_snapshot;

use crate::session::session;
use crate::support::{FACTORIAL, FAULT, Folder};

const RECURSIVE: &str = "\
main:   IMov A0, 3
        Call sum
        Halt
# RV += A0 + ... + 1
sum:    JumpIfNot A0, done
        IAdd RV, RV, A0
        IDec A0, 1
        Call sum
done:   Ret
table:  .word 1, -2, 3
";

fn debug(source: &str, options: &str, script: &str) -> String {
    session(&Folder::with(source), &format!("flux-vm debug p.asm {options}"), script)
}

#[test]
fn stepping() {
    let script = "
        help
        finish
        n
        n
        restart
        s 10
        bt
        next 4
        finish
        bt
        continue
        step
        stats
        q";
    assert_snapshot!(debug(RECURSIVE, "", script));
}

#[test]
fn breakpoints() {
    let script = "
        break done
        b 4
        b p.asm:7
        b 0x0A
        b *6
        b
        d 4
        clear main
        info b
        n 2
        c
        c
        delete sum
        run
        clear
        finish
        delete
        breakpoints
        c";
    assert_snapshot!(debug(RECURSIVE, "", script));
}

#[test]
fn inspecting() {
    let script = "
        s 3
        list
        l main
        dis
        dis done 1
        x table 12
        words table+4 2
        words SP
        p SP+4
        p table
        set R0 = table
        set r1 -1
        set FA0=1.5
        p F9
        p V3
        i r";
    assert_snapshot!(debug(RECURSIVE, "", script));
}

#[test]
fn mistakes() {
    let script = "
        stpe
        step 0
        step -1
        step 1 2
        continue 2
        break dome
        break 99
        break 0
        break 0x10000
        delete 3
        clear sum
        set R16 = 1
        set R0
        set R0 = 5000000000
        print
        print V16
        mem nowhere
        words 65534
        dis *65536
        list *999
        info frame
        deliver 1
        deliver -1 0
        set PC = -4
        step
        bt";
    assert_snapshot!(debug(RECURSIVE, "", script));
}

#[test]
fn a_fault_can_be_mended_or_skipped() {
    let script = "c\nregs\nc\nset R1 = 2\nc\nrun\nset PC = 10\nc";
    assert_snapshot!(debug(FAULT, "", script));
}

#[test]
fn limits_apply_to_each_command() {
    assert_snapshot!(debug(FACTORIAL, "--set A0=5 --max-cycles 7", "c\nc\nc\nrestart\np A0"));
    let shown = debug("spin: Jump spin", "--timeout 0.01", "c\ns");
    assert_eq!(shown.matches("Error: Interrupted: timed out after 0.01 s").count(), 1);
}

#[test]
fn agents() {
    let source = "AAsk 236, R0\nASend 238, R0\nAAsk 5, R0\nYield\nASend 237, R0\nHalt";
    assert_snapshot!(debug(source, "", "s\n< ten\ns\n< 10\nc\nc\ndeliver 5 -1\nc\nc\nc"));
}

#[test]
fn unread_messages_do_not_stop_the_program() {
    let source = "IMov R0, 3000\nloop: ASend 5, R0\nIDec R0, 1\nJumpIf R0, loop";
    let shown = debug(source, "", "c");
    assert!(shown.contains("only the first 1000") && shown.contains("halted at cycle 9002"));
}

#[test]
fn the_backtrace_follows_what_the_stack_really_holds() {
    let source = "\
main:   IMov R0, outer
        CallIndirect R0
again:  Call again
outer:  IMov R0, main + 8
        Push R0                 # looks like a return address
        IMov R0, onward
        Push R0
        Ret                     # a jump
onward: Call inner
inner:  IInc SP, 8
escape: Ret                     # from both calls
";
    assert_snapshot!(debug(source, "--memory 1K", "b inner\nc\nbt\ns 2\nbt\nc\nbt 3"));
}

#[test]
fn an_assembled_file_shows_its_source_only_while_that_is_true() {
    let folder = Folder::with(FAULT);
    folder.ok("flux-vm asm -q p.asm && flux-vm asm -q p.asm --strip -o bare.flux");
    let script = "b 3\nc\nlist";
    let beside = session(&folder, "flux-vm debug p.flux", script);
    folder.write("p.asm", FAULT.replace('7', "8"));
    let stale = session(&folder, "flux-vm debug p.flux", script);
    assert_snapshot!([beside, stale, session(&folder, "flux-vm debug bare.flux", script)].concat());
}

#[test]
fn a_program_that_does_not_load_gives_no_prompt() {
    let lines = ["flux-vm debug p.asm", "flux-vm debug missing.asm", "flux-vm debug -"];
    assert_snapshot!(Folder::with("Jump nowhere").transcript(&lines));
}

#[test]
fn a_far_call_is_a_call() {
    let source = "\
main:   Call outer
        Call outer
        Halt
        .zero 70000
outer:  Call inner
        Jump back
inner:  IInc RV, 1
        Ret
        .zero 40000
back:   Ret
";
    let script = "
        next
        break inner
        continue
        bt
        finish
        dis
        step
        finish
        regs
        q";
    assert_snapshot!(debug(source, "--memory 128K", script));
}

#[test]
fn a_value_may_be_an_equ_of_the_source() {
    let folder = Folder::with(".equ LIMIT, 7\n.equ HALF, 0.5\nHalt");
    let script = "print LIMIT+R0\nset F1 = HALF";
    let shown = session(&folder, "flux-vm debug p.asm --set R0=LIMIT", script);
    assert!(shown.contains("LIMIT+R0 = 14 (0xE)") && shown.contains("F1 = 0.5"), "{shown}");
}
