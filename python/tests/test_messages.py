"""Bound functions, and the messages of a lone VM."""

import gc
import weakref

import numpy as np
import pytest

from flux_vm import FluxVM, VMState
from support import RV, TP, refused

ASK = "ask: IMov RV, 20; AAsk 5, RV; Halt"
WAYS_TO_RUN = {
    "run": lambda vm: vm.run(),
    "call": lambda vm: vm.call("ask"),
    "step": lambda vm: [vm.step() for _ in range(3)],
}
each_way_to_run = pytest.mark.parametrize("go", WAYS_TO_RUN.values(), ids=WAYS_TO_RUN)


@each_way_to_run
def test_a_function_answers_and_uses_the_very_same_vm(loaded, go):
    vm, seen = loaded(ASK), []

    def double(value, sender, given):
        seen.append((value, sender, given is vm, given.get_gp(RV)))
        given.write_memory(100, b"hi")
        return value * 2

    vm.bind(id=5, fn=double)
    go(vm)
    assert seen == [(20, 0, True, 20)]
    assert (vm.get_gp(RV), vm.read_memory(100, 2)) == (40, b"hi")


@pytest.mark.parametrize(
    ("result", "kept"), [(0, 0), (-(2**31), -(2**31)), (2**32 - 1, -1), (np.int8(3), 3), (True, 1)]
)
def test_results(loaded, result, kept):
    vm = loaded(ASK)
    vm.bind(5, lambda *_: result)
    assert vm.call("ask") == kept


@pytest.mark.parametrize(
    ("result", "found"),
    [(1.0, "float"), ("1", "str"), (2**32, 2**32), (-(2**31) - 1, -(2**31) - 1), (2**70, 2**70)],
)
def test_a_bad_result(loaded, result, found):
    vm = loaded(ASK)
    vm.bind(5, lambda *_: result)
    with pytest.raises(TypeError, match=f"function bound to 5 must be None or .*, not {found}$"):
        vm.run()


@each_way_to_run
@pytest.mark.parametrize("kind", [KeyError, StopIteration, KeyboardInterrupt, SystemExit])
def test_what_a_function_raises_comes_out_unchanged(loaded, go, kind):
    vm, error = loaded(ASK), kind("mine")

    def fail(*_):
        raise error

    vm.bind(5, fail)
    with pytest.raises(kind) as caught:
        go(vm)
    assert caught.value is error
    assert caught.traceback[-1].name == "fail"


def test_an_unanswered_ask_waits_and_is_not_sent_again(loaded):
    vm, seen = loaded(ASK), []
    vm.bind(5, lambda value, *_: seen.append(value))
    vm.run()
    assert (vm.get_state(), vm.waiting_on()) == (VMState.Yielded, {"kind": "ask", "agent": 5})
    vm.deliver(sender=5, value=9)
    vm.run()
    assert (vm.get_gp(RV), seen, vm.waiting_on()) == (9, [20], None)


@pytest.mark.parametrize(
    "use", [*WAYS_TO_RUN.values(), FluxVM.reset, lambda vm: vm.load(b"")], ids=lambda _: "use"
)
def test_a_function_cannot_run_or_replace_the_program(loaded, use):
    vm = loaded(ASK)

    def reenter(*_):
        with refused("BUSY"):
            use(vm)
        return 1

    vm.bind(5, reenter)
    assert vm.call("ask") == 1


def test_a_function_may_run_other_vms_until_the_recursion_limit(loaded):
    def descend(*_):
        vm = loaded(ASK, memory_size=64)
        vm.bind(5, descend)
        return vm.call("ask")

    with pytest.raises(RecursionError):
        descend()


def test_a_function_may_halt_or_interrupt(loaded):
    vm = loaded("loop: ATell 5, R0; Jump loop")
    vm.bind(5, lambda value, sender, vm: vm.interrupt())
    with refused("INTERRUPTED", "Interrupted"):
        vm.run(1000)
    vm.bind(5, lambda value, sender, vm: vm.halt())
    vm.run(1000)
    assert (vm.get_state(), vm.stats()["cycles_used"]) == (VMState.Halted, 3)


def test_a_function_may_rebind_and_unbind_itself(loaded):
    vm = loaded("AAsk 5, R0; AAsk 5, R1; ATell 5, R1; Halt")
    vm.bind(5, lambda *_: vm.bind(5, lambda *_: vm.unbind(id=5) or 2) or 1)
    vm.run()
    assert vm.regs()["GP"][:2] == [1, 2]
    assert vm.take_messages() == [{"to": 5, "kind": "tell", "value": 2}]


def test_a_function_may_drop_the_vm_which_lives_until_the_run_ends(loaded):
    held = [loaded(ASK)]
    reference = weakref.ref(held[0])

    def drop(value, sender, vm):
        del vm
        held.clear()
        gc.collect()
        return value + 1

    held[0].bind(5, drop)
    assert held[0].call("ask") == 21
    assert reference() is None


def test_a_vm_can_be_used_after_its_function_raised(loaded):
    vm = loaded(ASK)
    vm.bind(5, lambda *_: 1 // 0)
    with pytest.raises(ZeroDivisionError):
        vm.run()
    vm.deliver(5, 9)
    vm.run()
    assert (vm.get_state(), vm.get_gp(RV)) == (VMState.Halted, 9)


def test_unbind_releases_the_function_and_may_be_repeated():
    def function(*_): ...

    vm, reference = FluxVM(), weakref.ref(function)
    vm.unbind(2**30 - 1)
    vm.bind(2**30 - 1, function)
    del function
    assert reference() is not None
    vm.unbind(2**30 - 1)
    vm.unbind(2**30 - 1)
    assert reference() is None


@pytest.mark.parametrize("function_of", [lambda vm: lambda *_: vm, lambda vm: vm.call])
def test_a_function_that_refers_to_its_vm_is_collected(loaded, function_of):
    def count():
        gc.collect()
        return sum(type(item) is FluxVM for item in gc.get_objects())

    before = count()
    vm = loaded("Halt")
    vm.bind(1, function_of(vm))
    vm.run()
    assert count() == before + 1
    del vm
    assert count() == before


def test_other_messages_queue(loaded):
    vm = loaded("IMov R0, -7; ASend 1, R0; ABroadcast R0; APublish 2, R0; ADelegate 3, 64; Halt")
    vm.run()
    assert vm.take_messages() == [
        {"to": 1, "kind": "send", "value": -7},
        {"to": None, "kind": "broadcast", "value": -7},
        {"to": 2, "kind": "publish", "value": -7},
        {"to": 3, "kind": "delegate", "value": 64},
    ]
    assert vm.take_messages() == []


def test_receiving_waits_for_a_delivery(loaded):
    vm = loaded("ARecv any, R0; Halt")
    vm.run()
    assert vm.waiting_on() == {"kind": "recv", "agent": None}
    vm.deliver(7, -3)
    vm.run()
    assert (vm.get_gp(0), vm.get_gp(TP), vm.get_state()) == (-3, 7, VMState.Halted)


def test_both_queues_hold_1024(loaded):
    vm = loaded("loop: ASend 1, R0; Jump loop")
    vm.run(10_000)
    assert vm.waiting_on() == {"kind": "send", "agent": 1}
    assert len(vm.take_messages()) == 1024
    for value in range(1024):
        vm.deliver(1, value)
    with refused("MAILBOX_FULL"):
        vm.deliver(1, 0)
