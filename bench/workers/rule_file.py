"""COMMAND...: prints the sum of the lines that it names as failing, its seconds and peak bytes."""

import subprocess
import sys
from tempfile import TemporaryFile
from time import perf_counter

with TemporaryFile() as output:
    began = perf_counter()
    # The peak of a direct child would include this interpreter's, from before the exec.
    timed = subprocess.run(
        ["time", "--format=%M", *sys.argv[1:]], stdout=output, stderr=subprocess.PIPE, text=True
    )
    seconds = perf_counter() - began
    if timed.returncode != 1:
        sys.exit(f"expected status 1 for the failing rows, not {timed.returncode}\n{timed.stderr}")
    output.seek(0)
    places = (line.partition(b": row ") for line in output)
    total = sum(int(place.rpartition(b":")[2]) for place, is_row, _ in places if is_row)
print(total, seconds, int(timed.stderr.split()[-1]) * 1024)
