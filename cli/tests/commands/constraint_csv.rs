//! Valid CSV is read as it is written, and nothing in it is passed over without a word.

use std::fmt::Write;

use fastrand::Rng;
use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::constraint::with_examples;
use crate::support::Folder;

/// Pieces of cells that could pass for separators, rows, headers or JSON.
const PIECES: [&str; 20] = [
    "\"",
    "\"\"",
    ",",
    ";",
    "\t",
    "|",
    "\r",
    "\n",
    "\r\n",
    " ",
    "a",
    "é",
    "#",
    "{}",
    "[",
    "17",
    "20,1,1",
    "\n20,1\n",
    "\nage,amount\n",
    ";age;amount;",
];

/// A CSV file, with what the order limit should make of it.
#[derive(Default)]
struct Table {
    text: String,
    lines: usize,
    rows: usize,
    /// Each failure's line, row and reason.
    failures: Vec<Value>,
}

impl Table {
    fn random(rng: &mut Rng, size: usize) -> Self {
        let mut names = vec!["age".to_owned(), "amount".to_owned()];
        names.extend((0..rng.usize(..4)).map(|_| awkward(rng) + "x"));
        rng.shuffle(&mut names);
        let (mut table, end) = (Self::default(), ["\n", "\r\n"][rng.usize(..2)]);
        table.add(rng, &names, end);
        while table.text.len() < size || table.rows == 0 {
            let (age, amount) = (rng.i64(10..60), rng.i64(-100..12_000));
            let cell = |name: &String| match &**name {
                "age" => age.to_string(),
                "amount" => amount.to_string(),
                _ => awkward(rng),
            };
            let cells = Vec::from_iter(names.iter().map(cell));
            table.rows += 1;
            let reason = match (age, amount) {
                (..18, _) => Some(format!("age ({age}) is below the minimum 18")),
                (_, 10_000..) => Some(format!("amount ({amount}) is not less than 10000")),
                _ => None,
            };
            table.failures.extend(reason.map(|it| json!([table.lines + 1, table.rows, it])));
            table.add(rng, &cells, end);
        }
        if rng.bool() {
            table.text.truncate(table.text.len() - end.len());
        }
        table
    }

    fn add(&mut self, rng: &mut Rng, cells: &[String], end: &str) {
        let written =
            |cell: &String| match cell.contains([',', '"', '\r', '\n']) || rng.u8(..4) == 0 {
                true => format!("\"{}\"", cell.replace('"', "\"\"")),
                false => cell.clone(),
            };
        let record = Vec::from_iter(cells.iter().map(written)).join(",");
        self.lines += record.replace("\r\n", "\n").split(['\r', '\n']).count();
        write!(self.text, "{record}{end}").unwrap();
    }
}

fn awkward(rng: &mut Rng) -> String {
    (0..rng.usize(..6)).map(|_| PIECES[rng.usize(..PIECES.len())]).collect()
}

