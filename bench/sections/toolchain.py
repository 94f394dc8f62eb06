"""The `flux-vm` binary: its start-up, and how `asm`, `dis` and `check` grow with their input."""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from harness.measure import Command, Job, best, output_of
from harness.report import at_most, number, table, verdicts
from harness.section import Options
from harness.system import TARGET, python

from .scaling import GROWTH, LIMIT, MIB, source

NEEDS = ["build-bench-toolchain"]

BINARY = TARGET / "release/flux-vm"
STARTS = 100
SMALL_RUN = "`flux-vm run`, 20 instructions of source"
EMPTY_PHP = "`php -r ''`"


def job(command: Command, runs: int = 1) -> Job:
    return Job([*python("toolchain"), runs, *command], 0)


def startup(options: Options) -> Iterator[str]:
    jobs = {
        SMALL_RUN: job([BINARY, "run", "programs/short.asm"], STARTS),
        EMPTY_PHP: job(["php", "-r", ""], STARTS),
    }
    times = {name: seconds for name, (seconds, _) in best(jobs, options.repeat).items()}
    yield table(["Process", "Milliseconds"], ([name, number(times[name] * 1e3)] for name in jobs))
    share = times[SMALL_RUN] / times[EMPTY_PHP]
    yield verdicts([at_most("Time of a small run against PHP's start-up", share, 0.25)])


def commands(text: Path) -> dict[str, Command]:
    flux = text.with_suffix(".flux")
    output_of([BINARY, "asm", "--quiet", text])
    return {
        "`asm`": ["asm", "--output", os.devnull, text],
        "`dis`": ["dis", flux],
        "`dis --source`": ["dis", "--source", flux],
        "`check`": ["check", "--strict", text],
    }


def growth(options: Options) -> Iterator[str]:
    jobs: dict[tuple[str, int], Job] = {}
    sizes: dict[int, int] = {}
    with TemporaryDirectory() as folder:
        # Scale 0 is a lone `Halt`, whose costs are those of any process.
        for scale in (0, 1, GROWTH):
            text = Path(folder, f"{scale}.asm")
            sizes[scale] = text.write_bytes(source(scale)[0])
            jobs |= {(work, scale): job([BINARY, *words]) for work, words in commands(text).items()}
        figures = best(jobs, options.repeat)

    works = [work for work, scale in jobs if scale == 0]
    costs = {
        (work, scale): [
            whole - fixed
            for whole, fixed in zip(figures[work, scale], figures[work, 0], strict=True)
        ]
        for work in works
        for scale in (1, GROWTH)
    }
    yield table(
        ["Command", "Source, MiB", "Milliseconds", "Peak memory, MiB"],
        (
            [work, number(sizes[scale] / MIB), number(seconds * 1e3), number(peak / MIB)]
            for (work, scale), (seconds, peak) in costs.items()
        ),
    )
    yield verdicts(
        at_most(f"{work}: {cost} for ten times the input", large / small, LIMIT)
        for work in works
        for cost, small, large in zip(
            ("time", "memory"), costs[work, 1], costs[work, GROWTH], strict=True
        )
    )


def run(options: Options) -> Iterator[str]:
    yield from startup(options)
    yield from growth(options)
