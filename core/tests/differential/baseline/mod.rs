//! What the baseline compiler treats specially, with each register in each role. The cases use all
//! registers alike, so some live in host registers and some in the frame.

mod control;
mod memory;
mod values;

use flux_vm_core::Engine;
use flux_vm_core::isa::register::FL;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::compare::Twins;

/// A program with this many cases fits in a first translation.
const CASES_PER_PROGRAM: usize = 48;
/// The host puts new words here before each round.
const INPUTS: usize = 0x6000;
const INPUT_COUNT: usize = 128;
/// Each case has memory of its own. The registers that it keeps come first, and then its `AREA`.
const SLOTS: usize = INPUTS + 4 * INPUT_COUNT;
const SLOT_SIZE: usize = 640;
const AREA: &str = "@ + 320";
/// Neither 0 nor −1 is among them, since the stepper divides by those.
const EDGES: [i32; 8] = [1, 2, -2, i32::MIN, i32::MAX, 0x3F80_0000, 0x7F80_0000, 0xFF];

/// Runs the cases in a loop. In each, `@` stands for the address of its slot.
fn compare_cases(cases: &[String], rounds: usize) {
    let mut random = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    for cases in cases.chunks(CASES_PER_PROGRAM) {
        let slots = (SLOTS..).step_by(SLOT_SIZE);
        let place = |(case, slot): (&String, usize)| case.replace('@', &slot.to_string());
        let body: String = cases.iter().zip(slots).map(place).collect();
        let twins = unhurried(&format!("next: {body}Jump next"), 1 << 16);
        let length = i64::try_from(body.lines().count()).unwrap();
        for _ in 0..rounds {
            let word = |_| match random.next_u32() as usize % (3 * EDGES.len()) {
                index if index < EDGES.len() => EDGES[index].to_le_bytes(),
                _ => random.next_u32().to_le_bytes(),
            };
            let inputs = Vec::from_iter((0..INPUT_COUNT).flat_map(word));
            twins.each(|vm| vm.write_memory(INPUTS.try_into().unwrap(), &inputs)).unwrap();
            assert!(twins.run_to(twins.cycles() + length), "{body}");
        }
        assert_mostly_compiled(&twins);
    }
}

/// `jit` runs its first modules, and the optimizer stays out of the way.
fn unhurried(source: &str, memory_size: i64) -> Twins {
    let twins = Twins::apart(source, memory_size);
    twins.each(|vm| vm.hasten_compilation(1)).unwrap();
    twins
}

fn assert_mostly_compiled(twins: &Twins) {
    let (compiled, cycles) = (twins.on(Engine::Jit).compiled_cycles().unwrap(), twins.cycles());
    assert!(compiled > cycles.cast_unsigned() / 3, "{compiled} of {cycles} cycles were compiled");
}

/// Every choice of one item from each of some lists, given their lengths.
fn combinations<const N: usize>(lengths: [usize; N]) -> impl Iterator<Item = [usize; N]> {
    (0..lengths.iter().product()).map(move |mut number: usize| {
        lengths.map(|length| {
            let digit = number % length;
            number /= length;
            digit
        })
    })
}

/// Gives a register a value that the compiler knows nothing about.
fn unknown(register: usize, input: usize) -> String {
    let address = INPUTS + 4 * (input % INPUT_COUNT);
    format!("IMov R{register}, {address}\nLoad32 R{register}, R{register}, 0\n")
}

/// Gives a register an unknown value of two bits, which `IShr` makes signed and `IShrU` does not.
fn small(shift: &str, register: usize, input: usize, spare: usize) -> String {
    unknown(register, input)
        + &format!("IMov R{spare}, 30\n{shift} R{register}, R{register}, R{spare}\n")
}

/// Stores the registers and the flags in the case's slot.
fn keep(registers: &[usize], spare: usize) -> String {
    let stored = (0..).step_by(4).zip(registers.iter().copied().chain([FL.into()]));
    let stores = stored.map(|(offset, it)| format!("Store32 R{it}, R{spare}, {offset}\n"));
    format!("IMov R{spare}, @\n{}", String::from_iter(stores))
}

/// Different registers for each number. `FL` is not among them, as most instructions overwrite it.
fn registers_for<const N: usize>(number: usize) -> [usize; N] {
    std::array::from_fn(|index| (usize::from(FL) + 1 + (number + index) % 15) % 16)
}
