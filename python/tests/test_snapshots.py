"""Snapshots, pickles and copies."""

import copy
import gc
import multiprocessing
import pickle
import weakref
from operator import methodcaller
from random import Random

import pytest

from flux_vm import Disassembler, FluxVM, Program, VMState
from flux_vm._native import ENGINES
from support import ROOT, RV, refused

STORED = ROOT / "tests/fixtures/snapshots"
SOURCE = """\
start:  ATell 3, R0
        AAsk 5, RV
end:    Halt
double: IAdd RV, A0, A0
        Ret
"""
each_protocol = pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
each_copy = pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])


@pytest.fixture
def waiting(loaded):
    vm = loaded(SOURCE)
    vm.set_fp(1, 2.5)
    vm.set_vector(2, bytes(range(256)))
    vm.write_memory(5000, b"kept")
    vm.run()
    return vm


def expect_waiting(vm):
    assert vm.waiting_on() == {"kind": "ask", "agent": 5}
    assert (vm.get_fp(1), vm.get_vector(2)) == (2.5, bytes(range(256)))
    assert vm.read_memory(5000, 4) == b"kept"
    assert [message["to"] for message in vm.take_messages()] == [3, 5]
    vm.deliver(5, 9)
    vm.run()
    assert (vm.get_state(), vm.get_gp(RV), vm.call("double", [4])) == (VMState.Halted, 9, 8)


def expect_version_1(vm):
    """What the README beside the stored snapshot says of it."""
    assert (vm.get_state(), vm.stats()["cycles_used"], vm.get_fp(1)) == ("yielded", 7, 2.5)
    assert vm.waiting_on() == {"kind": "ask", "agent": 5}
    assert vm.take_messages() == [
        {"to": None, "kind": "broadcast", "value": -7},
        {"to": 5, "kind": "ask", "value": -7},
    ]
    vm.deliver(5, 12)
    with refused("DIVISION_BY_ZERO") as caught:
        vm.run()
    assert caught.value.source_line == 14
    assert [*map(vm.get_gp, (RV, 2, 3)), vm.stats()["cycles_used"]] == [42, -7, 200, 14]


def test_the_stored_snapshot_opens(engine):
    expect_version_1(FluxVM.from_snapshot((STORED / "v1.snapshot").read_bytes(), 1024, engine))


@pytest.mark.parametrize("other", ENGINES)
def test_a_new_vm_carries_on_with_any_engine(waiting, other):
    vm = FluxVM.from_snapshot(data=waiting.snapshot(), max_memory=None, engine=other)
    assert vm.get_engine() == FluxVM(engine=other).get_engine()
    expect_waiting(vm)


@pytest.mark.parametrize("form", [bytes, bytearray, memoryview])
def test_rolling_back(waiting, form):
    before = waiting.snapshot()
    waiting.reset()
    waiting.load(Program.from_source("IInc R0, 1; Halt"))
    waiting.write_memory(5000, b"lost")
    waiting.run()
    waiting.restore(data=form(before))
    assert waiting.snapshot() == before
    expect_waiting(waiting)


def test_restoring_keeps_the_functions_and_breakpoints_of_the_vm(loaded):
    vm = loaded(SOURCE)
    vm.bind(5, lambda *_: 6)
    end = vm.add_breakpoint("end")
    vm.restore(loaded(SOURCE).snapshot())
    vm.run()
    assert (vm.get_gp(RV), vm.get_pc(), vm.get_state()) == (6, end, VMState.Running)


def test_a_function_may_take_a_snapshot_but_not_restore_one(loaded):
    vm, taken = loaded(SOURCE), []

    def answer(*_):
        taken.append(vm.snapshot())
        with refused("BUSY"):
            vm.restore(taken[0])
        return 1

    vm.bind(5, answer)
    vm.run()
    assert FluxVM.from_snapshot(taken[0]).waiting_on() == {"kind": "ask", "agent": 5}


def test_the_size_follows_the_memory_in_use():
    vm = FluxVM(64 << 20)
    assert len(vm.snapshot()) < 1000
    vm.write_memory(1 << 20, Random(1).randbytes(100_000))
    assert 100_000 < len(vm.snapshot()) < 110_000


