//! Each computing instruction in compiled code, on edge operands that are loaded at run time and so
//! cannot be folded, and with each operand a constant in turn.

use flux_vm_core::State;
use flux_vm_core::isa::{File, Opcode, Operand};

use super::compare::Twins;

const MIN: i32 = i32::MIN;
const MAX: i32 = i32::MAX;
const INTEGERS: [i32; 20] = [
    0, 1, -1, 2, -2, 3, 5, 9, 31, 32, 33, 258, 259, 46341, 65536, -65536, 0x100_0001, MAX, MIN,
    -MAX,
];

fn floats() -> Vec<i32> {
    let magnitudes = [
        0.0,
        1e-45,
        0.5f32.next_down(),
        0.5,
        1.0,
        2.5,
        90.0,
        8_388_607.5,
        8_388_609.0,
        2_147_483_648f32.next_down(),
        2_147_483_648.0,
        f32::MAX,
        f32::INFINITY,
    ];
    let numbers = magnitudes.into_iter().flat_map(|number| [number, -number]).map(f32::to_bits);
    numbers.chain([0x7FC0_0000, 0xFFC1_2345, 0x7F80_0001]).map(u32::cast_signed).collect()
}

/// Runs `body` with `R6` at each row in turn. It pushes its results, so memory keeps them all. The
/// flags that it ends with cross the loop's head, where compiled code no longer knows their recipe.
fn sweep(body: &str, rows: &[Vec<i32>]) {
    let (stride, padding) = (4 * rows[0].len(), "Nop\n".repeat(16));
    let table: String = rows.iter().flatten().map(|word| format!(".word {word}\n")).collect();
    let size = (4 * body.lines().count() + stride + 8) * rows.len() + 4096;
    let twins = Twins::warm(
        &format!(
            "Jump start\nis_last: .byte 0\nstart: IMov R6, rows\nIMov R7, end\nIMov SP, {size}
             next: Push FL\n{padding}{body}
             LoadAddr R6, R6, {stride}\nICmpLt A0, R6, R7\nJumpIf A0, next
             Load8 A0, TP, is_last\nJumpIfNot A0, start\nHalt\nrows: {table}end:"
        ),
        size.try_into().unwrap(),
    );
    twins.each(|vm| vm.set_pc(0).and_then(|()| vm.write_memory(4, &[1]))).unwrap();
    let share = twins.compiled_share(|| assert!(!twins.run_to(i64::MAX)));
    assert_eq!(twins.vms[0].state(), Ok(State::Halted), "{body}");
    assert!(share >= 80, "{share}% was compiled of\n{body}");
}

fn pairs(values: &[i32]) -> Vec<Vec<i32>> {
    values.iter().flat_map(|&a| values.iter().map(move |&b| vec![a, b])).collect()
}

/// An instruction whose operands are all registers.
struct Shape {
    name: &'static str,
    result: File,
    sources: File,
    count: usize,
}

impl Shape {
    fn all(sources: File) -> Vec<Self> {
        let shape = |opcode: &Opcode| {
            let mut files = Vec::new();
            for operand in opcode.definition().operands {
                match *operand {
                    Operand::Register(file, _) => files.push(file),
                    Operand::Ignored => {}
                    _ => return None,
                }
            }
            let (name, count) = (opcode.definition().mnemonic, files.len());
            (files.get(1) == Some(&sources)).then(|| Self {
                name,
                result: files[0],
                sources,
                count,
            })
        };
        Opcode::ALL.iter().filter_map(shape).collect()
    }

    fn on(&self, registers: [&str; 3]) -> String {
        format!("{} {}\n", self.name, registers[..self.count].join(", "))
    }

    /// The instruction, and then pushes of its result and flags.
    fn kept(&self, registers: [&str; 3]) -> String {
        let (instruction, result) = (self.on(registers), registers[0]);
        match self.result {
            File::Integer => format!("{instruction}Push {result}\nPush FL\n"),
            _ => format!("{instruction}Push FL\nFStore {result}, SP, 0\nPush FL\n"),
        }
    }

    fn load(&self) -> &'static str {
        match self.sources {
            File::Integer => "Load32 R0, R6, 0\nLoad32 R1, R6, 4\n",
            _ => "FLoad R0, R6, 0\nFLoad R1, R6, 4\n",
        }
    }

    /// With operands apart and shared, and with the result deciding a jump and a select.
    fn with_variables(&self) -> String {
        let sharings =
            [["R2", "R0", "R1"], ["R0", "R0", "R1"], ["R1", "R0", "R1"], ["R2", "R0", "R0"]];
        let mut body =
            sharings.map(|registers| self.load().to_owned() + &self.kept(registers)).concat();
        body += self.load();
        if self.result == File::Integer {
            let instruction = self.on(["R2", "R0", "R1"]);
            for jump in ["JumpIf", "JumpIfNot"] {
                body +=
                    &format!("{instruction}{jump} R2, past{jump}\nPush R6\npast{jump}: Push R2\n");
                body += &format!(
                    "{instruction}{jump} R2, over{jump}\nIInc RV, 1\nover{jump}: Push FL\n"
                );
            }
            body += &self.kept(["FL", "R0", "R1"]);
        }
        if self.sources == File::Integer {
            body += &format!("{}IMov FL, R0\n{}", self.load(), self.kept(["R2", "FL", "R1"]));
        }
        body + self.load() + &self.on(["R2", "R0", "R1"])
    }

    fn divides(&self) -> bool {
        matches!(self.name, "IDiv" | "IMod")
    }
}

