"""KIND SETTING: makes 300 MiB of owners in cycles for test_collector.py. Prints the most that
were there at once, and the number of full collections."""

import copy
import gc
import sys
import weakref

from flux_vm import Constraint, Fleet, FluxVM, Program

MIB = 1 << 20
HALT = Program.from_source("Halt")
kind, setting = sys.argv[1:]


def fleet():
    made = Fleet()
    made.spawn(1, HALT, MIB)
    return made


VM, FLEET = FluxVM(MIB), fleet()
VM_SNAPSHOT, FLEET_SNAPSHOT = VM.snapshot(), FLEET.snapshot()
RULE = ".inputs n\nISZERO ;" + " " * MIB
MAKERS = {
    "vm": lambda: FluxVM(MIB),
    "copied vm": lambda: copy.copy(VM),
    "restored vm": lambda: FluxVM.from_snapshot(VM_SNAPSHOT),
    "fleet": fleet,
    "copied fleet": lambda: copy.copy(FLEET),
    "restored fleet": lambda: Fleet.from_snapshot(FLEET_SNAPSHOT),
    "program": lambda: Program.from_bytes(bytes(MIB)),
    "rule": lambda: Constraint.compile(RULE),
}


class Owner:
    def __init__(self):
        self.owned = MAKERS[kind]()
        if hasattr(self.owned, "bind"):
            self.owned.bind(9, self.answer)
        else:
            self.itself = self

    def answer(self, *_):
        return 1


heap = [[] for _ in range(2_000_000)] if setting == "large heap" else []
# Python's own collections would hide ours.
gc.set_threshold(0 if setting == "threshold of 0" else 1 << 30)
if setting == "disabled":
    gc.disable()
if setting == "after large VMs":
    large = [FluxVM(512 * MIB) for _ in range(4)]
    del large
owners, kept, most, before = weakref.WeakSet(), [], 0, gc.get_stats()[2]["collections"]
for _ in range(300):
    kept.append(Owner())
    owners.add(kept[-1])
    most = max(most, len(owners))
    if setting in ("old", "large heap"):
        gc.collect(1)
    if setting == "live batches":
        kept[-1].owned.unbind(9)
    if setting != "live" and (setting != "live batches" or len(kept) == 50):
        kept.clear()
print(most, gc.get_stats()[2]["collections"] - before)
