"""ENGINE CODE COUNT VARIANTS: prints the sum of RV over COUNT new VMs, and the mean seconds of one.

The VMs take turns at VARIANTS programs, which differ in a first instruction put before CODE.
"""

import sys
from time import perf_counter

from flux_vm import Assembler, FluxVM

from .common import BUDGET, RV


def main(engine: str, code: bytes, count: int, variants: int) -> None:
    programs = [Assembler.assemble(f"IConst TP, {n % variants}") + code for n in range(count)]
    total = 0
    began = perf_counter()
    for program in programs:
        vm = FluxVM(engine=engine)
        vm.load(program)
        vm.run(BUDGET)
        total += vm.get_gp(RV)
    print(total, (perf_counter() - began) / count)


main(sys.argv[1], bytes.fromhex(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]))
