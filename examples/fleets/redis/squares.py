"""The second stage of the fleet that run.sh starts."""

import os
from pathlib import Path

from flux_vm import Fleet, Program

program = Program.from_file(Path(__file__).with_name("squares.asm"))
with Fleet(url=os.environ["REDIS_URL"], name="demo") as fleet:
    fleet.spawn(2, program, memory_size=4096, name="squares")
    fleet.run(timeout=60)
print("Python: agent 2 squared them")
