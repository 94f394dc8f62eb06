"""ENGINE FILE ROUNDS BUDGET...: runs a program from a cold start up to each budget in turn.

The program starts again whenever it halts. Prints a checksum of the last state, and for each budget
the seconds from making the VM until it was spent.
"""

import sys
import zlib
from pathlib import Path
from time import perf_counter

from flux_vm import Assembler, FluxVM, FluxVMException

from .common import A0, APPLICATION_MEMORY


def spend(vm: FluxVM, budget: int, rounds: int) -> None:
    try:
        while True:
            vm.run(budget)
            vm.set_pc(0)
            vm.set_gp(A0, rounds)
    except FluxVMException as error:
        if error.error_code != FluxVMException.CYCLE_BUDGET_EXCEEDED:
            raise


def main(engine: str, code: bytes, rounds: int, budgets: list[int]) -> None:
    # The binding's first calls and its first exception are slow, which would flatter the ratios.
    other = FluxVM(engine="reference")
    other.load(Assembler.assemble("Halt"))
    spend(other, 10, rounds)

    times = []
    began = perf_counter()
    vm = FluxVM(APPLICATION_MEMORY, engine)
    vm.load(code)
    vm.set_gp(A0, rounds)
    for budget in budgets:
        spend(vm, budget, rounds)
        times.append(perf_counter() - began)
    print(zlib.crc32(repr(vm.regs()).encode() + vm.read_memory(0, APPLICATION_MEMORY)), *times)


main(sys.argv[1], Path(sys.argv[2]).read_bytes(), int(sys.argv[3]), list(map(int, sys.argv[4:])))
