"""Making a VM, and reading and writing its registers and memory."""

import json
import math
import pickle

import pytest

from flux_vm import FluxVM, VMState
from support import SP, refused


def test_a_new_vm():
    vm = FluxVM()
    assert vm.get_state() is VMState.Halted
    assert (vm.get_pc(), vm.get_sp(), vm.get_flags()) == (0, 65536, 0)
    assert repr(vm) == "<flux_vm.FluxVM halted pc=0 cycles_used=0 memory_size=65536>"


def test_regs_and_stats_keep_their_order(loaded):
    vm = loaded("IMov FP, 5; FMov F1, 1.5; Push R0; IDec R0, 1; Yield", memory_size=64)
    vm.run()
    assert list(vm.regs().items()) == [
        ("GP", [-1, *[0] * 10, 60, 5, 6, 0, 0]),
        ("FP", [0.0, 1.5, *[0.0] * 14]),
        ("PC", 20),
        ("SP", 60),
        ("FP_REG", 5),
        ("FLAGS", 6),
        ("STATE", "yielded"),
    ]
    assert json.dumps(vm.stats()) == (
        '{"cycles_used": 5, "instructions": 5, "state": "yielded", '
        '"pc": 20, "sp": 60, "memory_size": 64}'
    )
    assert (vm.get_pc(), vm.get_sp(), vm.get_flags()) == (20, 60, 6)


@pytest.mark.parametrize("size", [1, 2**30])
def test_memory_sizes(size):
    vm = FluxVM(memory_size=size)
    assert vm.stats()["memory_size"] == vm.get_gp(SP) == size


@pytest.mark.parametrize("size", [0, -1, 2**30 + 1, 2**64 + 1, -(2**64)])
def test_memory_sizes_out_of_range(size):
    with refused("INVALID_ARGUMENT") as caught:
        FluxVM(size)
    assert str(caught.value).endswith(f"not {size}")


def test_the_engine_comes_from_the_argument_then_the_environment(monkeypatch):
    monkeypatch.setenv("FLUX_VM_ENGINE", "reference")
    assert FluxVM().get_engine() == FluxVM(engine=None).get_engine() == "reference"
    monkeypatch.setenv("FLUX_VM_ENGINE", "steam")
    assert FluxVM(engine="reference").get_engine() == "reference"
    with refused("INVALID_ARGUMENT") as caught:
        FluxVM()
    assert "FLUX_VM_ENGINE" in str(caught.value)


@pytest.mark.parametrize("name", ["steam", "", "\ud800"])
def test_an_unknown_engine(name):
    with refused("INVALID_ARGUMENT") as caught:
        FluxVM(engine=name)
    assert "auto, reference, interpreter" in str(caught.value)


@pytest.mark.parametrize(
    ("given", "kept"), [(-(2**31), -(2**31)), (2**31, -(2**31)), (2**32 - 1, -1), (True, 1)]
)
def test_integer_registers_keep_32_bits(given, kept):
    vm = FluxVM()
    vm.set_gp(reg=15, value=given)
    assert vm.get_gp(reg=15) == kept


@pytest.mark.parametrize(
    ("given", "kept"),
    [(0.1, 0.10000000149011612), (3, 3.0), (1e39, math.inf), (-(10**400), -math.inf)],
)
def test_float_registers_round(given, kept):
    vm = FluxVM()
    vm.set_fp(15, given)
    assert vm.get_fp(15) == kept


def test_float_registers_keep_nan_and_the_sign_of_zero():
    vm = FluxVM()
    vm.set_fp(0, math.nan)
    vm.set_fp(1, -0.0)
    assert (str(vm.get_fp(0)), str(vm.get_fp(1))) == ("nan", "-0.0")


def test_vectors(loaded):
    vm = loaded("VAdd V15, V0, V0; Halt")
    assert vm.get_vector(15) == bytes(256)
    vm.set_vector(reg=0, data=bytes(range(256)))
    vm.run()
    assert vm.get_vector(15) == bytes(range(0, 256, 2)) * 2


@pytest.mark.parametrize("size", [0, 255, 257])
def test_a_vector_of_another_size(size):
    with refused("INVALID_ARGUMENT", f"Invalid argument: a vector is 256 bytes, not {size}"):
        FluxVM().set_vector(0, bytes(size))


def test_memory_up_to_its_end():
    vm = FluxVM(8)
    vm.write_memory(address=5, data=b"\xff\0\x80")
    assert vm.read_memory(address=4, length=4) == b"\0\xff\0\x80"
    assert vm.read_memory(8, 0) == b""


def test_memory_beyond_its_end():
    vm = FluxVM(8)
    with refused("MEMORY_FAULT", "Memory fault at address: 0x8"):
        vm.write_memory(6, b"abc")
    with refused("MEMORY_FAULT", "Memory fault at address: 0x8"):
        vm.read_memory(0, 9)
    with refused("MEMORY_FAULT", "Memory fault at address: 0xffffffffffffffff"):
        vm.read_memory(-1, 1)
    with refused("INVALID_ARGUMENT"):
        vm.read_memory(0, -1)
    assert vm.read_memory(0, 8) == bytes(8)


def test_mem_is_forgiving():
    vm = FluxVM(3)
    vm.write_memory(0, b"\x01\x02\xff")
    assert vm.mem(start=-2, len=4) == [0, 0, 1, 2]
    assert vm.mem(1, 2**70) == [2, 255]
    assert vm.mem(2**70, 1) == vm.mem(0, -1) == []
    with refused("INVALID_ARGUMENT"):
        vm.mem(-(2**70), 2**70)


def test_vm_state_is_its_value():
    assert [state.name for state in VMState] == ["Running", "Halted", "Panicked", "Yielded"]
    for state in VMState:
        value = state.name.lower()
        assert state == state.value == str(state) == f"{state}" == value
        assert f"{state:>10}" == value.rjust(10)
        assert json.dumps(state) == f'"{value}"'
        assert VMState(value) is pickle.loads(pickle.dumps(state)) is state