#[test]
fn integer_instructions_on_variables() {
    for shape in Shape::all(File::Integer) {
        let mut rows = pairs(&INTEGERS);
        rows.retain(|row| !shape.divides() || !row.contains(&0));
        sweep(&shape.with_variables(), &rows);
    }
}

#[test]
fn integer_instructions_with_one_constant() {
    for shape in Shape::all(File::Integer).iter().filter(|shape| shape.count == 3) {
        let values = &INTEGERS[usize::from(shape.divides())..];
        let mut body = shape.load().to_owned();
        for constant in values {
            let [first, second] = [["R2", "R3", "R0"], ["R2", "R0", "R3"]].map(|on| shape.kept(on));
            body += &format!("IMov R3, {constant}\n{first}{second}");
        }
        sweep(&body, &Vec::from_iter(values.repeat(8).into_iter().map(|value| vec![value, 0])));
    }
}

#[test]
fn instructions_with_an_immediate() {
    let mut body = String::new();
    for immediate in [0, 1, -1, 2, 255, 32767, -32768] {
        for name in ["IInc", "IDec"] {
            body += &format!("Load32 R0, R6, 0\n{name} R0, {immediate}\nPush R0\nPush FL\n");
        }
        body += &format!("LoadAddr R1, R0, {}\nPush R1\n", immediate & 0xFFFF);
    }
    sweep(&body, &pairs(&INTEGERS));
}

#[test]
fn float_instructions_on_variables() {
    let rows = pairs(&floats());
    Shape::all(File::Float).iter().for_each(|shape| sweep(&shape.with_variables(), &rows));
}

#[test]
fn float_instructions_with_one_constant() {
    let rows = Vec::from_iter(floats().repeat(8).into_iter().map(|value| vec![value, value]));
    for shape in Shape::all(File::Float).iter().filter(|shape| shape.count == 3) {
        let mut body = shape.load().to_owned();
        for constant in ["0", "-0.0", "1", "-2.5", "1e-45", "inf", "-inf", "nan"] {
            body += &format!("FConst R3, {constant}\n");
            for registers in [["R2", "R3", "R0"], ["R2", "R0", "R3"], ["R3", "R0", "R1"]] {
                body += &format!("FMov R2, R0\n{}", shape.kept(registers));
            }
        }
        sweep(&body, &rows);
    }
}

#[test]
fn vector_instructions_with_shared_registers() {
    let mut body = String::new();
    for name in ["VAdd", "VMul"] {
        for registers in ["V15, V0, V1", "V0, V0, V1", "V1, V0, V1", "V0, V0, V0"] {
            body += &format!("VLoad V0, R6, 0\nVLoad V1, R6, 3\n{name} {registers}\n");
            body +=
                "VDot F0, V0, V1\nFToI R0, F0\nPush R0\nVDot F0, V15, V15\nFToI R0, F0\nPush R0\n";
        }
    }
    sweep(&body, &pairs(&INTEGERS));
}

/// A reciprocal that is slightly wrong shows first beside the largest multiples of the divisor.
#[test]
fn division_by_many_constants() {
    let powers = (6..31).flat_map(|power| [-1, 0, 1].map(|beside| (1 << power) + beside));
    let scattered = (1..40).map(|n: i32| (n.wrapping_mul(-1_640_531_535) & MAX) >> (n % 20));
    let magnitudes = (1..50).chain(powers).chain(scattered).chain([641, 6_700_417, MAX - 1, MAX]);
    let divisors = Vec::from_iter(magnitudes.flat_map(|n| [n, -n]).chain([MIN]));
    for divisors in divisors.chunks(20) {
        let divide = |(column, divisor)| {
            let offset = 4 * column;
            format!(
                "Load32 R0, R6, {offset}\nIMov R1, {divisor}
                 IDiv R2, R0, R1\nPush R2\nPush FL\nIMod R2, R0, R1\nPush R2\nPush FL\n"
            )
        };
        let mut rows = Vec::new();
        for near in [0, 1, -1, 1000, MAX / 3, MAX / 2, MIN / 2, MAX, MIN] {
            for beside in -2..=2 {
                let multiple = |divisor: i32| near - near.wrapping_rem(divisor);
                let mut row = |dividend: &dyn Fn(i32) -> i32| {
                    rows.push(divisors.iter().map(|&d| dividend(d).wrapping_add(beside)).collect());
                };
                row(&multiple);
                row(&|divisor| multiple(divisor).wrapping_add(divisor));
                row(&|_| near);
            }
        }
        sweep(&divisors.iter().enumerate().map(divide).collect::<String>(), &rows);
    }
}
