"""CODE COUNT SIZE: prints RV, and the resident bytes of COUNT VMs before and after they run."""

import sys

from flux_vm import FluxVM

from .common import BUDGET, RV, resident

code, count, size = bytes.fromhex(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
filling = b"\xff" * size


def loaded() -> FluxVM:
    vm = FluxVM(size)
    vm.write_memory(0, filling)
    vm.load(code)
    return vm


loaded().run(BUDGET)
empty = resident()
vms = [loaded() for _ in range(count)]
before = resident() - empty
for vm in vms:
    vm.run(BUDGET)
after = resident() - empty
print(",".join({str(vm.get_gp(RV)) for vm in vms}), before, after)
