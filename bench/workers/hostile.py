"""ENGINE FILE: prints RV, and the seconds and peak bytes of `load` and `run` of a `.flux` file."""

import sys
from time import perf_counter

from flux_vm import FluxVM, Loader

from .common import BUDGET, RV, peak_resident, reset_peak, resident

FREE_MEMORY = 1 << 16

code = Loader.load(sys.argv[2])
vm = FluxVM(len(code) + FREE_MEMORY, engine=sys.argv[1])

reset_peak()
before = resident()
began = perf_counter()
vm.load(code)
vm.run(BUDGET)
seconds = perf_counter() - began
print(vm.get_gp(RV), seconds, peak_resident() - before)
