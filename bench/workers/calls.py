"""COUNT: counts to COUNT by calls of a routine, and again by calls of a host function.

Prints the sum of the two, and the mean seconds of a call of each kind.
"""

import sys
from time import perf_counter

from flux_vm import FluxVM, Program

from .common import BUDGET

SOURCE = """
add:    IAdd RV, A0, A1
        Ret
count:  IMov RV, 0
again:  AAsk 1, RV
        IDec A0, 1
        JumpIf A0, again
        Ret
"""


def main(count: int) -> None:
    vm = FluxVM()
    vm.load(Program.from_source(SOURCE))
    vm.bind(1, lambda value, sender, vm: value + 1)

    total, began = 0, perf_counter()
    for _ in range(count):
        total = vm.call("add", (total, 1), BUDGET)
    between = perf_counter()
    total += vm.call("count", (count,), BUDGET)
    print(total, (between - began) / count, (perf_counter() - between) / count)


main(int(sys.argv[1]))
