"""assemble|load FILE: prints the program's RV, and the seconds and peak bytes of making it."""

import sys
from functools import partial
from pathlib import Path
from time import perf_counter

from flux_vm import FluxVM, Program

from .common import BUDGET, RV, peak_resident, reset_peak, resident

action, path = sys.argv[1], Path(sys.argv[2])
if action == "assemble":
    make_program = partial(Program.from_source, path.read_bytes())
else:
    make_program = partial(Program.from_file, path)

# A cost that is paid once, such as paging the library in, would flatter the ratios.
Program.from_source(".equ ONE, 1\nagain: IInc RV, ONE; Jump again")

reset_peak()
before = resident()
began = perf_counter()
program = make_program()
seconds = perf_counter() - began
peak = peak_resident() - before

vm = FluxVM(len(program.code), engine="reference")
vm.load(program)
vm.run(BUDGET)
print(vm.get_gp(RV), seconds, peak)
