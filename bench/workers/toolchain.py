"""RUNS COMMAND...: prints the exit status, the mean seconds of a run, and its peak bytes."""

import subprocess
import sys
from time import perf_counter

runs, command = int(sys.argv[1]), sys.argv[2:]

began = perf_counter()
statuses = [subprocess.call(command, stdout=subprocess.DEVNULL) for _ in range(runs)]
seconds = (perf_counter() - began) / runs

# The peak of a direct child would include this interpreter's, from before the exec.
timed = subprocess.run(
    ["time", "--format=%M", *command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
)
print(max(map(abs, statuses)), seconds, int(timed.stderr.split()[-1]) * 1024)