def test_every_cut_and_every_damaged_byte_is_refused_and_changes_nothing(waiting):
    good = waiting.snapshot()
    cut = (good[:size] for size in range(len(good)))
    damaged = (good[:at] + bytes([byte ^ 16]) + good[at + 1 :] for at, byte in enumerate(good))
    for bad in (*cut, *damaged, good + b"\n"):
        for use in (waiting.restore, FluxVM.from_snapshot):
            with refused("INVALID_SNAPSHOT"):
                use(bad)
    assert waiting.snapshot() == good


def test_limits_on_memory():
    data = FluxVM(1024).snapshot()
    for limit in (1024, 2**70):
        assert FluxVM.from_snapshot(data, limit).stats()["memory_size"] == 1024
    for use in (FluxVM(1023).restore, lambda data: FluxVM.from_snapshot(data, 1023)):
        with refused("INVALID_SNAPSHOT") as caught:
            use(data)
        assert caught.match("1024 bytes of memory.* 1023")
    with refused("INVALID_ARGUMENT") as caught:
        FluxVM.from_snapshot(data, -(2**70))
    assert caught.match(str(-(2**70)))


@pytest.mark.parametrize("wrong", [{"data": "text"}, {"max_memory": 1.5}, {"engine": 1}])
def test_a_wrong_type_is_named(wrong):
    with pytest.raises(TypeError, match=f"^{next(iter(wrong))} must be"):
        FluxVM.from_snapshot(**{"data": FluxVM().snapshot()} | wrong)


@each_protocol
def test_a_pickled_vm_carries_on_without_its_functions(waiting, protocol):
    waiting.bind(1, lambda *_: 0)
    waiting.add_breakpoint("end")
    first, second = pickle.loads(pickle.dumps([waiting, waiting], protocol))
    assert first is second
    expect_waiting(first)


@each_protocol
@pytest.mark.parametrize(
    "program", [Program.from_source(SOURCE), Program.from_source(""), Program.from_bytes(b"\xff")]
)
def test_a_pickled_program_is_equal(program, protocol):
    assert pickle.loads(pickle.dumps(program, protocol)) == program


@each_protocol
def test_a_pickled_disassembler_keeps_its_place(protocol):
    lister = Disassembler(Program.from_source(SOURCE).code)
    lister.disassemble_one()
    twin = pickle.loads(pickle.dumps(lister, protocol))
    assert [*iter(twin.disassemble_one, None)] == lister.disassemble().splitlines()[1:]


def test_the_stored_pickle_opens():
    """Version 2.0.0 wrote it, with protocol 4. Every release must open it."""
    stored = (ROOT / "python/tests/fixtures/v1.pickle").read_bytes()
    vm, program, lister = pickle.loads(stored)
    expect_version_1(vm)
    assert program == Program.from_file(STORED / "v1.asm")
    assert lister.disassemble_one() == Disassembler.disassemble_string(program.code).split("\n")[1]


def test_a_vm_travels_to_another_process(waiting):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(methodcaller("call", "double", [21]), [waiting]) == 42
        expect_waiting(pool.apply(copy.copy, [waiting]))


@each_copy
def test_a_copy_is_independent(waiting, duplicate):
    expect_waiting(duplicate(waiting))
    expect_waiting(waiting)


@each_copy
def test_a_copy_keeps_the_engine_functions_and_breakpoints(loaded, duplicate):
    vm, seen, steps = loaded(SOURCE), [], []
    vm.bind(5, lambda value, sender, given: seen.append(given) or 6)
    vm.set_trace(lambda step, _: steps.append(step["line"]))
    end = vm.add_breakpoint("end")
    twin = duplicate(vm)
    assert twin.get_engine() == vm.get_engine()
    vm.unbind(5)
    twin.run()
    assert (seen, steps, twin.get_gp(RV), twin.get_pc()) == ([twin], [1, 2], 6, end)


@each_copy
def test_a_copy_in_a_cycle_is_collected(duplicate):
    vm, holder = FluxVM(), []
    vm.bind(1, holder.append)
    holder.append(duplicate(vm))
    reference = weakref.ref(holder[0])
    del vm, holder
    gc.collect()
    assert reference() is None


@each_copy
def test_copies_of_a_program_and_a_disassembler(duplicate):
    program = Program.from_source(SOURCE)
    assert duplicate(program) is program
    lister = Disassembler(program.code)
    lister.disassemble_one()
    assert duplicate(lister).disassemble_one() == lister.disassemble_one()
