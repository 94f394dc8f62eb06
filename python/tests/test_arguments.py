"""What each parameter takes, and what it refuses."""

import array
import ctypes
import math
import mmap
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from flux_vm import Assembler, Disassembler, FluxVM, FluxVMException, Loader, Program
from support import refused

VM = FluxVM()
HALT = Program.from_source("Halt")
FILE = Loader.create(b"\0")


def parameters(kind):
    """Every parameter of that kind: the function, good arguments for it, and the name."""
    table = [
        (FluxVM, {"memory_size": 8, "engine": "auto"}),
        (VM.load, {"bytecode": b"\0"}),
        (VM.run, {"max_cycles": 10**9, "timeout": 9.0}),
        (VM.call, {"entry": 0, "args": (), "max_cycles": 9, "timeout": 9.0}),
        (VM.get_gp, {"reg": 0}),
        (VM.set_gp, {"reg": 0, "value": 0}),
        (VM.get_fp, {"reg": 0}),
        (VM.set_fp, {"reg": 0, "value": 0.0}),
        (VM.get_vector, {"reg": 0}),
        (VM.set_vector, {"reg": 0, "data": bytes(256)}),
        (VM.set_pc, {"pc": 0}),
        (VM.mem, {"start": 0, "len": 1}),
        (VM.read_memory, {"address": 0, "length": 1}),
        (VM.write_memory, {"address": 0, "data": b"\0"}),
        (VM.bind, {"id": 0, "fn": print}),
        (VM.unbind, {"id": 0}),
        (VM.deliver, {"sender": 0, "value": 0}),
        (Assembler.assemble, {"source": b"Halt"}),
        (Program.from_source, {"text": b"Halt"}),
        (Program.from_bytes, {"data": FILE}),
        (Program.from_file, {"path": "missing"}),
        (HALT.line_at, {"address": 0}),
        (Loader.load, {"filename": "missing"}),
        (Loader.validate, {"filename": "missing"}),
        (Loader.from_string, {"data": FILE}),
        (Loader.create, {"code": b"\0"}),
        (Disassembler, {"bytecode": b"\0"}),
        (Disassembler().load, {"bytecode": b"\0"}),
        (Disassembler.disassemble_string, {"bytecode": b"\0"}),
        (FluxVMException, {"error_code": 1, "message": "", "code": 0, "previous": KeyError()}),
        (FluxVMException.unknown_opcode, {"opcode": 0}),
        (FluxVMException.invalid_format, {"opcode": 0}),
        (FluxVMException.memory_fault, {"address": 0}),
        (FluxVMException.panic, {"message": ""}),
        (FluxVMException.invalid_register, {"reg": 0}),
        (FluxVMException.invalid_immediate, {"imm": 0}),
        (FluxVMException.invalid_bytecode, {"reason": ""}),
        (FluxVMException.cycle_budget_exceeded, {"budget": 0}),
    ]
    return pytest.mark.parametrize(
        ("function", "good", "name"),
        [
            pytest.param(function, good, name, id=f"{function.__qualname__}-{name}")
            for function, good in table
            for name, value in good.items()
            if isinstance(value, kind)
        ],
    )


@pytest.fixture(autouse=True)
def _fresh_vm():
    VM.reset()


class Index:
    def __init__(self, value):
        self.value = value

    def __index__(self):
        return self.value


def assert_type_error(function, good, name, value):
    with pytest.raises(TypeError, match=f"^{name} must be .*, not {type(value).__name__}$"):
        function(**{**good, name: value})


@parameters(object)
def test_a_wrong_type_names_the_parameter(function, good, name):
    assert_type_error(function, good, name, object())
    if name not in {"engine", "max_cycles", "timeout", "previous"}:
        assert_type_error(function, good, name, None)


@parameters(int)
def test_integers_are_whatever_has_an_index(function, good, name):
    expected = repr(function(**good))
    for wrap in (Index, np.int64, np.uint64):
        assert repr(function(**{**good, name: wrap(good[name])})) == expected
    for value in (1.0, 1.5, math.nan, Fraction(1), Decimal(1), np.float32(1), b"1"):
        assert_type_error(function, good, name, value)


@parameters(bytes)
def test_bytes_are_any_buffer(function, good, name):
    expected = repr(function(**good))
    assert repr(function(**{**good, name: bytearray(good[name])})) == expected
    for value in (1, [0], *([] if name in {"source", "text"} else ["\0"])):
        assert_type_error(function, good, name, value)


