//! The agent instructions, with a host that binds nothing.

use flux_vm_core::ErrorCode::*;
use flux_vm_core::MessageKind;
use flux_vm_core::State::*;

use crate::*;

const LAST_ID: i64 = (1 << 30) - 1;

#[test]
fn each_way_of_sending_queues_in_order_and_keeps_the_flags() {
    let source = "IMov R0, 7\nIMov FL, 15\nASend 238, R0\nATell 0, R0\nADelegate R0, 65535
        ABroadcast R0\nAPublish 255, R0\nASubscribe 255\nAAsk 3, R0";
    for vm in vms(source) {
        run(&vm).unwrap();
        let messages = vm.take_messages().unwrap();
        let sent: Vec<_> = messages.iter().map(|it| (it.to, it.kind, it.value)).collect();
        let expected = [
            (Some(238), MessageKind::Send, 7),
            (Some(0), MessageKind::Tell, 7),
            (Some(7), MessageKind::Delegate, 65535),
            (None, MessageKind::Broadcast, 7),
            (Some(255), MessageKind::Publish, 7),
            (Some(3), MessageKind::Ask, 7),
        ];
        assert_eq!(sent, expected);
        assert_eq!((take_values(&vm), vm.flags(), place(&vm).2), (vec![], Ok(15), 8));
    }
}

#[test]
fn a_receive_waits_for_free_and_takes_its_agents_oldest_message() {
    for vm in vms("ARecv 2, R0\nARecv any, R1\nHalt") {
        for _ in 0..2 {
            run(&vm).unwrap();
            assert_eq!((place(&vm), wait(&vm)), ((Yielded, 0, 0), Some((WaitKind::Recv, Some(2)))));
            vm.deliver(3, 30).unwrap();
        }
        vm.deliver(2, 20).unwrap();
        vm.deliver(2, 21).unwrap();
        assert_eq!(code(run_to(&vm, 1)), CycleBudgetExceeded);
        assert_eq!((gp(&vm, 0), gp(&vm, TP), wait(&vm)), (20, 2, None));
        run(&vm).unwrap();
        assert_eq!((gp(&vm, 1), gp(&vm, TP), place(&vm)), (30, 3, (Halted, 7, 3)));
    }
}

#[test]
fn a_value_received_into_tp_replaces_the_sender() {
    for vm in vms("ARecv any, TP") {
        vm.deliver(2, 20).unwrap();
        run(&vm).unwrap();
        assert_eq!(gp(&vm, TP), 20);
    }
}

#[test]
fn an_ask_is_sent_once_and_answered_only_after_it_was_taken() {
    for vm in vms("AAsk 2, R0\nIMov R3, TP\nARecv 2, R1\nARecv 2, R2\nHalt") {
        vm.set_gp(0, 7).unwrap();
        for _ in 0..2 {
            run(&vm).unwrap();
            assert_eq!((place(&vm), wait(&vm)), ((Yielded, 0, 0), Some((WaitKind::Ask, Some(2)))));
        }
        vm.deliver(2, 10).unwrap();
        assert_eq!(take_values(&vm), [7]);
        vm.deliver(3, 99).unwrap();
        run(&vm).unwrap();
        assert_eq!(place(&vm), (Yielded, 0, 0));
        vm.deliver(2, 20).unwrap();
        vm.deliver(2, 30).unwrap();
        assert_eq!((code(run_to(&vm, 0)), gp(&vm, 0)), (CycleBudgetExceeded, 7));
        run_to(&vm, 5).unwrap();
        assert_eq!(vm.regs().unwrap().gp[..4], [20, 10, 30, 0]);
        assert_eq!(take_values(&vm), []);
    }
}

