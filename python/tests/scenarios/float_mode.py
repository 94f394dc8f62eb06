"""Loads a library that changes the floating-point mode: float_mode.py LIBRARY ENGINE."""

import ctypes
import struct
import sys
from array import array
from pathlib import Path

from flux_vm import Constraint, Fleet, FluxVM, FluxVMException, Program

SOURCE = Path(__file__).resolve().parents[3] / "tests/fixtures/float_mode/floats.asm"
LIBRARY, ENGINE = sys.argv[1:]
ROUNDS = 20_000
TINY = 5e-324


def host_flushes() -> bool:
    return struct.pack("d", TINY * 2) == bytes(8)


def loaded() -> FluxVM:
    vm = FluxVM(engine=ENGINE)
    vm.load(Program.from_file(SOURCE))
    return vm


def refusal(rule: Constraint, column: "list[float] | array[float]") -> str:
    try:
        return str(rule.check_many([column]))
    except FluxVMException as error:
        return str(error)


def observe() -> list[object]:
    vm, fleet = loaded(), Fleet(threads=2, engine=ENGINE)
    digest = vm.call("digest", [ROUNDS])
    for register, value in enumerate([1e-40, 0.7, 1e300]):
        vm.set_fp(register, value)
    floats = struct.pack("19d", *map(vm.get_fp, range(3)), *vm.regs()["FP"])
    agents = [fleet.spawn(agent, Program.from_file(SOURCE), 1024) for agent in (1, 2)]
    fleet.deliver(1, 8, ROUNDS)
    fleet.deliver(2, 8, ROUNDS)
    fleet.run()
    program = Program.from_source("FConst F0, 0.7; FConst F1, 1e-40")
    divide, whole = Constraint.compile(".inputs a b\nDIV"), Constraint.compile(".inputs a\nISZERO")
    return [
        digest,
        floats,
        [agent.get_gp(8) for agent in agents],
        program.disassemble(),
        divide.check_many([range(-50, 50), [0, 7] * 50], values=True),
        refusal(whole, [TINY]),
        refusal(whole, array("d", [TINY])),
    ]


def load_library(value: int, sender: int, vm: FluxVM) -> int:
    seen.append(host_flushes())
    ctypes.CDLL(LIBRARY)
    return value


seen: list[bool] = []
before, vm = observe(), loaded()
vm.bind(9, load_library)
for _ in range(2):
    assert vm.call("asking", [ROUNDS]) == before[0]
    assert host_flushes()
assert seen == [False, True]
assert observe() == before
assert host_flushes()
print("done")
