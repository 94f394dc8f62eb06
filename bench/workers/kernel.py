"""ENGINE CODE SIZE: prints RV, the seconds of `load` and `run`, and the count of instructions."""

import sys
from time import perf_counter

from flux_vm import FluxVM

from .common import A0, BUDGET, RV

engine, code, size = sys.argv[1], bytes.fromhex(sys.argv[2]), int(sys.argv[3])
vm = FluxVM(engine=engine)
vm.set_gp(A0, size)

began = perf_counter()
vm.load(code)
vm.run(BUDGET)
seconds = perf_counter() - began
print(vm.get_gp(RV), seconds, vm.stats()["instructions"])