#[test]
fn await_goes_on_once_its_register_is_not_zero() {
    for vm in vms("AWait R0\nAWait R0\nAWait R1\nARecv any, R2\nHalt") {
        vm.deliver(2, 0).unwrap();
        run(&vm).unwrap();
        assert_eq!((place(&vm), wait(&vm)), ((Yielded, 0, 0), Some((WaitKind::Recv, None))));
        vm.deliver(3, 0).unwrap();
        vm.deliver(4, 5).unwrap();
        run(&vm).unwrap();
        assert_eq!((gp(&vm, 0), gp(&vm, TP), place(&vm)), (5, 4, (Yielded, 4, 2)));
        vm.set_gp(1, 6).unwrap();
        vm.deliver(2, 7).unwrap();
        run(&vm).unwrap();
        assert_eq!((gp(&vm, 1), gp(&vm, 2), place(&vm)), (6, 7, (Halted, 10, 5)));
    }
}

#[test]
fn a_full_queue_holds_up_what_must_not_be_lost() {
    for send in ["ASend 2, R0", "AAsk 2, R0", "ADelegate 2, 0"] {
        for vm in vms(&format!("IMov R0, 1024\nl: ASend 2, R0\nIDec R0, 1\nJumpIf R0, l\n{send}")) {
            run(&vm).unwrap();
            assert_eq!(place(&vm), (Yielded, 17, 1 + 3 * 1024));
            assert_eq!(wait(&vm), Some((WaitKind::Send, Some(2))));
            assert!(take_values(&vm).into_iter().eq((1..=QUEUE_SIZE).rev()));
            run(&vm).unwrap();
            assert_eq!(take_values(&vm), [0]);
        }
    }
}

#[test]
fn a_full_queue_drops_the_rest() {
    for tell in ["ATell 2, R0", "ABroadcast R0", "APublish 2, R0"] {
        for vm in vms(&format!("IMov R0, 1025\nl: {tell}\nIDec R0, 1\nJumpIf R0, l\nHalt")) {
            run(&vm).unwrap();
            assert_eq!(vm.state(), Ok(Halted));
            assert!(take_values(&vm).into_iter().eq((2..=QUEUE_SIZE + 1).rev()));
        }
    }
}

#[test]
fn a_full_mailbox_admits_only_the_one_message_that_is_awaited() {
    for source in ["ARecv 2, R0", "AAsk 2, R0"] {
        for vm in vms(source) {
            fill_mailbox(&vm, 3);
            assert_eq!(code(vm.deliver(2, 1)), MailboxFull);
            run(&vm).unwrap();
            vm.take_messages().unwrap();
            assert_eq!(code(vm.deliver(3, 1)), MailboxFull);
            vm.deliver(2, 42).unwrap();
            assert_eq!(code(vm.deliver(2, 43)), MailboxFull);
            run(&vm).unwrap();
            assert_eq!((gp(&vm, 0), vm.state()), (42, Ok(Halted)));
        }
    }
}

#[test]
fn a_host_gives_ids_below_2_to_the_30_and_32_bit_values() {
    for vm in vms("ARecv any, R0") {
        for id in [-1, LAST_ID + 1, 1 << 32] {
            let codes = [code(vm.bind(id)), code(vm.unbind(id)), code(vm.deliver(id, 0))];
            assert_eq!(codes, [InvalidArgument; 3]);
        }
        for id in [0, LAST_ID] {
            assert_eq!([vm.bind(id), vm.unbind(id)].map(|id| i64::from(id.unwrap())), [id; 2]);
        }
        assert_eq!(code(vm.deliver(0, 1 << 32)), InvalidImmediate);
        vm.deliver(LAST_ID, (1 << 32) - 1).unwrap();
        run(&vm).unwrap();
        assert_eq!((gp(&vm, 0), i64::from(gp(&vm, TP))), (-1, LAST_ID));
    }
}

