//! Compiled accesses at every address, after a profile that saw them in one place or on both sides
//! of the code.

use super::compare::Twins;

const SIZE: i32 = 1500;
/// Where the code's two pieces start, and where the image ends.
const LAYOUT: [i32; 3] = [300, 700, 1100];
/// Each uses the address in `R1`. What is stored is `Panic`, so code that it lands on will show it.
const ACCESSES: [&str; 18] = [
    "Load8 R2, R1, 0",
    "Load16 R2, R1, 0",
    "Load32 R2, R1, 0",
    "Load64 R2, R1, 0",
    "FLoad F1, R1, 0\nFAbs F1, F1",
    "VLoad V1, R1, 0",
    "Store8 R0, R1, 0",
    "Store16 R0, R1, 0",
    "Store32 R0, R1, 0",
    "Store64 R0, R1, 0",
    "FStore F0, R1, 0",
    "VStore V0, R1, 0",
    "IDec R1, 32767\nIDec R1, 32767\nStore32 R0, R1, 65534",
    "Load8 R2, R1, 0\nLoad32 R2, R1, 0\nStore16 R0, R1, 0\nStore64 R0, R1, 0",
    "IMov SP, R1\nPop R2\nPush R0",
    "IMov SP, R1\nPush R0\nPop R2\nPop R3",
    "IMov SP, R1\nCall routine",
    "IMov SP, R1\nStackAlloc R2, 8",
];

/// A loop that makes the access at the two addresses in the last 8 bytes of the image, in turn.
fn warm(access: &str, homes: [i32; 2]) -> Twins {
    let [first, second, end] = LAYOUT;
    let source = format!(
        "Jump start\n.align {first}
         start: IMov R0, 0x09090909\nVLoad V0, TP, pattern\nFLoad F0, TP, pattern\nIMov R5, 4
         next: IXor R4, R4, R5\nLoad32 R1, R4, homes\n{access}\nJump onward\nroutine: Ret
         .align {second}\nonward: IInc RV, 1\nJump next
         pattern: .byte {}9\n.align {}\nhomes: .word {}, {}",
        "9, ".repeat(255),
        end - 8,
        homes[0],
        homes[1],
    );
    Twins::warm(&source, SIZE.into())
}

fn probe(twins: &Twins, addresses: impl Iterator<Item = i32>) {
    for address in addresses {
        let fork = twins.fork();
        fork.each(|vm| vm.write_memory((LAYOUT[2] - 8).into(), &address.to_le_bytes())).unwrap();
        fork.run_to(fork.cycles() + 250);
    }
}

#[test]
fn each_access_at_each_address() {
    for access in ACCESSES {
        let is_on_stack = access.contains("SP");
        let homes = [[1200, 1204], [8, 12], [400, 404], [8, 1200]];
        let is_load = !access.contains("Store");
        for homes in &homes[..if is_on_stack || is_load { 1 } else { 4 }] {
            let far = [i32::MIN, i32::MIN + 3, i32::MAX, i32::MAX - 255, 1 << 30, 65536 + 1200];
            probe(&warm(access, *homes), (-260..SIZE + 9).chain(far));
        }
    }
}

#[test]
fn constant_addresses_at_the_end_of_memory() {
    for (access, size) in [("Load8", 1), ("Load64", 8), ("Store16", 2), ("VStore", 256)] {
        let source = format!("next: IInc R0, 1\n{access} R0, R1, 1000 - {size}\nJump next");
        Twins::warm(&source, 1000);
        assert!(!Twins::apart(&source, 999).run_to(1000));
    }
}

/// The map of code is at most 1 MiB long, and addresses above that share it with those below.
#[test]
fn stores_on_both_sides_of_code_that_lies_beyond_the_map() {
    const FAR: i32 = (2 << 20) - 4;
    for store in ["Store8", "Store64"] {
        let source = format!(
            "Jump start\nhomes: .word 500, {FAR} + 600
             start: IMov R0, 0x09090909\nIMov R5, 4\nIMov R3, far
             next: IXor R4, R4, R5\nLoad32 R1, R4, homes\n{store} R0, R1, 0\nCallIndirect R3\nJump next
             .align {FAR}\nfar: IInc RV, 1\nIInc RV, 2\nRet"
        );
        let twins = Twins::warm(&source, (FAR + 1000).into());
        for address in FAR - 9..FAR + 11 {
            let fork = twins.fork();
            fork.each(|vm| vm.write_memory(4, &address.to_le_bytes())).unwrap();
            fork.run_to(fork.cycles() + 250);
        }
    }
}

/// Compiled code remembers what it pushed, until a store may have changed it.
#[test]
fn stores_at_each_distance_from_a_pushed_word() {
    for (store, size) in
        [("Store8", 1), ("Store16", 2), ("Store32", 4), ("Store64", 8), ("VStore", 256)]
    {
        for base in ["IMov SP, 2000\nIMov R1, 1700", "Load32 R1, TP, base\nLoadAddr SP, R1, 300"] {
            let tries = [-size, 1 - size, 0, 3, 4].map(|distance| {
                format!(
                    "IInc R0, 0x0101\nPush R0\n{store} R2, R1, {}\nPop R3\nIMul RV, RV, R4\nIAdd RV, RV, R3\n",
                    296 + distance
                )
            });
            let source = format!(
                "IMov R2, -1\nIMov R4, 31\nnext: {base}\n{}Jump next\nbase: .word 1700",
                tries.concat()
            );
            Twins::warm(&source, 4096);
        }
    }
}
