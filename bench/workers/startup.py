"""CODE COUNT: prints the last VM's RV, and the mean seconds to make, load, run and free a VM."""

import sys
from time import perf_counter

from flux_vm import FluxVM

from .common import BUDGET, RV


def main(code: bytes, count: int) -> None:
    began = perf_counter()
    for _ in range(count):
        vm = FluxVM()
        vm.load(code)
        vm.run(BUDGET)
    seconds = perf_counter() - began
    print(vm.get_gp(RV), seconds / count)


main(bytes.fromhex(sys.argv[1]), int(sys.argv[2]))
