//! Jumps, calls and returns.

use flux_vm_core::isa::register::SP;

use super::*;

/// The jump tests the result of the instruction before it, which may replace what the flags or a
/// copy were computed from.
#[test]
fn a_jump_on_a_result_that_replaces_another() {
    let case = |(number, [earlier, test, result, is_forgotten]): (usize, [usize; 4])| {
        let registers @ [a, b, sum, copy, spare] = registers_for(number);
        let (earlier, result) = (["IAdd", "ISub", "IMul", "IXor"][earlier], registers[result]);
        let mask = [1, 0x80, 0x100, 0x181, i32::MIN][number / 4 % 5];
        let test = match test {
            0 => format!("ICmpLt R{result}, R{a}, R{b}"),
            1 => format!("ICmpLt R{result}, R{a}, R{spare}"),
            2 => format!("IAnd R{result}, R{a}, R{b}"),
            3 | 4 => format!("IAnd R{result}, R{a}, R{spare}"),
            _ => format!("LoadAddr R{result}, R{b}, 2"),
        };
        let jump = ["JumpIf", "JumpIfNot"][number / 7 % 2];
        let forget = format!("IXor R{result}, R{result}, R{result}\n").repeat(is_forgotten);
        let kept = forget + &keep(&registers[..4], spare);
        format!(
            "{}{}{earlier} R{sum}, R{a}, R{b}\nLoadAddr R{copy}, R{result}, 1\nIMov R{spare}, {mask}
             {test}\n{jump} R{result}, past{number}\n{kept}past{number}: {}",
            unknown(a, number),
            unknown(b, number + 1),
            kept.replace('@', AREA),
        )
    };
    compare_cases(&Vec::from_iter(combinations([4, 6, 3, 2]).enumerate().map(case)), 64);
}

/// A sum takes two bytes here and a product three, so some jump just fails to be a short one.
#[test]
fn jumps_over_each_length_of_machine_code() {
    let mut skips = Vec::new();
    for (number, [sums, products]) in combinations([3, 26]).enumerate() {
        let body = "IAdd R0, R0, R1\n".repeat(sums) + &"IMul R0, R0, R1\n".repeat(20 + products);
        let endless = unhurried(&format!("IMov R0, 1\nnext: IInc R1, 2\n{body}Jump next"), 4096);
        assert!(endless.run_to(2000));
        assert_mostly_compiled(&endless);
        let operands = unknown(0, number) + &unknown(1, number + 1) + &small("IShr", 2, number, 3);
        skips.push(format!(
            "{operands}JumpIf R2, past{number}\n{body}past{number}: {}",
            keep(&[0], 3)
        ));
    }
    compare_cases(&skips, 32);
}

/// A return need not check the fuel only if the call's deposit covers the way to it.
#[test]
fn returns_after_ways_of_each_length_stop_at_the_budget() {
    for length in [1, 61, 62, 63, 64, 90, 200] {
        let source = format!(
            "again: IMov R0, 200\nCall down\nJump again
             down: IDec R0, 1\nJumpIfNot R0, up\nCall down\nup: {}Ret",
            "IInc RV, 1\n".repeat(length),
        );
        let twins = unhurried(&source, 8192);
        for budget in (1..40_000).step_by(997) {
            twins.each(|vm| vm.set_pc(0).and_then(|()| vm.set_gp(SP.into(), 8192))).unwrap();
            assert!(twins.run_to(twins.cycles() + budget));
        }
        assert_mostly_compiled(&twins);
    }
}

/// The idle loop earns the trips their most fuel, which the calls then spend on the host's stack.
#[test]
fn deep_recursion_in_a_long_trip_fits_a_small_stack() {
    let source = format!(
        "again: IMov R0, 4000\nidle: {}IDec R0, 1\nJumpIf R0, idle
         IMov R0, 40000\nCall down\nJump again
         down: IDec R0, 1\nJumpIfNot R0, bottom\nCall down\nIInc RV, 1\nRet
         bottom: IToF F0, RV\nFSin F0, F0\nRet",
        "Nop\n".repeat(500),
    );
    let twins = unhurried(&source, 1 << 18);
    let run = move || {
        assert!(twins.run_to(9_000_000));
        assert_mostly_compiled(&twins);
    };
    std::thread::Builder::new().stack_size(32 << 10).spawn(run).unwrap().join().unwrap();
}
