//! Registers and memory, on both sides of each limit.

use flux_vm_core::ErrorCode::*;

use crate::*;

#[test]
fn each_file_has_registers_0_to_15() {
    for vm in vms("Halt") {
        let uses = |register| {
            [
                vm.gp(register).err(),
                vm.set_gp(register, 1).err(),
                vm.fp(register).err(),
                vm.set_fp(register, 1.0).err(),
                vm.vector(register).err(),
                vm.set_vector(register, &[1; 256]).err(),
            ]
        };
        assert!(uses(0).iter().chain(&uses(15)).all(Option::is_none));
        for register in [i64::MIN, -1, 16, 256, 1 << 32] {
            for error in uses(register) {
                assert_eq!(error.unwrap().message(), format!("Invalid register: R{register}"));
            }
        }
    }
}

#[test]
fn an_integer_is_any_32_bits_signed_or_not() {
    for vm in vms("Halt") {
        for (value, kept) in [(-(1 << 31), i32::MIN), (1 << 31, i32::MIN), ((1 << 32) - 1, -1)] {
            vm.set_gp(0, value).unwrap();
            assert_eq!(gp(&vm, 0), kept);
        }
        for value in [-(1 << 31) - 1, 1 << 32] {
            assert_eq!(message(vm.set_gp(0, value)), format!("Invalid immediate value: {value}"));
            assert_eq!(gp(&vm, 0), -1);
        }
    }
}

#[test]
fn a_float_is_rounded_and_a_nan_has_no_payload() {
    for vm in vms("Halt") {
        for (value, kept) in [(0.1, 0.1), (-0.0, -0.0), (1e39, f32::INFINITY), (1e-50, 0.0)] {
            vm.set_fp(0, value).unwrap();
            assert_eq!(vm.fp(0).unwrap().to_bits(), kept.to_bits());
        }
        vm.set_fp(0, f64::from_bits(u64::MAX)).unwrap();
        let seen = [vm.fp(0).unwrap(), vm.regs().unwrap().fp[0]];
        assert_eq!(seen.map(f32::to_bits), [0x7FC0_0000; 2]);
    }
}

#[test]
fn a_vector_is_exactly_256_bytes() {
    for vm in vms("VAdd V1, V0, V0\nHalt") {
        vm.set_vector(0, &[200; 256]).unwrap();
        for length in [0, 255, 257] {
            assert_eq!(code(vm.set_vector(0, &vec![1; length])), InvalidArgument);
        }
        run(&vm).unwrap();
        assert_eq!(vm.vector(1), Ok([144; 256]));
    }
}

#[test]
fn the_named_registers_are_the_numbered_ones() {
    for vm in vms("Halt") {
        (0..16).for_each(|register| vm.set_gp(register, 100 + register).unwrap());
        let regs = vm.regs().unwrap();
        assert_eq!((regs.sp, regs.fp_reg, regs.flags, regs.gp[15]), (111, 112, 113, 115));
        assert_eq!((vm.sp(), vm.flags(), vm.stats().unwrap().sp), (Ok(111), Ok(113), 111));
    }
}

#[test]
fn any_pc_can_be_set_and_one_outside_memory_faults_at_no_cost() {
    for vm in vms("Halt") {
        for pc in [i64::MIN, -1, MEMORY, 1 << 32, i64::MAX] {
            vm.set_pc(pc).unwrap();
            let error = run(&vm).unwrap_err();
            assert_eq!((error.code(), error.pc()), (MemoryFault, Some(pc)));
            assert_eq!(place(&vm), (State::Panicked, pc, 0));
        }
        vm.set_pc(MEMORY - 1).unwrap();
        run(&vm).unwrap();
        assert_eq!(vm.pc(), Ok(MEMORY));
    }
}

#[test]
fn bulk_access_is_all_or_nothing() {
    for vm in vms("Halt") {
        vm.write_memory(MEMORY - 2, &[1, 2]).unwrap();
        for (address, named) in
            [(MEMORY - 1, MEMORY), (MEMORY, MEMORY), (-1, -1), (1 << 40, 1 << 40)]
        {
            let fault = format!("Memory fault at address: {named:#x}");
            assert_eq!(message(vm.write_memory(address, &[9, 9])), fault);
            assert_eq!(message(vm.read_memory(address, 2)), fault);
        }
        assert_eq!(vm.read_memory(MEMORY - 2, 2).unwrap(), [1, 2]);
        assert_eq!(vm.read_memory(MEMORY, 0).unwrap(), []);
        assert_eq!(code(vm.read_memory(1, i64::MAX)), MemoryFault);
        assert_eq!(code(vm.read_memory(0, -1)), InvalidArgument);
    }
}

#[test]
fn mem_forgives_any_range_of_up_to_16_mib() {
    for vm in vms("Nop\nRet") {
        assert_eq!(vm.mem(-2, 4).unwrap(), [0, 0, 1, 2]);
        assert_eq!(vm.mem(MEMORY - 2, i64::MAX).unwrap(), [0, 0]);
        for (start, length) in [(0, 0), (0, -1), (i64::MAX, i64::MAX), (i64::MIN, i64::MIN)] {
            assert_eq!(vm.mem(start, length).unwrap(), []);
        }
        assert_eq!(vm.mem(-(1 << 24), 1 << 24).unwrap().len(), 1 << 24);
        assert_eq!(code(vm.mem(-(1 << 24), (1 << 24) + 1)), InvalidArgument);
    }
}

#[test]
fn code_that_the_host_overwrites_is_what_runs() {
    for vm in vms("loop: IInc R0, 1\nJump loop") {
        assert_eq!(code(run_to(&vm, 2000)), CycleBudgetExceeded);
        vm.write_memory(2, &[5]).unwrap();
        assert_eq!(code(run_to(&vm, 4000)), CycleBudgetExceeded);
        assert_eq!(gp(&vm, 0), 6000);
    }
}
