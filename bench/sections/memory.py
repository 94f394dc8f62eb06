"""What an idle VM costs beyond its memory, in each host."""

from collections.abc import Iterator

from harness.measure import Job, best
from harness.programs import LOOP, SHORT
from harness.report import at_most, table, verdicts
from harness.section import Options
from harness.system import HOSTS

NEEDS = ["build-php", "build-node"]

VMS = 10_000
MEMORY_SIZE = 4096
LIMIT = 2048
PROGRAMS = {"20 instructions": SHORT, "a hot loop": LOOP}


def run(options: Options) -> Iterator[str]:
    jobs = {
        f"{host}, {name}": Job([*start("memory"), sample.code, VMS, MEMORY_SIZE], sample.result)
        for host, start in HOSTS.items()
        for name, sample in PROGRAMS.items()
    }
    overheads = {
        name: [growth / VMS - MEMORY_SIZE for growth in figures]
        for name, figures in best(jobs, options.repeat).items()
    }
    yield table(
        ["Bytes a VM, beyond its memory", "Before `run`", "After `run`"],
        ([name, *(f"{size:,.0f}" for size in sizes)] for name, sizes in overheads.items()),
    )
    yield verdicts(
        at_most(f"An idle VM: {name}", max(sizes), LIMIT, " bytes")
        for name, sizes in overheads.items()
    )
