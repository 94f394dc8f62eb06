import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import pytest

from flux_vm import FluxVM, FluxVMException, Program
from support import PATIENCE, refused


@pytest.mark.parametrize(
    ("factory", "arguments", "code", "message"),
    [
        ("unknown_opcode", [255], 1, "Unknown opcode: 0xff"),
        ("invalid_format", [3], 2, "Invalid instruction format for opcode: 0x3"),
        ("division_by_zero", [], 3, "Division by zero"),
        ("stack_overflow", [], 4, "Stack overflow"),
        ("stack_underflow", [], 5, "Stack underflow"),
        ("memory_fault", [65536], 6, "Memory fault at address: 0x10000"),
        ("panic", [], 7, "Panic"),
        ("panic", ["why"], 7, "Panic: why"),
        ("invalid_register", [16], 8, "Invalid register: R16"),
        ("invalid_immediate", [2**70], 9, f"Invalid immediate value: {2**70}"),
        ("invalid_bytecode", ["why"], 10, "Invalid bytecode: why"),
        ("cycle_budget_exceeded", [100], 11, "Cycle budget exceeded: 100"),
    ],
)
def test_factories(factory, arguments, code, message):
    error = getattr(FluxVMException, factory)(*arguments)
    assert (type(error), error.args, error.code) == (FluxVMException, (message,), 0)
    assert error.error_code == getattr(FluxVMException, factory.upper()) == code
    assert (error.pc, error.source_line) == (None, None)


def test_the_constructor():
    cause = KeyError()
    error = FluxVMException(99, "mine", 5, cause)
    assert error.error_code == error.errorCode == error.get_error_code() == 99
    assert (str(error), error.code, error.__cause__) == ("mine", 5, cause)
    assert repr(error) == "FluxVMException(99, 'mine')"
    assert (str(FluxVMException(1)), FluxVMException(1).__suppress_context__) == ("", False)


def test_a_fault_keeps_the_exception_being_handled():
    handled = KeyError()
    try:
        raise handled
    except KeyError:
        with refused("INVALID_REGISTER") as caught:
            FluxVM().get_gp(16)
    assert caught.value.__context__ is handled


def divide_by_zero(engine):
    vm = FluxVM(engine=engine)
    vm.load(Program.from_source("Nop\nIDiv R0, R0, R0"))
    vm.run()


DIVISION = "FluxVMException(DIVISION_BY_ZERO, 'Division by zero', pc=1, source_line=2)"


def test_pickle_and_copy_keep_everything(engine):
    with refused("DIVISION_BY_ZERO") as caught:
        divide_by_zero(engine)
    error = caught.value
    error.job = 7
    protocols = range(pickle.HIGHEST_PROTOCOL + 1)
    for twin in [copy.deepcopy(error), *(pickle.loads(pickle.dumps(error, n)) for n in protocols)]:
        assert (repr(twin), twin.sourceLine, twin.job) == (DIVISION, 2, 7)


def test_it_crosses_processes(engine):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert repr(pool.submit(divide_by_zero, engine).exception(PATIENCE)) == DIVISION