#[test]
fn a_register_that_holds_no_id_faults_all_sends_but_a_tell() {
    for send in ["ASend R1, R0", "AAsk R1, R0", "ADelegate R1, 0", "ATell R1, R0"] {
        for vm in vms(send) {
            for id in [-1, LAST_ID + 1, LAST_ID] {
                vm.reset().unwrap();
                vm.set_gp(1, id).unwrap();
                if id == LAST_ID || send.starts_with("ATell") {
                    run(&vm).unwrap();
                } else {
                    assert_eq!(message(run(&vm)), format!("Unknown agent: {id}"));
                    assert_eq!((vm.state(), place(&vm).2), (Ok(Panicked), 1));
                }
                assert_eq!(take_values(&vm).len(), usize::from(id == LAST_ID));
            }
        }
    }
}

#[test]
fn only_a_receive_takes_any() {
    for (opcode, size) in [(0x80, 3), (0x82, 3), (0x83, 3), (0x84, 4), (0x88, 3), (0x89, 3)] {
        for vm in vms(&format!(".byte {opcode}, 239, 0, 0")) {
            let error = run(&vm).unwrap_err();
            assert_eq!((error.code(), error.pc()), (InvalidImmediate, Some(0)));
            assert_eq!((place(&vm), take_values(&vm)), ((Panicked, size, 1), vec![]));
        }
    }
}

#[test]
fn trust_starts_at_0_and_is_kept_for_each_agent() {
    let source =
        "AVerify 2, R0\nATrust 2, 255\nAVerify 2, R1\nAVerify 3, R2\nATrust 2, 0\nAVerify 2, R3";
    for vm in vms(source) {
        (0..4).for_each(|register| vm.set_gp(register, 9).unwrap());
        run(&vm).unwrap();
        assert_eq!(vm.regs().unwrap().gp[..4], [0, 255, 0, 0]);
    }
}

#[test]
fn an_agent_trusts_at_most_65536_others() {
    let source = "l: ATrust R0, 1\nIInc R0, 1\nJump l
        more: ATrust 5, 9\nATrust 6, 0\nATrust R0, 7\nAVerify R0, RV\nRet";
    for vm in vms(source) {
        assert_eq!((code(run(&vm)), gp(&vm, 0)), (LimitExceeded, 65_536));
        assert_eq!(call(&vm, "more", &[]), Ok(7));
    }
}

#[test]
fn reset_clears_the_queues_the_wait_trust_and_channels() {
    for vm in vms("ATrust 2, 9\nASubscribe 1\nAAsk 2, R0") {
        vm.reset().unwrap();
        let before = vm.duplicate().unwrap();
        vm.deliver(3, 1).unwrap();
        run(&vm).unwrap();
        vm.reset().unwrap();
        assert!(vm.same_state(&before).unwrap());
        assert_eq!((wait(&vm), take_values(&vm)), (None, vec![]));
    }
}

#[test]
fn load_and_set_pc_cancel_a_wait_and_keep_the_queues() {
    let cancels: [fn(&Vm) -> Result<()>; 2] = [|vm| vm.set_pc(0), |vm| vm.load(&vm.mem(0, 7)?)];
    for cancel in cancels {
        for vm in vms("AAsk 2, R0\nARecv 3, R1\nHalt") {
            vm.deliver(3, 30).unwrap();
            run(&vm).unwrap();
            cancel(&vm).unwrap();
            assert_eq!(wait(&vm), None);
            run(&vm).unwrap();
            assert_eq!(take_values(&vm), [0, 0]);
            vm.deliver(2, 20).unwrap();
            run(&vm).unwrap();
            assert_eq!((gp(&vm, 0), gp(&vm, 1)), (20, 30));
        }
    }
}

#[test]
fn overwriting_a_waiting_instruction_ends_its_wait() {
    for source in ["AAsk 2, R0", "ARecv 2, R0"] {
        for vm in vms(source) {
            run(&vm).unwrap();
            vm.write_memory(0, &[0]).unwrap();
            run(&vm).unwrap();
            assert_eq!((place(&vm), wait(&vm)), ((Halted, 1, 1), None));
        }
    }
}
