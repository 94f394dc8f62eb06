//! Mistakes that would otherwise pass in silence, or be blamed on the wrong thing.

use insta::assert_snapshot;

use crate::support::Folder;

const FLOAT: &str = "FMov F0, 1.5\nASend 238, F0\nHalt\n";

#[test]
fn run_shows_the_results_below_the_stats() {
    let ending = |source| {
        let stdout = Folder::with(source).ok("flux-vm run p.asm");
        stdout.split_once("}\n").unwrap().1.to_owned()
    };
    assert_eq!(ending("IMov RV, 120"), "RV: 120\n");
    assert_eq!(ending("FMov FV, -1.5"), "RV: 0\nFV: -1.5\n");
}

#[test]
fn each_command_that_runs_source_warns_of_letters_and_of_data() {
    for (source, warning) in [
        (FLOAT, "`ASend` takes an integer register here, so `F0` means `R0`\n"),
        (
            "FAdd R0, R1, R2",
            "`R0` means `F0` (the first of 3 such registers, which `check` lists)\n",
        ),
        ("table: .word 0, 20\nmain: Halt", "execution starts in this data"),
        ("Nop\ntable: .word 0", "execution runs into this data"),
    ] {
        let folder = Folder::with(source);
        folder.write("file.toml", "[[agent]]\nid = 1\nprogram = 'p.asm'");
        folder.write("inline.toml", format!("[[agent]]\nid = 1\nsource = '''{source}'''"));
        folder.write("line", source.replace('\n', "; "));
        for line in
            ["run p.asm", "debug p.asm", "fleet file.toml", "fleet inline.toml", "repl < line"]
        {
            let outcome = folder.sh(&format!("flux-vm {line}"));
            let is_one_warning = outcome.stderr.matches("Warning: ").count() == 1;
            assert!(is_one_warning && outcome.stderr.contains(warning), "{line}: {outcome:?}");
            assert_eq!(outcome.status, 0, "{line}");
        }
    }
}

#[test]
fn a_doubtful_rule_is_warned_of_and_still_checks_its_rows() {
    let folder = Folder::with("verified,age\n0,30\n1,5\n1,30\n");
    folder.write("flag.rule", ".inputs verified, age\nPUSH 18\nGTE\nAND");
    folder.write("comment.rule", ".inputs age\nPUSH 18 ; GTE");
    assert_snapshot!(folder.transcript(&[
        "flux-vm constraint flag.rule p.asm",
        "flux-vm constraint comment.rule p.asm",
        "flux-vm constraint comment.rule p.asm --json",
    ]));
}

#[test]
fn check_lists_its_notes_only_when_asked() {
    assert_snapshot!(
        Folder::with("Pop R0\nIShl R0, R0, R0\nHalt")
            .transcript(&["flux-vm check --strict p.asm", "flux-vm check --strict --notes p.asm",])
    );
}

#[test]
fn a_count_that_takes_the_consoles_ids_is_a_warning() {
    let stderr = |id: u32, count: u32| {
        let folder =
            Folder::with(format!("[[agent]]\nid = {id}\ncount = {count}\nsource = 'Halt'"));
        let outcome = folder.sh("flux-vm fleet p.asm");
        assert_eq!(outcome.status, 0);
        outcome.stderr
    };
    assert_eq!(
        stderr(100, 200),
        "Warning: p.asm:3: `count` gives these agents the ids 100 to 299, so they replace the \
         console's 236 (read), 237 (print char), 238 (print); to keep the console, start at 239 or \
         above\n"
    );
    assert!(stderr(235, 2).contains("console's 236 (read);"));
    assert_eq!([stderr(1, 235), stderr(238, 5), stderr(239, 9)], ["", "", ""]);
}

#[test]
fn an_escape_that_toml_took_is_explained() {
    let run = |marks: &str, source: &str| {
        let file = format!("[[agent]]\nid = 1\nsource = {marks}\n{source}\n{marks}");
        Folder::with(file).sh("flux-vm fleet -q p.asm")
    };
    for source in [
        r"IMov R3, '\n'",
        r"IMov R3, '\0'",
        r"IMov R3, '\\'",
        r#"Halt; .ascii "\"""#,
        r"Nop # \n too",
    ] {
        let outcome = run("\"\"\"", source);
        assert!(outcome.status == 1 && outcome.stderr.contains("between '''"), "{outcome:?}");
        assert_eq!(run("'''", source).status, 0, "{source}");
    }
    let outcome = run("\"\"\"", r"Nop\nHlat");
    assert!(outcome.status == 1 && !outcome.stderr.contains("'''"), "{outcome:?}");
}

#[test]
fn a_rule_has_the_comments_and_the_hints_of_assembly() {
    let folder = Folder::with("amount\n5");
    folder.write("r.rule", "// The limit.\n.inputs amount // cents\nPUSH 9//; POP\nLT");
    assert_eq!(folder.ok("flux-vm constraint r.rule p.asm"), "p.asm: 1 row checked, 0 failed\n");
    folder.write("r.rule", ".inputs amount\nPUSH 9; put the limit on top\nLT");
    let stderr = folder.sh("flux-vm constraint r.rule p.asm").stderr;
    assert!(stderr.contains("`;` separates statements") && !stderr.contains("did you"), "{stderr}");
}
