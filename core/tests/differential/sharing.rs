//! Compiled code that its host overwrites, and that VMs and threads share.

use std::sync::Barrier;

use flux_vm_core::Program;

use super::compare::Twins;

fn looping(step: i32) -> String {
    format!(
        "IMov R3, 5\nIMov R4, 1
         next: IInc R0, {step}\nIAnd R1, R0, R4\nJumpIf R1, odd\nIInc RV, 2\nodd: Call routine\nJump next
         routine: IMod R1, R0, R3\nIAdd RV, RV, R1\nStore32 RV, R1, 200\nRet"
    )
}

fn code_of(source: &str) -> Vec<u8> {
    Program::from_source(source.as_bytes()).unwrap().code().to_vec()
}

#[test]
fn write_memory_over_each_byte_of_compiled_code() {
    let twins = Twins::warm(&looping(1), 512);
    for (address, byte) in (0..).zip(code_of(&looping(1))) {
        for changed in [byte, byte ^ 1, byte ^ 4] {
            let fork = twins.fork();
            fork.each(|vm| vm.write_memory(address, &[changed])).unwrap();
            fork.run_to(fork.cycles() + 300);
        }
    }
    assert!(twins.compiled_share(|| assert!(twins.run_to(twins.cycles() + 5000))) >= 80);
}

#[test]
fn load_over_compiled_code() {
    let twins = Twins::warm(&looping(1), 512);
    twins.each(|vm| vm.hasten_compilation(1000)).unwrap();
    for step in [3, 1, 1, 7, 3] {
        twins.each(|vm| vm.load(&code_of(&looping(step)))).unwrap();
        assert!(twins.compiled_share(|| assert!(twins.run_to(twins.cycles() + 50_000))) >= 50);
    }
}

/// The same code, so only the image's end tells that the stack has less room.
#[test]
fn load_that_moves_the_floor_of_the_stack() {
    let source =
        "again: IMov SP, 512\nIMov R0, 100\nnext: Push R0\nIDec R0, 1\nJumpIf R0, next\nJump again";
    let twins = Twins::new(source, 512);
    for (length, fits) in [(112, true), (113, false), (112, true)] {
        let mut image = code_of(source);
        image.resize(length, 0);
        twins.each(|vm| vm.load(&image)).unwrap();
        assert_eq!(twins.run_to(twins.cycles() + 20_000), fits);
    }
}

/// The image is the same, and so is the key by which the VMs find a translation.
#[test]
fn vms_with_different_code_above_the_same_image() {
    for step in [1, 2, 1, 3] {
        let twins = Twins::new("IMov R5, 300\nnext: CallIndirect R5\nJump next", 512);
        let routine = code_of(&format!("IInc RV, {step}\nRet"));
        twins.each(|vm| vm.write_memory(300, &routine)).unwrap();
        assert!(twins.compiled_share(|| assert!(twins.run_to(200_001))) > 0);
        assert_eq!(twins.vms[0].gp(8), Ok(50_000 * step));
    }
}

/// They profile, compile and replace functions under each other, each with its own "constants".
#[test]
fn the_same_program_on_several_threads() {
    const THREADS: usize = 6;
    for step in [11, 13, 15, 17] {
        let (source, barrier) = (looping(step), Barrier::new(THREADS));
        let run = |number: i64| {
            let twins = Twins::new(&source, 512);
            barrier.wait();
            twins.run_to(2);
            twins.each(|vm| vm.set_gp(3, 2 + number)).unwrap();
            for slice in 0..100 {
                assert!(twins.run_to(twins.cycles() + 3000 + slice));
                if slice == 50 && number % 3 == 2 {
                    twins.each(|vm| vm.write_memory(14, &number.to_le_bytes()[..1])).unwrap();
                }
            }
            twins.vms.iter().map(|vm| vm.compiled_cycles().unwrap()).sum::<u64>()
        };
        let compiled: u64 = std::thread::scope(|scope| {
            let threads = (0..).take(THREADS).map(|number| scope.spawn(move || run(number)));
            Vec::from_iter(threads).into_iter().map(|thread| thread.join().unwrap()).sum()
        });
        assert!(compiled > 0);
    }
}
