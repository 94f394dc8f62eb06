use flux_vm_core::{LegacyState, MessageKind};

use super::*;

const SOURCE: &str = include_str!("../../../tests/fixtures/snapshots/v1.asm");
const V1: &[u8] = include_bytes!("../../../tests/fixtures/snapshots/v1.snapshot");

fn open(snapshot: &[u8]) -> Result<Vm> {
    Vm::from_snapshot(snapshot, None, Engine::Auto)
}

/// Changes the bytes, and makes the size and the checksum agree with them.
fn forged(change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = V1[..V1.len() - 4].to_vec();
    change(&mut bytes);
    let size = bytes.len() as u64 + 4;
    bytes[12..20].copy_from_slice(&size.to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

#[test]
fn every_engine_writes_the_stored_snapshot() {
    for vm in vms(SOURCE) {
        vm.deliver(2, 30).and_then(|()| run(&vm)).unwrap();
        assert_eq!(vm.snapshot().unwrap(), V1);
    }
}

#[test]
fn version_1_opens_and_runs_on() {
    for used in vms("again: IInc R5, 1\nPush R5\nVLoad V0, [R0]\nATell 1, R5\nJump again") {
        run_to(&used, 400).unwrap_err();
        used.restore(V1).unwrap();
        for vm in [open(V1).unwrap(), used] {
            assert_eq!(vm.snapshot().unwrap(), V1);
            assert_eq!((place(&vm).0, place(&vm).2, vm.fp(1)), (State::Yielded, 7, Ok(2.5)));
            assert_eq!(wait(&vm), Some((WaitKind::Ask, Some(5))));
            let sent = vm.take_messages().unwrap().into_iter().map(|it| (it.to, it.kind, it.value));
            let expected = [(None, MessageKind::Broadcast, -7), (Some(5), MessageKind::Ask, -7)];
            assert_eq!(Vec::from_iter(sent), expected);
            let error = vm.deliver(5, 12).and_then(|()| run(&vm)).unwrap_err();
            assert_eq!((error.code(), error.source_line()), (ErrorCode::DivisionByZero, Some(14)));
            assert_eq!([8, 2, 3].map(|register| gp(&vm, register)), [42, -7, 200]);
            assert!(vm.fp(2).unwrap() > 0.0);
            assert_eq!((place(&vm).2, vm.add_breakpoint(Entry::Label("start"))), (14, Ok(0)));
        }
    }
}

#[test]
fn a_run_that_is_carried_between_engines_ends_as_an_unbroken_one() {
    let source = "IMov R0, 40000\nFMov F0, nan
        again: Load32 R1, [R7 + sum]\nIAdd R1, R1, R0\nStore32 R1, [R7 + sum]\nFNeg F0, F0
        Store8 R1, [R7 + patched + 2]\npatched: IInc RV, 0\nIDec R0, 1\nJumpIf R0, again\nHalt
        sum: .word 0";
    let unbroken = vms(source).next().unwrap();
    let mut snapshot = unbroken.snapshot().unwrap();
    run(&unbroken).unwrap();
    let relay = Vec::from_iter(vms("Halt"));
    for (vm, budget) in relay.iter().cycle().zip((1..).map(|leg| leg * 9973)) {
        let is_done = vm.restore(&snapshot).and_then(|()| run_to(vm, budget)).is_ok();
        snapshot = vm.snapshot().unwrap();
        if is_done {
            break;
        }
    }
    assert_eq!(snapshot, unbroken.snapshot().unwrap());
}

#[test]
fn compiled_code_gives_way_to_what_is_restored() {
    let counter = |step| format!("again: IInc R0, {step}\nPush R0\nPop R1\nJump again");
    // The stack's floor is compiled in too.
    let others = [counter(2), counter(1) + "\n.zero 1008"];
    for source in others {
        for (vm, other) in vms(&counter(1)).zip(vms(&source)) {
            run_to(&vm, 1_000_000).unwrap_err();
            vm.restore(&other.snapshot().unwrap()).unwrap();
            assert_eq!(run_to(&vm, 10_000), run_to(&other, 10_000));
            assert_eq!(vm.same_state(&other), Ok(true));
        }
    }
}

#[test]
#[cfg(feature = "jit")]
fn rolling_back_keeps_compiled_code() {
    let source = "again: IInc R0, 3\nStore32 R0, [R1 + seen]\nJump again\nseen: .word 0";
    let vm = vms(source).find(|vm| vm.engine() == Ok(Engine::Interpreter)).unwrap();
    run_to(&vm, 1_000_000).unwrap_err();
    let before = vm.compiled_cycles().unwrap();
    vm.restore(&vm.snapshot().unwrap()).unwrap();
    run_to(&vm, 1_010_000).unwrap_err();
    assert!(vm.compiled_cycles().unwrap() > before + 9000);
}

#[test]
fn the_size_follows_the_memory_in_use() {
    for size in [1, 127, 129, 4097, 65536, 64 << 20] {
        let (vm, other) = [(); 2].map(|()| Vm::new(size, Engine::Auto).unwrap()).into();
        for address in [0, size / 2, size - 1] {
            vm.write_memory(address, &[1])
                .and_then(|()| other.write_memory(address / 3, &[2]))
                .unwrap();
        }
        let snapshot = vm.snapshot().unwrap();
        assert!(snapshot.len() < 400, "{}", snapshot.len());
        other.restore(&snapshot).unwrap();
        assert_eq!(other.same_state(&vm), Ok(true));
    }
}

#[test]
fn any_cut_or_flipped_bit_is_refused_and_changes_nothing() {
    let vm = vms("Nop").next().unwrap();
    let before = vm.snapshot().unwrap();
    for index in 0..V1.len() {
        assert!(message(vm.restore(&V1[..index])).contains("truncated"), "{index}");
        let mut damaged = V1.to_vec();
        damaged[index] ^= 1 << (index % 8);
        assert_eq!(code(vm.restore(&damaged)), ErrorCode::InvalidSnapshot);
    }
    assert_eq!(vm.snapshot().unwrap(), before);
}

#[test]
fn a_refusal_gives_its_reason() {
    let small = Vm::new(MEMORY - 1, Engine::Auto).unwrap();
    let mut flipped = V1.to_vec();
    flipped[100] ^= 1;
    for (result, reason) in [
        (open(b"FLUX\x03\0\0\0\0").map(drop), "do not begin as that of a VM does"),
        (open(&forged(|bytes| bytes[8] = 2)).map(drop), "version 2 is newer than 1"),
        (open(&[V1, b"\n"].concat()).map(drop), "has bytes after its end"),
        (open(&flipped).map(drop), "the checksum does not match"),
        (open(&forged(|bytes| bytes[29..33].fill(255))).map(drop), "unread messages cannot be"),
        (Vm::from_snapshot(V1, Some(MEMORY - 1), Engine::Auto).map(drop), "limit of 1023"),
        (small.restore(V1), "it has 1024 bytes of memory and this VM has 1023"),
    ] {
        let error = result.unwrap_err();
        assert!(
            error.code() == ErrorCode::InvalidSnapshot && error.message().contains(reason),
            "{error}"
        );
    }
    assert!(Vm::from_snapshot(V1, Some(MEMORY), Engine::Auto).is_ok());
    assert_eq!(code(Vm::from_snapshot(V1, Some(-1), Engine::Auto)), ErrorCode::InvalidArgument);
}

#[test]
fn a_forged_snapshot_is_refused_or_is_a_vm_like_any_other() {
    let mut opened = 0;
    for (index, byte) in (20..V1.len() - 4).flat_map(|index| [0, 0x7F, 0xFF].map(|it| (index, it)))
    {
        match Vm::from_snapshot(&forged(|bytes| bytes[index] = byte), Some(1 << 20), Engine::Auto) {
            Err(error) => assert_eq!(error.code(), ErrorCode::InvalidSnapshot),
            Ok(vm) => {
                _ = vm
                    .take_messages()
                    .and_then(|_| vm.deliver(5, 1))
                    .and_then(|()| run_to(&vm, 99));
                assert_eq!(open(&vm.snapshot().unwrap()).unwrap().same_state(&vm), Ok(true));
                opened += 1;
            }
        }
    }
    assert!(opened > 100);
}

#[test]
fn a_host_function_may_take_a_snapshot_but_not_restore_one() {
    for vm in vms("AAsk 1, R0\nHalt") {
        let mut taken = Vec::new();
        let mut host = agent_1(&vm, |_| {
            taken = vm.snapshot()?;
            assert_eq!(code(vm.restore(&taken)), ErrorCode::Busy);
            Ok(Some(5))
        });
        vm.run(Limits::NONE, &mut host).unwrap();
        let copy = open(&taken).unwrap();
        copy.deliver(1, 5).and_then(|()| run(&copy)).unwrap();
        assert_eq!(copy.same_state(&vm), Ok(true));
    }
}

#[test]
fn the_pure_php_packages_state_is_narrowed() {
    let state = |memory| LegacyState {
        gp: [(1 << 32) + 5; 16],
        fp: [0.1; 16],
        vr: [&[3; 256]; 16],
        pc: 1,
        sp: 4,
        fp_reg: -2,
        flags: 1,
        state: State::Yielded,
        memory,
        cycles_used: 9,
    };
    let vm = Vm::from_legacy(state(&[0, 0x10, 0, 0]), Engine::Auto).unwrap();
    assert_eq!([0, 11, 12, 13].map(|register| gp(&vm, register)), [5, 4, -2, 1]);
    assert_eq!((vm.fp(7), vm.vector(15)), (Ok(0.1), Ok([3; 256])));
    // With no image, the stack may grow over the code.
    vm.step(&mut NoHost).and_then(|()| run_to(&vm, 10)).unwrap_err();
    assert_eq!((place(&vm), gp(&vm, SP)), ((State::Running, 4, 10), 0));
    assert_eq!(code(Vm::from_legacy(state(&[]), Engine::Auto)), ErrorCode::InvalidSnapshot);
}
