"""ENGINE COUNT: prints COUNT, and the mean seconds of the two parts of a check for interruption.

One is leaving the engine and entering it again, as a `Yield` does in a `call`. The other is reading
the clock. Each figure includes the loop around it, and so errs on the high side.
"""

import sys
from collections import deque
from itertools import repeat, starmap
from time import monotonic, perf_counter

from flux_vm import FluxVM, Program

from .common import BUDGET

SOURCE = "again: Yield; IInc RV, 1; IDec A0, 1; JumpIf A0, again; Ret"

engine, count = sys.argv[1], int(sys.argv[2])
vm = FluxVM(engine=engine)
vm.load(Program.from_source(SOURCE))

began = perf_counter()
turns = vm.call("again", [count], BUDGET)
between = perf_counter()
deque(starmap(monotonic, repeat((), count)), maxlen=0)
print(turns, (between - began) / count, (perf_counter() - between) / count)
