"""KIND ENGINE FIRST COUNT: prints how many bytes the resident size gains over COUNT more VMs."""

import gc
import os
import subprocess
import sys
from pathlib import Path

from flux_vm import FluxVM, FluxVMException, Program

kind, engine, first, count = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
ASK = Program.from_source("ask: Push A0; AAsk 1, A0; ATell 2, A0; Pop RV; Ret")
LOOP = Program.from_source(
    "IInc R1, 0; IInc R2, 0\nloop: IAdd RV, RV, R1; IDec A0, 1; JumpIf A0, loop; Halt"
).code


def plain(number):
    vm = FluxVM(engine=engine)
    vm.load(ASK)
    vm.bind(1, lambda value, *_: value)
    assert vm.call("ask", [number]) == number


def tangled(number):
    """A function that refers to its VM, and throws."""

    def fail(*_):
        raise FluxVMException.panic(repr(vm))

    vm = FluxVM(engine=engine)
    vm.load(ASK)
    vm.bind(1, fail)
    try:
        vm.call("ask", [number])
    except FluxVMException:
        return
    raise AssertionError


def programs(number):
    """Each number is another program."""
    low, high = (part.to_bytes(2, "little") for part in (number % 30_000, number // 30_000))
    vm = FluxVM(engine=engine)
    vm.load(LOOP[:2] + low + LOOP[4:6] + high + LOOP[8:])
    vm.set_gp(9, 100)
    vm.run()
    assert (vm.get_gp(8), vm.get_engine()) == (100 * (number % 30_000), engine)


def resident_after(numbers):
    for number in numbers:
        globals()[kind](number)
        # The allocator may keep the room that dead VMs took, so few may be dead at once.
        if number % 25 == 24:
            gc.collect()
    if sys.platform == "linux":
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(os.getpid())])) * 1024


# Collections then have little to visit.
gc.freeze()
before = resident_after(range(first))
print(resident_after(range(first, first + count)) - before)
