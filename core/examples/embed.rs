//! Gives a program a function of the host, and runs it a few cycles at a time.

use flux_vm_core::{Engine, ErrorCode, HostCall, Limits, Program, Result, Vm};

const RV: i64 = 8;
const SQUARE: i64 = 1;
const CYCLES_PER_TURN: i64 = 20;

const SUM_OF_SQUARES: &str = "
        IMov R0, 10
next:   IMov R1, 0
        IAdd R1, R1, R0
        AAsk 1, R1          # The host squares it.
        IAdd RV, RV, R1
        IDec R0, 1
        JumpIf R0, next
        Halt
";

fn main() -> Result<()> {
    let vm = Vm::new(4096, Engine::Auto)?;
    vm.load_program(&Program::from_source(SUM_OF_SQUARES.as_bytes())?)?;
    vm.bind(SQUARE)?;
    let mut square = |call: HostCall| Ok(Some(call.value.wrapping_mul(call.value)));

    // The budget of a run is the VM's total count, so each turn raises it.
    for turn in 1.. {
        match vm.run(Limits::cycles(turn * CYCLES_PER_TURN), &mut square) {
            Ok(()) => break,
            Err(error) if error.code() == ErrorCode::CycleBudgetExceeded => {
                println!("{} so far, after turn {turn}", vm.gp(RV)?);
            }
            Err(error) => return Err(error),
        }
    }

    let sum = vm.gp(RV)?;
    println!("{sum} in {} cycles", vm.stats()?.cycles_used);
    assert_eq!(sum, 385);
    Ok(())
}
