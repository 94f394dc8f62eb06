//! How `constraint` reads data as people save it, and what it will not guess.

use insta::assert_snapshot;
use serde_json::Value;

use crate::constraint::with_examples;
use crate::support::Folder;

const CLEAN: &str = "age,note,amount\n34,café,250\n17,b,90\n51,c,12000\n";
const YOUNG: &str = "age (17) is below the minimum 18";
const LARGE: &str = "amount (12000) is not less than 10000";
const UNCLOSED: &str = "a quote is not closed";

/// The number of rows, and each failure's line and reason.
fn check(folder: &Folder, data: impl AsRef<[u8]>) -> (u64, Vec<(u64, String)>) {
    folder.write("data", data);
    let outcome = folder.sh("flux-vm constraint r.rule data --json");
    let object: Value = serde_json::from_str(&outcome.stdout).unwrap();
    let pair = |it: &Value| (it["line"].as_u64().unwrap(), it["reason"].as_str().unwrap().into());
    let failures = Vec::from_iter(object["failures"].as_array().unwrap().iter().map(pair));
    let notes = ["lines_above_header", "empty_rows", "split_numbers"];
    let notes = notes.iter().filter_map(|key| object.get(key));
    let remarks = outcome.stderr.lines().count();
    assert_eq!((outcome.status, remarks), ((!failures.is_empty()).into(), notes.count()));
    (object["rows"].as_u64().unwrap(), failures)
}

#[track_caller]
fn expect(folder: &Folder, data: impl AsRef<[u8]>, rows: u64, failures: &[(u64, &str)]) {
    let failures = failures.iter().map(|&(line, reason)| (line, reason.into())).collect();
    let head = data.as_ref()[..data.as_ref().len().min(200)].escape_ascii();
    assert_eq!(check(folder, &data), (rows, failures), "{head}");
}

/// With each line end, in each encoding.
fn savings(text: &str) -> impl Iterator<Item = Vec<u8>> {
    ["\n", "\r\n", "\r"].into_iter().flat_map(|end| {
        let text = text.replace('\n', end);
        let marked = format!("\u{FEFF}{text}");
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
            Vec::from_iter(text.encode_utf16().flat_map(order))
        };
        [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            utf16(&text, u16::to_be_bytes),
            encoding_rs::WINDOWS_1252.encode(&text).0.into(),
            marked.into(),
            text.into(),
        ]
    })
}

#[test]
fn files_as_people_save_them_give_the_clean_result() {
    let folder = with_examples();
    let objects = r#"{"age":34,"note":{"age":"café"},"amount":2.5e2}

        {"AMOUNT": 90.000, "Age": "17"}
        {"\u0061ge":51,"amount":"\u00312000"}"#;
    let forms = [
        (CLEAN.into(), [3, 4]),
        (CLEAN.replace(',', ";").replace("0\n", "0,00\n"), [3, 4]),
        (CLEAN.replace(',', "\t"), [3, 4]),
        (CLEAN.replace(',', " |\u{A0}"), [3, 4]),
        (CLEAN.replace('\n', ",\n").to_uppercase(), [3, 4]),
        (CLEAN.replacen('\n', ",,\n", 1).replace("0\n", "0.0\n") + "\x1A", [3, 4]),
        (format!("\"{}\"", CLEAN.trim().replace(',', "\" , \"").replace('\n', "\"\n\"")), [3, 4]),
        (CLEAN.replace("café", " \"a, \"\"b\"\"\n\nc\"").replace(",b,", ",\"x\ny\","), [5, 7]),
        (CLEAN.replace("note", "\"long\nnote\"").replace(",b,", ",\"B\" 5\","), [4, 5]),
        (format!("\"Orders; by age\nsep=,\n\n{CLEAN}"), [6, 7]),
        (CLEAN.replace("\n1", "\n\n \n,,\n\"\",\"\",\"\"\n1") + ",,,,\n\n", [7, 8]),
        (objects.into(), [3, 4]),
    ];
    for (text, [young, large]) in forms {
        for bytes in savings(&text) {
            expect(&folder, bytes, 3, &[(young, YOUNG), (large, LARGE)]);
        }
    }
}

#[test]
fn lines_stay_true_wherever_a_read_ends() {
    let folder = with_examples();
    // A row has 17 bytes in UTF-8 with CRLF, so the reads end at every place within one.
    let text = format!("age,note,amount\n{}17,b,1", "20,\"a\né\",123\n".repeat(300_000));
    for bytes in savings(&text).skip(7).take(7).step_by(3) {
        expect(&folder, bytes, 300_001, &[(600_002, YOUNG)]);
    }
}

#[test]
fn many_failures_keep_their_order_and_their_values() {
    let row = |line: u64| match line {
        _ if line.is_multiple_of(20_011) => (",1".into(), Some("the column `age` is empty".into())),
        _ if line.is_multiple_of(3) => ("20,1".into(), None),
        _ => (format!("-{line},1"), Some(format!("age (-{line}) is below the minimum 18"))),
    };
    let text = String::from_iter((2..60_002).map(|line| row(line).0 + "\n"));
    let failures = (2..60_002).filter_map(|line| Some((line, row(line).1?))).collect();
    assert!(check(&with_examples(), format!("age,amount\n{text}")) == (60_000, failures));
}

