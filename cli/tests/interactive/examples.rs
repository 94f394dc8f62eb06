//! The programs in `examples/`.

use std::fs;

use crate::support::{Folder, Outcome};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");

fn source(name: &str) -> String {
    fs::read_to_string(format!("{EXAMPLES}/{name}")).unwrap()
}

/// Runs an example with other lines between its last `label` and its `end`.
fn with_table(name: &str, label: &str, table: &str) -> Outcome {
    let source = source(name);
    let (code, _) = source.rsplit_once(&format!("\n{label}:")).unwrap();
    let folder = Folder::with(format!("{code}\n{label}:\n{table}\nend:\n"));
    folder.sh("flux-vm run p.asm --quiet --max-cycles 1000000")
}

fn ram_machine(rows: &str) -> Outcome {
    let rows =
        rows.split_terminator('/').map(|row| format!(".word {}\n", row.trim().replace(' ', ",")));
    with_table("ram-machine.asm", "program", &rows.collect::<String>())
}

#[test]
fn each_command_in_the_readme_prints_its_result() {
    let results = [
        ("factorial.asm", r#"{"regs":{"GP":[0,0,0,0,0,0,0,0,5040,"#),
        ("fibonacci.asm", "6765\n"),
        ("ram-machine.asm", "10\n9\n8\n7\n6\n5\n4\n3\n2\n1\n"),
        ("sort.asm", "-53\n-4\n0\n2\n9\n9\n15\n26\n31\n"),
        ("vector-search.asm", "2 130\n"),
    ];
    let names = fs::read_dir(EXAMPLES).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> =
        names.filter(|name| name.as_encoded_bytes().ends_with(b".asm")).collect();
    names.sort();
    assert_eq!(names, results.map(|(name, _)| name));

    let (folder, readme) = (Folder::with(""), source("README.md"));
    std::os::unix::fs::symlink(EXAMPLES, folder.path("examples")).unwrap();
    for (name, result) in results {
        let command = readme.split('`').find(|it| it.contains(&format!("run examples/{name}")));
        let printed = folder.ok(&command.unwrap().replace("\\|", "|"));
        let is_json = result.starts_with('{');
        assert_eq!(if is_json { &printed[..result.len()] } else { &printed }, result);
    }
}

#[test]
fn the_routines_take_their_smallest_arguments() {
    let folder = Folder::with(source("fibonacci.asm"));
    assert_eq!(folder.ok("for n in 0 1 2; do echo $n | flux-vm run -q p.asm; done"), "0\n1\n1\n");
    let folder = Folder::with(source("factorial.asm"));
    assert!(folder.ok("flux-vm run p.asm --set A0=0 --json").contains("[0,0,0,0,0,0,0,0,1,"));
}

#[test]
fn the_sort_and_the_search_take_other_tables() {
    let sorted = |table| with_table("sort.asm", "table", table).stdout;
    assert_eq!(sorted(""), "");
    assert_eq!(sorted(".word 0x7FFFFFFF, 1, -0x80000000"), "-2147483648\n1\n2147483647\n");
    let rows = ".byte 200, 120, 10, 43; .align 256; .byte 0; .align 256";
    assert_eq!(with_table("vector-search.asm", "rows", rows).stdout, "0 9\n");
}

#[test]
fn the_ram_machine_runs_each_instruction() {
    for (rows, expected) in [
        ("STP 0 0 / PRT 0 0", ""),
        ("NOP -1 999 / PRT 511 0 / STP -1 999", "0"),
        ("SET 511 -100000 / SET 0 3 / ADD 511 0 / PRT 511 0 / PRT 0 0 / STP 0 0", "-999973"),
        ("SET 5 21 / ADD 5 5 / PRT 5 0 / STP 0 0", "42"),
        ("SET 0 'é' / ASC 0 0 / STP 0 0", "é"),
        ("SET 0 -1 / SET 1 4 / BNZ 0 1 / PRT 0 0 / PRT 1 0 / STP 0 0", "4"),
        ("SET 1 99 / BNZ 0 1 / PRT 1 0 / STP 0 0", "99"),
    ] {
        let Outcome { status, stdout, stderr } = ram_machine(rows);
        assert_eq!((status, &*stdout, &*stderr), (0, expected, ""), "{rows}");
    }
}

#[test]
fn the_ram_machine_panics_on_a_line_that_names_the_cause() {
    let branch = |target: i32| format!("SET 0 1 / SET 1 {target} / BNZ 0 1 / STP 0 0");
    // The last of each would wrap to a valid offset if it were multiplied before it is checked.
    let rows = ["".into(), "NOP 0 0".into(), branch(4), branch(-1), branch(0x4000_0003)];
    let forms = ["SET _ 0", "ADD _ 0", "ADD 0 _", "PRT _ 0", "ASC _ 0", "BNZ _ 0", "BNZ 0 _"];
    let cells = ["512", "-1", "0x40000000"].map(|cell| forms.map(|it| it.replace('_', cell)));
    for (cause, tables) in [
        ("no_such_row", &rows[..]),
        ("no_such_cell", cells.as_flattened()),
        ("no_such_operation", &["7 0 0".into(), "-1 0 0".into()]),
        ("ragged_table", &["NOP 0 0 / STP".into()]),
    ] {
        for table in tables {
            let Outcome { status, stderr, .. } = ram_machine(table);
            assert_eq!(status, 1, "{table}");
            assert!(stderr.starts_with("FLUX Error: Panic\n"), "{table}: {stderr}");
            assert!(stderr.contains(cause), "{table}: {stderr}");
        }
    }
}
