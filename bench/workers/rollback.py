"""FILLED COUNT: takes and restores COUNT snapshots of a VM with FILLED random bytes in its 64 KiB.

Prints the RV that a restore brings back, the seconds of a snapshot with its restore and of a plain
copy of the memory, each in its best batch, and the snapshot's size.
"""

import sys
from random import Random
from timeit import repeat

from flux_vm import FluxVM, Program

from .common import BUDGET, RV

SIZE = 65_536
BATCH = 50


def seconds(work: str, count: int, **names: object) -> float:
    return min(repeat(work, globals=names, number=BATCH, repeat=count // BATCH)) / BATCH


def main(filled: int, count: int) -> None:
    vm = FluxVM(SIZE)
    vm.write_memory(0, Random(1).randbytes(filled))
    vm.load(Program.from_source("IInc R0, 7; Push R0; Pop RV; Halt"))
    vm.run(BUDGET)
    memory = vm.read_memory(0, SIZE)

    both = seconds("vm.restore(vm.snapshot())", count, vm=vm)
    # On some CPUs a copy is many times slower at certain distances, so the best one is taken.
    room = memoryview(bytearray(memory * 3))
    copy = min(
        seconds("to[:] = source", count // 4, source=room[:SIZE], to=room[start : start + SIZE])
        for start in range(SIZE, SIZE + 4096, 1024)
    )

    snapshot = vm.snapshot()
    vm.reset()
    vm.restore(snapshot)
    assert vm.read_memory(0, SIZE) == memory
    print(vm.get_gp(RV), both, copy, len(snapshot))


main(int(sys.argv[1]), int(sys.argv[2]))
