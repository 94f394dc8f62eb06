//! Instructions that compute, and what the compiler concludes about their results.

use flux_vm_core::isa::{File, Opcode, Operand};

use super::*;

/// Instructions on registers alone, with operands apart, shared and constant.
#[test]
fn each_instruction_on_each_register() {
    const DISTANCES: [[usize; 3]; 6] =
        [[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1], [0, 1, 2], [0, 6, 11]];
    const CONSTANTS: [i32; 7] = [0xFF, 0xFFFF, -1, 5, 8, -7, 1 << 27];
    for definition in Opcode::ALL.iter().map(|opcode| opcode.definition()) {
        let file = |operand: &Operand| match *operand {
            Operand::Register(file @ (File::Integer | File::Float), _) => Some(file),
            _ => None,
        };
        let operands = definition.operands.iter().filter(|it| **it != Operand::Ignored);
        let files = operands.map(file).collect::<Option<Vec<_>>>();
        let Some(files) = files.filter(|files| files.len() >= 2) else { continue };
        let variants = if files[1..] == [File::Integer; 2] { 3 } else { 1 };
        let case = |(number, [first, distances, constant]): (usize, [usize; 3])| {
            let registers = DISTANCES[distances].map(|distance| (first + distance) % 16);
            let spare = (first + if first + 3 == FL.into() { 4 } else { 3 }) % 16;
            let (mut before, mut after) = (String::new(), keep(&registers, spare));
            for (index, (file, register)) in files.iter().zip(registers).enumerate() {
                let input = (3 * number + index) % INPUT_COUNT;
                if *file == File::Float {
                    let address = INPUTS + 4 * input;
                    before +=
                        &format!("IMov R{spare}, {address}\nFLoad R{register}, R{spare}, 0\n");
                    after += &format!("FStore R{register}, R{spare}, {}\n", 16 + 4 * index);
                } else if index == constant && index > 0 {
                    before += &format!("IMov R{register}, {}\n", CONSTANTS[number % 7]);
                } else {
                    before += &unknown(register, input);
                }
            }
            let names = registers.map(|register| format!("R{register}"));
            format!("{before}{} {}\n{after}", definition.mnemonic, names[..files.len()].join(", "))
        };
        let cases = combinations([16, DISTANCES.len(), variants]).enumerate().map(case);
        compare_cases(&Vec::from_iter(cases), 8);
    }
}

#[test]
fn rotations_and_what_only_looks_like_one() {
    let case = |(number, [first, second, joined, order, flaw]): (usize, [usize; 5])| {
        let registers @ [source, .., copy, spare] = registers_for::<6>(number);
        let [first, second, joined] = [first, second, joined].map(|role| registers[role]);
        let mut shifts = if order % 2 == 0 { ["IShl", "IShrU"] } else { ["IShrU", "BShl"] };
        let [x, y] = if order < 2 { [first, second] } else { [second, first] };
        let join = ["IOr", "BOr", "IXor", "BXor", "IAdd"][number / 3 % 5];
        let by = [1, 5, 8, 16, 24, 31, 32][number % 7];
        let (mut rest, mut between, mut again) = (32 - by, String::new(), source);
        match flaw {
            0 => {}
            1 => again = copy,
            2 => rest += 1,
            3 => between = format!("IInc R{source}, 1\n"),
            4 => between = format!("IInc R{first}, 1\n"),
            5 => between = unknown(first, number + 1),
            _ => shifts[1 - order % 2] = "IShr",
        }
        format!(
            "{}IMov R{copy}, R{source}\nIMov R{spare}, {by}\n{} R{first}, R{source}, R{spare}
             {between}IMov R{spare}, {rest}\n{} R{second}, R{again}, R{spare}
             {join} R{joined}, R{x}, R{y}\n{}",
            unknown(source, number),
            shifts[0],
            shifts[1],
            keep(&registers[..5], spare),
        )
    };
    compare_cases(&Vec::from_iter(combinations([2, 3, 4, 4, 7]).enumerate().map(case)), 8);
}

/// A range that is too narrow would drop a bounds check. It shows here as a comparison that the
/// compiler decides wrongly.
#[test]
fn results_at_the_ends_of_their_ranges() {
    let operand = |kind: usize, register: usize, input: usize| match kind {
        0 => small("IShr", register, input, 3),
        1 => small("IShrU", register, input, 3),
        2 => small("IShrU", register, input, 3) + &format!("IInc R{register}, 1\n"),
        _ => format!("IMov R{register}, {}\n", kind - 1),
    };
    let compare =
        |bound| format!("IMov R3, {bound}\nICmpLt R3, R2, R3\nStore8 R3, R4, {bound} + 8\n");
    let comparisons = format!("IMov R4, @\n{}", String::from_iter((-6..10).map(compare)));
    let mut cases = Vec::new();
    for [a, b] in combinations([5, 5]) {
        let operands = operand(a, 0, cases.len()) + &operand(b, 1, cases.len() + 1);
        let names = "IAdd ISub IMul IAnd IOr IXor IMin IMax IShl IShr IShrU IDiv IMod".split(' ');
        for name in names.filter(|&name| b >= 2 || !matches!(name, "IDiv" | "IMod")) {
            cases.push(format!("{operands}{name} R2, R0, R1\n{comparisons}"));
        }
        for [jump, kept] in combinations([2, 2]) {
            let (jump, label) = (["JumpIf", "JumpIfNot"][jump], cases.len());
            cases.push(format!(
                "{operands}ICmpLt R3, R0, R1\n{jump} R3, past{label}
                 IMov R2, R{kept}\n{comparisons}past{label}: Nop\n"
            ));
        }
    }
    compare_cases(&cases, 48);
}