#[test]
fn names_are_found_in_any_code_page_and_case() {
    let folder = Folder::with("");
    folder.write("r.rule", ".inputs сумма, a, A\nLT");
    let header = encoding_rs::WINDOWS_1251.encode("A;СУММА;a\n2;0;1\n1;0;2").0;
    expect(&folder, header, 2, &[(3, "a (2) is not less than A (1)")]);
}

#[test]
fn full_width_digits_are_digits() {
    expect(
        &with_examples(),
        "age,amount\n１７,－９０\n３４,１２０００",
        2,
        &[(2, YOUNG), (3, LARGE)],
    );
}

#[test]
fn a_bad_row_takes_no_other_with_it() {
    let folder = with_examples();
    let giant = "x".repeat(5 << 20);
    let wide = "the row has 4 cells, but the header has 3; \
                a comma within a cell, as in `1,234`, splits it";
    let rows = [
        ("20,1,\"open", UNCLOSED),
        ("\"20,1,a", UNCLOSED),
        ("20,1,234,", wide),
        ("20,1", "the row has 2 cells, but the header has 3"),
        ("20,\"1\"2,a", "the column `amount` is not a number: `\"1\"2`"),
        (&format!("20,1,{giant}"), "the line is longer than 4 MiB"),
    ];
    for (row, reason) in rows {
        for note in ["a", "\"a\"", "6\" wide"] {
            let text = format!("age,amount,note\n{row}\n17,1,a\n20,12000,{note}\n");
            expect(&folder, text, 3, &[(2, reason), (3, YOUNG), (4, LARGE)]);
        }
        expect(&folder, format!("age,amount,note\n{row}"), 1, &[(2, reason)]);
    }
    let text = "age,amount,note\n20,1,\"open\n17,1,a\n,1,6\"";
    expect(&folder, text, 1, &[]);
    let text = format!("age,amount\n\"20,1\n{}17,1", "20,1\n".repeat(1_000_000));
    expect(&folder, text, 1_000_002, &[(2, UNCLOSED), (1_000_003, YOUNG)]);
    let text = format!("{{\"a\":\"{giant}\"}}\n{{\"age\":17,\"amount\":1}}");
    expect(&folder, text, 2, &[(1, "the line is longer than 4 MiB"), (2, YOUNG)]);
}

#[test]
fn a_nameless_column_hides_no_split_number() {
    let folder = with_examples();
    let split = "the row has a value in a column with no name, so a comma may have split a number, \
                 as in `1,234`; name the column if it is meant";
    for text in [
        "age,amount,\n20,12,500",
        "age,amount,,\n20, -12,500.00 ",
        "amount,age,\n12,500,20",
        "age,amount,note,\n20,12,500,a",
        "id,age,amount,\n1,234,20,90",
    ] {
        folder.write("data", text);
        let outcome = folder.sh("flux-vm constraint r.rule data");
        assert_eq!(outcome.stderr, format!("Warning: data:2: {split}\n"), "{text}");
    }
    for text in [
        "age,amount,\n20,120,a note",
        "age,amount,\n20,120,",
        "age,amount,\n20,1200,500",
        "age;amount;\n20;12;500",
        "age,amount,extra\n20,12,500",
    ] {
        expect(&folder, text, 1, &[]);
    }
    expect(&folder, "age,amount,\n17,120,a note", 1, &[(2, YOUNG)]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_giant_line_needs_little_memory() {
    let line = "{ echo age,amount; head -c 200000000 /dev/zero; echo; echo 20,1; } \
                | { ulimit -d 51200; flux-vm constraint r.rule - -q; }";
    assert_eq!(with_examples().sh(line).stdout, "<stdin>: 2 rows checked, 1 failed\n");
}

#[test]
fn a_cell_is_read_exactly_or_not_at_all() {
    let folder = Folder::with("");
    // The rule fails every row, so that its reason shows the value that was read.
    folder.write("n.rule", ".inputs n\nPUSH 99\nEQ");
    folder.write("b.rule", format!(".inputs b:bytes\nVERIFY_HASH {}", "0".repeat(64)));
    let numbers = "12.0 1e3 1200E-2 -0 0.000 1.000 12.5 1e-400 0e99999 1e99999 1.23457E+11 \
        9007199254740993 9007199254740991.0 9007199254740993.0 12.0000000000000000001 \
        9223372036854775807 9223372036854775808 -9223372036854775808 -9223372036854775809 \
        \"\" \"12\" \"1,234\" true null [12]";
    let others = "+7 007 −5 12,0 12. 1,234 1.234 1,234,567 1'234 1234.000 - . 1e e3 --1 0x10 NaN";
    let cells = Vec::from_iter(numbers.split(' ').chain(others.split(' ')));
    folder.write("n.csv", format!("n\n{}", cells.join("\n")));
    let objects = String::from_iter(numbers.split(' ').map(|it| format!("{{\"n\":{it}}}\n")));
    folder.write("n.jsonl", objects + "{}\n{\"n\":1,\"N\":1}\n{\"n\":1\n{\"n\":1}{\"n\":2}\n[1]");
    folder.write("b.csv", "b\n616263\n 0X616263 \n0x\n\"\"\n616\n61zz");
    folder.write("b.jsonl", "{\"b\":\"616263\"}\n{\"b\":616263}");
    let lines = [
        "flux-vm constraint n.rule n.csv",
        "flux-vm constraint n.rule n.jsonl",
        "flux-vm constraint b.rule b.csv",
        "flux-vm constraint b.rule b.jsonl",
    ];
    assert_snapshot!(folder.transcript(&lines));
}
