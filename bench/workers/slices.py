"""ENGINE CODE SIZE CYCLES: runs in slices of CYCLES, and prints RV and two times in seconds.

The first is that of `load` and every `run`. The second is that of as many stops with no work
between them, which is the share of the call and its exception.
"""

import sys
from collections.abc import Iterable
from itertools import repeat
from time import perf_counter

from flux_vm import FluxVM, FluxVMException

from .common import A0, BUDGET, RV


def stops(vm: FluxVM, budgets: Iterable[int]) -> int:
    """Runs on each budget until the program halts, and counts those that were spent."""
    spent = 0
    for budget in budgets:
        try:
            vm.run(budget)
            break
        except FluxVMException as error:
            if error.error_code != FluxVMException.CYCLE_BUDGET_EXCEEDED:
                raise
            spent += 1
    return spent


def main(engine: str, code: bytes, size: int, cycles: int) -> None:
    vm = FluxVM(engine=engine)
    vm.set_gp(A0, size)

    began = perf_counter()
    vm.load(code)
    count = stops(vm, range(cycles, BUDGET, cycles))
    seconds = perf_counter() - began
    result = vm.get_gp(RV)

    began = perf_counter()
    stops(vm, repeat(cycles, count))
    print(result, seconds, perf_counter() - began)


main(sys.argv[1], bytes.fromhex(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]))
