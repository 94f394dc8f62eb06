//! Addresses, the guards that cover them, and words that need not be loaded twice.

use super::*;

const PROBED_SIZE: i32 = 2048;
const LONE: i32 = 1024;

/// An index that may be negative gets an exact check, and a shift of any other becomes part of the
/// address if nothing else reads its result.
#[test]
fn each_access_through_a_scaled_index() {
    const ROLES: [[usize; 3]; 5] = [[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1], [0, 1, 2]];
    let loads = ["Load8", "Load16", "Load32", "Load64", "FLoad"];
    for access in loads.into_iter().chain(["Store8", "Store16", "Store32", "Store64", "FStore"]) {
        let case = |(number, [first, roles, variant]): (usize, [usize; 3])| {
            let registers @ [.., spare] = registers_for::<4>(first);
            let [index, scaled, value] = ROLES[roles].map(|role| registers[role]);
            let (shift, by) =
                (if variant == 0 { "IShr" } else { "IShrU" }, (number + roles) % 4 + 1);
            let is_load = loads.contains(&access);
            let offset = if is_load { &(INPUTS + 64).to_string() } else { AREA };
            let forgotten =
                if variant == 1 && !(is_load && scaled == value) { scaled } else { spare };
            format!(
                "{}FLoad R{value}, R{spare}, 0\n{}{}IMov R{spare}, {by}
                 IShl R{scaled}, R{index}, R{spare}\n{access} R{value}, R{scaled}, {offset}
                 IXor R{forgotten}, R{forgotten}, R{forgotten}\n{}FStore R{value}, R{spare}, 16\n",
                format_args!("IMov R{spare}, {}\n", INPUTS + 4 * first),
                unknown(value, number),
                small(shift, index, number + 64, spare),
                keep(&[index, scaled, value], spare),
            )
        };
        compare_cases(&Vec::from_iter(combinations([15, 5, 3]).enumerate().map(case)), 8);
    }
}

#[test]
fn a_known_word_with_a_store_at_each_distance() {
    let stores = [("Store8", 1), ("Store16", 2), ("Store32", 4), ("Store64", 8), ("FStore", 4)];
    for (store, size) in stores.into_iter().chain([("VStore", 256)]) {
        let case = |(number, [distance, is_loaded, way, change]): (usize, [usize; 4])| {
            let registers @ [base, other, held, stored, again, spare] = registers_for(number);
            let distance = [-size, 1 - size, 0, 3, 4][distance];
            let first = ["Store32", "Load32"][is_loaded];
            let way = match way {
                0 => format!("LoadAddr R{other}, R{base}, 8\n"),
                1 => format!("IMax R{other}, R{base}, R{base}\nIInc R{other}, 8\n"),
                _ => format!("IMov R{other}, 9\n"),
            };
            let change = match change {
                0 => String::new(),
                1 => format!("IInc R{held}, 3\nIMul R{again}, R{held}, R{held}\n"),
                _ => format!("INot R{held}, R{held}\n"),
            };
            format!(
                "IMov R{spare}, {INPUTS}\nVLoad R{stored}, R{spare}, 0\nFLoad R{stored}, R{spare}, 4
                 {}{}{}{first} R{held}, R{base}, {AREA}\n{way}{change}\
                 {store} R{stored}, R{other}, {AREA} - 8 + {distance}
                 Load32 R{again}, R{base}, {AREA}\n{}",
                small("IShrU", base, number, spare),
                unknown(held, number + 1),
                unknown(stored, number + 2),
                keep(&registers[..5], spare),
            )
        };
        compare_cases(&Vec::from_iter(combinations([5, 2, 3, 3]).enumerate().map(case)), 12);
    }
}

/// Makes the accesses through `R1` at the two usual addresses in turn, and then at another. The
/// only code from 300 on is one byte at `LONE`, and what is stored is `Panic`.
///
/// Each address gets VMs of its own, since copies would share what a wrong guess has taught them.
fn probe(accesses: &str, [first, second]: [i32; 2], address: i32) {
    let source = format!(
        "IMov R0, 0x09090909\nVLoad V0, TP, panics\nIMov R4, 0\nIMov R5, 4
         next: IXor R4, R4, R5\nLoad32 R1, R4, addresses\n{accesses}\nCall lone\nJump next
         .align {LONE}\nlone: Ret\npanics: .word {}0x09090909\naddresses: .word {first}, {second}",
        "0x09090909, ".repeat(63),
    );
    let twins = unhurried(&source, PROBED_SIZE.into());
    assert!(twins.run_to(1000));
    assert_mostly_compiled(&twins);
    // From the start, compiled code is the first to meet the new address.
    twins.each(|vm| vm.set_pc(0)).unwrap();
    twins.each(|vm| vm.write_memory((LONE + 257).into(), &address.to_le_bytes())).unwrap();
    twins.run_to(2000);
}

/// Stores on both sides of the code make the block guess wrong, so it checks each byte of a vector.
#[test]
fn a_vector_stored_at_each_distance_from_one_byte_of_code() {
    (LONE - 257..LONE + 2).for_each(|address| probe("VStore V0, R1, 0", [600, 1400], address));
}

/// One guard covers both accesses, though the register changes between them.
#[test]
fn guarded_accesses_at_the_ends_of_what_the_guard_allows() {
    let loads = [("Load8 R2", 1), ("Load32 R2", 4), ("Load64 R2", 8), ("VLoad V1", 256)];
    let stores = [("Store16 R0", 2), ("Store64 R0", 8), ("VStore V0", 256)];
    for (access, size) in loads.into_iter().chain(stores) {
        let ends = [0, LONE + 1, PROBED_SIZE - size];
        for [offset, step, end, beside] in combinations([2, 3, 3, 3]) {
            let (offset, step, beside) = ([0, 5][offset], [0, 9, -9][step], [-1, 0, 1][beside]);
            let accesses =
                format!("{access}, R1, 0\nIInc R1, {step}\nINot R3, R1\n{access}, R1, {offset}");
            probe(&accesses, [1400, 1404], ends[end] - step - offset + beside);
        }
    }
}

#[test]
fn the_stack_near_the_image_and_near_the_end_of_memory() {
    const IMAGE_END: i32 = LONE + 265;
    for access in ["Push R0\nPush R0", "Pop R2\nPop R3", "StackAlloc R2, 8", "Call lone"] {
        let accesses = format!("IMov SP, R1\n{access}\nIMov SP, {PROBED_SIZE}");
        let ends = (IMAGE_END - 1..IMAGE_END + 64).chain(PROBED_SIZE - 9..PROBED_SIZE + 6);
        ends.for_each(|top| probe(&accesses, [1600, 1604], top));
    }
}