@parameters(bytes)
def test_a_huge_buffer_is_refused_before_it_is_copied(function, good, name):
    with refused("INVALID_ARGUMENT") as caught:
        function(**{**good, name: np.broadcast_to(np.uint8(0), 2**31 + 1)})
    assert f"{name} must be a buffer of at most 2 GiB" in str(caught.value)


def mapped(data):
    memory = mmap.mmap(-1, len(data))
    memory.write(data)
    return memory


BUFFERS = {
    "a subclass of bytes": type("Bytes", (bytes,), {})(b"abcd"),
    "a slice": memoryview(b"-abcd-")[1:5],
    "a stride": memoryview(b"a-b-c-d-")[::2],
    "a reversal": memoryview(b"dcba")[::-1],
    "array": array.array("H", b"abcd"),
    "mmap": mapped(b"abcd"),
    "ctypes": ctypes.create_string_buffer(b"abcd", 4),
    "numpy": np.array([0x61626364], ">u4"),
    "a transposition": np.frombuffer(b"acbd", np.uint8).reshape(2, 2).T,
}


@pytest.mark.parametrize("buffer", BUFFERS.values(), ids=BUFFERS)
def test_buffers_are_read_in_c_order(buffer):
    vm = FluxVM(4)
    vm.write_memory(0, buffer)
    result = vm.read_memory(0, 4)
    assert (type(result), result) == (bytes, b"abcd")


def test_a_buffer_is_copied_and_let_go():
    code = bytearray(b"\x01")
    lister = Disassembler(code)
    code[:] = b"\0\0"
    assert lister.disassemble().endswith("Nop")


def test_an_error_in_index_passes_through():
    class Broken:
        def __index__(self):
            raise KeyError

    with pytest.raises(KeyError):
        VM.get_gp(Broken())


@pytest.mark.parametrize("args", [1, "12", "", {1}, {0: 1}, iter([1]), [1.0], [1, None]])
def test_args_are_a_sequence_of_integers(args):
    with pytest.raises(TypeError, match="args must be"):
        VM.call(0, args)


def test_args_may_be_an_array():
    VM.call(0, np.array([3, 4]))
    assert VM.regs()["GP"][9:11] == [3, 4]


BEYOND_64_BITS = [2**63, 2**64, 2**64 + 1, -(2**63) - 1, -(2**64)]


@pytest.mark.parametrize("reg", [-1, 16, 256, 2**32, *BEYOND_64_BITS])
def test_a_register_out_of_range(reg):
    setters = [(VM.set_gp, 0), (VM.set_fp, 0), (VM.set_vector, bytes(256))]
    for function, *rest in [(VM.get_gp,), (VM.get_fp,), (VM.get_vector,), *setters]:
        with refused("INVALID_REGISTER", f"Invalid register: R{reg}"):
            function(Index(reg), *rest)


@pytest.mark.parametrize("value", [-(2**31) - 1, 2**32, *BEYOND_64_BITS])
def test_a_value_out_of_range(value):
    for function, given in [(VM.set_gp, value), (VM.deliver, value), (VM.call, [0, value])]:
        with refused("INVALID_IMMEDIATE", f"Invalid immediate value: {value}"):
            function(0, given)


@pytest.mark.parametrize("agent", [-1, 2**30, *BEYOND_64_BITS])
def test_an_id_out_of_range(agent):
    message = f"Invalid argument: an agent's id is from 0 to {2**30 - 1}, not {agent}"
    for function, *rest in [(VM.bind, print), (VM.unbind,), (VM.deliver, 0)]:
        with refused("INVALID_ARGUMENT", message):
            function(agent, *rest)


@pytest.mark.parametrize("address", BEYOND_64_BITS)
def test_an_address_beyond_64_bits(address):
    for function, given in [(VM.read_memory, 1), (VM.write_memory, b"a")]:
        with refused("MEMORY_FAULT", f"Memory fault at address: {address:#x}"):
            function(address, given)
    with refused("INVALID_IMMEDIATE", f"Invalid immediate value: {address}"):
        VM.set_pc(address)
    with refused("MEMORY_FAULT" if address > 0 else "INVALID_ARGUMENT"):
        VM.read_memory(2, address)
    assert HALT.line_at(address) is None


@pytest.mark.parametrize("pc", [-(2**63), 2**63 - 1])
def test_pc_takes_64_bits(pc):
    VM.set_pc(pc)
    assert VM.get_pc() == pc


def test_a_number_too_long_to_print():
    with refused("INVALID_IMMEDIATE", "Invalid immediate value: <a number of 100001 bits>"):
        VM.set_gp(0, 1 << 100_000)