#[test]
fn random_valid_csv_gives_the_verdicts_of_its_cells() {
    let scale = std::env::var("FLUX_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let folder = with_examples();
    for seed in 0..120_u64 * scale {
        let mut rng = Rng::with_seed(seed);
        // A file is read 256 KiB at a time, and the pipe from `dd` a few bytes at a time.
        let (size, line) = match seed % 30 {
            0 => (600_000, "flux-vm constraint r.rule data --json"),
            1..6 => (2000, "dd if=data bs=3 2> /dev/null | flux-vm constraint r.rule - --json"),
            _ => (rng.usize(..400), "flux-vm constraint r.rule data --json"),
        };
        let table = Table::random(&mut rng, size);
        folder.write("data", &table.text);
        let outcome = folder.sh(line);
        let object: Value = outcome.stdout.parse().unwrap();
        let failures = object["failures"].as_array().unwrap().iter();
        let failures = failures.map(|it| json!([it["line"], it["row"], it["reason"]]));
        assert!(
            outcome.stderr.is_empty()
                && object["rows"] == table.rows
                && failures.eq(table.failures),
            "seed {seed}: {:.600}\n{:.600}{}",
            format!("{:?}", table.text),
            outcome.stdout,
            outcome.stderr
        );
    }
}

/// What each file gives for a rule that `discount` is not negative.
fn transcript(cases: &[(&str, &str)]) -> String {
    let folder = Folder::with("");
    folder.write("r.rule", ".inputs discount\nPUSH 0\nGTE");
    let line = |(data, options): &(&str, &str)| {
        let data = data.replace('\n', "\\n");
        format!("printf '{data}' | flux-vm constraint r.rule - {options}").trim_end().to_owned()
    };
    let lines = Vec::from_iter(cases.iter().map(line));
    folder.transcript(&Vec::from_iter(lines.iter().map(String::as_str)))
}

#[test]
fn a_row_is_never_taken_for_the_header() {
    let folder = Folder::with("");
    folder.write("r.rule", ".inputs discount\nPUSH 0\nGTE");
    for data in [
        "type,value\nsale,-5\nrefund,-7\ndiscount,3\n",
        "type,value\ndiscount,x\n5,y\n",
        "type;value\nsale;a\ndiscount;b\n5;c\n",
        ",a,b\ndiscount,x,y\n5,x,y\n",
        "type,value\nsale,a\n\ndiscount,3\n5,4\n",
        "type,value\nsale,a\n\ndiscount,b\n",
        "type,value\ndiscount,3,more\n5,4,more\n",
        "type,value\nsale,9\n\ndiscount,x\n5,y\n",
        "type,value\n\ndiscount,3\n5,4\n",
        "field,type,\nid,int,\ndiscount,int,cents\n5,5,5\n",
        "type,,\ndiscount,x,y\n",
        "#,type\na,discount\nb,5\n",
        "# of items,type\nfew,discount\nmany,5\n",
        "type\nsale\ndiscount\n5\n",
        "type|kind\ndiscount\n5\n",
        "note,value\nsee;discount;x,y\na;5;b,c\n",
        "note,value\n\"a\ndiscount\n5\n\",1\n",
        "id,\"a;discount;b\"\n1,\"2;3;4\"\n",
    ] {
        folder.write("data", data);
        let outcome = folder.sh("flux-vm constraint r.rule data");
        let cause = "FLUX Error: data:1: the header has no column `discount`";
        assert!(outcome.status == 1 && outcome.stderr.starts_with(cause), "{data}{outcome:?}");
        assert_eq!(outcome.stdout, "", "{data}");
    }
}

#[test]
fn the_rows_under_a_misspelt_header_are_not_skipped_for_a_later_header() {
    let folder = Folder::with("amount,discnt\n5,9\n\nid,amount,discount\n1,5,1\n");
    folder.write("r.rule", ".inputs amount, discount\nGT");
    let outcome = folder.sh("flux-vm constraint r.rule p.asm");
    assert!(outcome.status == 1 && outcome.stderr.contains("no column `discount`"), "{outcome:?}");
}

#[test]
fn titles_and_notes_are_not_taken_for_a_table() {
    for above in [
        "Orders,,\n",
        "Exported by X, Inc.\n\n",
        "# one, two, three\n",
        "Account,12\nDiscount,3\n\n",
        "Account,a,\nMade,today,\n,,\n",
    ] {
        let year = if above.starts_with(['O', 'E']) { "2024" } else { "note" };
        let folder = Folder::with(format!("{above}id,discount,{year}\n1,5,3\n"));
        folder.write("r.rule", ".inputs discount, id\nGT");
        let outcome = folder.sh("flux-vm constraint r.rule p.asm");
        assert_eq!(outcome.stdout, "p.asm: 1 row checked, 0 failed\n", "{above}{outcome:?}");
    }
}

#[test]
fn what_is_skipped_is_reported() {
    let printed = transcript(&[
        ("Sales\nid,discount\n1,-2\n", ""),
        ("Sales,,\nMade:,2024-01-01,\n,,\nid,discount,note\n1,2,\n,,\n\n,,\n", ""),
        ("Made,2024-01-01\n\nid,discount\n1,2\n,\n", "--json"),
        ("discount,\n12,500\n", "--json"),
        ("sep=;\nid;discount\n1;2\n", "--quiet"),
        ("# sales\ndiscount\n2\n", ""),
        ("Sales\n\ndiscount\n1\n\n2\n", ""),
        ("Made,2024-01-01\nid,discount\n1,-2\n", ""),
        ("Made,2024-01-01\nid,discount\n1,-2\n", "--header-line 2"),
        ("Made,2024-01-01\nid,discount\n1,-2\n", "--header-line 3"),
        ("id,discount\n", "--header-line 9"),
        ("id,discount\n1,\"2\n3,4\",5\n6,-7\n", ""),
    ]);
    assert_snapshot!(printed);
}

#[test]
fn a_quoted_cell_of_any_size_makes_no_rows() {
    let folder = with_examples();
    let lines = "20,1,a\n".repeat(700_000);
    let young = "row 2: age (17) is below the minimum 18 (rule line 8)\n";
    for first_line in [String::new(), "x".repeat(5 << 20)] {
        folder.write("d", format!("age,amount,note\n20,1,\"{first_line}{lines}\"\"\"\n17,1,a"));
        for (line, name) in [("d", "d"), ("- < d", "<stdin>")] {
            assert_eq!(
                folder.sh(&format!("flux-vm constraint r.rule {line}")).stdout,
                format!(
                    "{name}:2: row 1: the row, which ends on line 700002, is longer than 4 MiB\n\
                     {name}:700003: {young}{name}: 2 rows checked, 2 failed\n"
                )
            );
        }
    }
    folder.write("d", format!("age,amount,note\n20,1,\"{lines}17,1,a"));
    assert_eq!(
        folder.sh("cat d | flux-vm constraint r.rule -").stdout,
        "<stdin>:2: row 1: a quote is not closed within 4 MiB, so the lines up to 700002 were not \
         checked\n<stdin>: 1 row checked, 1 failed\n"
    );
}

#[test]
fn true_and_false_are_1_and_0() {
    let folder = Folder::with("");
    folder.write("r.rule", ".inputs paid, expected\nEQ");
    folder.write("d.csv", "paid,expected\nTRUE,1\ntrue,1\n\" True\",1\nFALSE,0\nfalse,0\nfAlSe,0");
    let values = [("true", 1), ("false", 0), ("\"TRUE\"", 1), ("\"False\"", 0)];
    let objects = values.map(|(paid, value)| format!("{{\"paid\":{paid},\"expected\":{value}}}\n"));
    folder.write("d.jsonl", objects.concat());
    assert_eq!(folder.ok("flux-vm constraint r.rule d.csv"), "d.csv: 6 rows checked, 0 failed\n");
    assert_eq!(
        folder.ok("flux-vm constraint r.rule d.jsonl"),
        "d.jsonl: 4 rows checked, 0 failed\n"
    );
}
