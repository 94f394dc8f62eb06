"""The time and peak memory of assembling and of loading, at one size and at ten times it."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from flux_vm import Assembler, Loader
from harness.measure import Job, best
from harness.report import at_most, number, table, verdicts
from harness.section import Options
from harness.system import python

NEEDS: list[str] = []

MIB = 1 << 20
GROWTH = 10
LIMIT = 12
# Ten times this is just under the 16 MiB that source and images may have.
SMALL_INPUT = 3 * MIB // 2


def block(index: int) -> str:
    """Source that adds 3 to RV, with a constant, a label and a jump forward. Its size is fixed."""
    return (
        f".equ STEP_{index:06}, 3\n"
        f"    IInc RV, STEP_{index:06}  # a comment\n"
        f"    JumpIf RV, next_{index:06}\n"
        f"    IXor RV, RV, RV\n"
        f"next_{index:06}:\n"
        f"    IAdd R1, R1, RV\n"
    )


def source(scale: int) -> tuple[bytes, int]:
    blocks = SMALL_INPUT // len(block(0)) * scale
    return ("".join(map(block, range(blocks))) + "    Halt\n").encode(), 3 * blocks


def flux_file(scale: int) -> tuple[bytes, int]:
    code = Assembler.assemble(block(0))
    blocks = SMALL_INPUT // len(code) * scale
    return Loader.create(code * blocks + Assembler.assemble("Halt")), 3 * blocks


# The worker's name for each piece of work, and what makes its input and the result of running that.
WORK = {"Assembling": ("assemble", source), "Loading a `.flux` file": ("load", flux_file)}


def run(options: Options) -> Iterator[str]:
    jobs: dict[tuple[str, int], Job] = {}
    sizes: dict[tuple[str, int], int] = {}
    with TemporaryDirectory() as folder:
        for work, (action, generate) in WORK.items():
            for scale in (1, GROWTH):
                data, result = generate(scale)
                path = Path(folder, f"{action}-{scale}")
                sizes[work, scale] = path.write_bytes(data)
                jobs[work, scale] = Job([*python("scaling"), action, path], result)
        figures = best(jobs, options.repeat)

    yield table(
        ["Work", "Input, MiB", "Milliseconds", "Peak memory, MiB"],
        (
            [work, number(sizes[work, scale] / MIB), number(seconds * 1e3), number(peak / MIB)]
            for (work, scale), (seconds, peak) in figures.items()
        ),
    )
    yield verdicts(
        at_most(f"{work}: {cost} for ten times the input", large / small, LIMIT)
        for work in WORK
        for cost, small, large in zip(
            ("time", "memory"), figures[work, 1], figures[work, GROWTH], strict=True
        )
    )
