//! Keeps the manual true: its assembly assembles, and what it generates or quotes is current.

use std::fmt::Write;
use std::path::PathBuf;

use flux_vm_core::isa::{Opcode, Operand};
use flux_vm_core::{ErrorCode, Program, constraint, disassemble};

const INTRODUCTION: &str = "\
# Instructions

<!-- Generated from core/src/flux/isa/table.rs by `UPDATE_DOCS=1 cargo test --test docs`. -->

Each instruction costs one cycle. [The machine](machine.md) explains flags, faults and budgets, and
[the assembly language](assembly.md) how operands are written.

- `Rd`, `Fd` or `Vd` is the register that is written; `a` and `b` mark those that are read, in order.
- An instruction's bytes are its opcode, then its operands in the order shown, little-endian. A register,
  `agent`, `channel` or `level` takes one byte, `i32` and `f32` four, and the others two.
- In the encoding, `_` is a byte that is ignored, and `02` one that is written as 2 and ignored when run.
- `target` is signed and counts from the instruction's own address. `address`, `offset` and `size` are unsigned.
- In an instruction whose name ends in `Long`, `target` or `address` takes four bytes and is signed. The assembler
  [chooses these forms by itself](assembly.md#large-programs) for a label that the short form cannot reach.
- Flags are those that the instruction computes. Computing any clears the rest of `FL`.
";

/// Each group's first opcode.
const GROUPS: [(Opcode, &str); 11] = [
    (Opcode::Halt, "Control"),
    (Opcode::Push, "Stack"),
    (Opcode::IMov, "Integers"),
    (Opcode::FMov, "Floats"),
    (Opcode::IToF, "Conversions"),
    (Opcode::Load8, "Memory"),
    (Opcode::ASend, "Agents"),
    (Opcode::Cast, "Types"),
    (Opcode::BAnd, "Bits"),
    (Opcode::VLoad, "Vectors"),
    (Opcode::JumpLong, "Long jumps and calls"),
];

fn in_repository(path: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "..", path].iter().collect()
}

fn read(path: &str) -> String {
    std::fs::read_to_string(in_repository(path)).unwrap().replace("\r\n", "\n")
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

fn encoding(opcode: Opcode) -> String {
    let syntax = opcode.syntax();
    let mut names =
        syntax.split(|it: char| !it.is_alphanumeric()).filter(|it| !it.is_empty()).skip(1);
    let operands = opcode.definition().operands.iter().map(|operand| match operand {
        Operand::Ignored => "_",
        Operand::Length => "02",
        _ => names.next().unwrap(),
    });
    operands.fold(format!("{:02X}", opcode as u8), |bytes, name| bytes + " " + name)
}

fn instruction_reference() -> String {
    let added = Opcode::ALL.iter().filter(|opcode| opcode.is_extension()).count();
    let original = Opcode::ALL.len() - added;
    let mut page = format!(
        "{INTRODUCTION}- † marks the {added} instructions that this project adds to the {original} of FLUX v3.0.\n"
    );
    for &opcode in Opcode::ALL {
        if let Some((_, title)) = GROUPS.iter().find(|(first, _)| *first == opcode) {
            let head = "| Encoding | Assembly | Size | Effect | Flags |\n|---|---|---|---|---|";
            writeln!(page, "\n## {title}\n\n{head}").unwrap();
        }
        let (bytes, syntax, size) = (encoding(opcode), opcode.syntax(), opcode.size());
        let (effect, flags) = (opcode.definition().summary, opcode.definition().flags);
        let mark = if opcode.is_extension() { " †" } else { "" };
        writeln!(page, "| `{bytes}` | `{syntax}`{mark} | {size} | {effect} | {flags} |").unwrap();
    }
    page
}

fn assert_current(path: &str, page: &str) {
    if std::env::var_os("UPDATE_DOCS").is_some_and(|value| value == "1") {
        std::fs::write(in_repository(path), page).unwrap();
    }
    assert!(read(path) == page, "{path} is stale: run `UPDATE_DOCS=1 cargo test --test docs`");
}

#[test]
fn the_instruction_reference_is_current() {
    assert_current("docs/instructions.md", &instruction_reference());
}

#[test]
fn the_manual_of_constraints_has_the_examples_and_the_current_opcodes() {
    let (path, last_line) = ("docs/constraints.md", "The top of the stack is on the right.\n");
    let page = read(path);
    let examples = ["order-limit", "time-window", "signed-token"];
    assert_eq!(
        blocks(&page, "rule"),
        examples.map(|it| read(&format!("examples/constraints/{it}.rule")))
    );
    for source in blocks(&page, "rule") {
        assert_eq!(constraint::Constraint::compile(source).unwrap().warnings(), []);
    }
    let (prose, _) = page.split_once(last_line).unwrap();
    assert_current(path, &format!("{prose}{last_line}{}", constraint::opcode_reference()));
}

#[test]
fn every_program_in_the_manual_assembles_without_warnings() {
    let entries = ["", "docs"].map(|folder| std::fs::read_dir(in_repository(folder)).unwrap());
    let paths = entries.into_iter().flatten().map(|entry| entry.unwrap().path());
    let mut count = 0;
    for path in paths.filter(|path| path.extension().is_some_and(|it| it == "md")) {
        let name = path.to_str().unwrap();
        for source in blocks(&read(name), "asm") {
            let program = Program::from_reader(name, source.as_bytes());
            assert_eq!(program.unwrap_or_else(|error| panic!("{error}")).warnings(), []);
            count += 1;
        }
    }
    assert!(count > 0);
}

#[test]
fn the_manual_quotes_a_real_listing_and_a_real_error() {
    let page = read("docs/assembly.md");
    let first = Program::from_source(blocks(&page, "asm")[0].as_bytes()).unwrap();
    let error =
        Program::from_reader("sum.asm", &b"loop: IDec R0, 1\nJumpIf R0, lop"[..]).unwrap_err();
    for output in [disassemble(first.code()).unwrap(), error.to_string()] {
        assert!(blocks(&page, "text").contains(&format!("{output}\n").as_str()), "{output}");
    }
}

#[test]
fn the_table_of_errors_has_each_code_and_no_other() {
    let page = read("docs/machine.md");
    let section = page.split("\n## ").find(|it| it.starts_with("Errors\n")).unwrap();
    let rows = section.lines().filter(|line| line.starts_with('|')).skip(2);
    let listed: Vec<_> =
        rows.map(|row| row.split('|').skip(1).take(2).collect::<String>()).collect();
    let codes = ErrorCode::ALL.iter().map(|code| format!(" {}  `{}` ", code.number(), code.name()));
    assert_eq!(listed, codes.collect::<Vec<_>>());
}
