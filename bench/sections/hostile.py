"""Programs that rewrite themselves or are too large to compile, and one that only looks hostile."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from flux_vm import Loader
from harness.adversaries import (
    many_exits,
    own_immediate,
    random_branches,
    roving_rewrite,
    variables,
)
from harness.measure import Job, best, result_of
from harness.report import at_most, number, table, verdicts
from harness.section import Options
from harness.system import FAST_ENGINES, python

NEEDS: list[str] = []

MIB = 1 << 20
STEPPER = "reference"
HOSTILE_LIMIT = 3
VARIABLES_LIMIT = 1.1
# The worst moment for a rewrite is just after compiling, and that moment is the engine's to choose.
PERIODS = (10_000, 100_000, 400_000, 2_000_000)
NEAR, FAR = "Variables among the code", "Variables far from the code"


def hostile_programs() -> dict[str, bytes]:
    return {
        "Rewrites an immediate each turn": own_immediate(),
        "Rewrites another of 4,000 instructions each turn": roving_rewrite(4000, 4000),
        **{f"Rewrites a hot loop every {n:,} cycles": roving_rewrite(64, n) for n in PERIODS},
        "Rewrites a loop with 40 exits": many_exits(40, 350_000),
        "Rewrites a loop with 500 exits": many_exits(500, 3_500_000),
        "4 MiB of random branches": random_branches(4 * MIB),
    }


def measure(
    programs: Mapping[str, bytes], engines: Sequence[str], repeat: int
) -> dict[tuple[str, str], list[float]]:
    """The seconds and peak bytes of each program on each engine, which must match the stepper."""
    jobs: dict[tuple[str, str], Job] = {}
    with TemporaryDirectory() as folder:
        for index, (name, code) in enumerate(programs.items()):
            path = Path(folder, f"{index}.flux")
            path.write_bytes(Loader.create(code))
            expected = result_of([*python("hostile"), STEPPER, path])
            for engine in engines:
                jobs[name, engine] = Job([*python("hostile"), engine, path], expected)
        return best(jobs, repeat)


def run(options: Options) -> Iterator[str]:
    hostile = hostile_programs()
    harmless = {NEAR: variables(among_code=True), FAR: variables(among_code=False)}
    engines = [STEPPER, *FAST_ENGINES]
    figures = measure(hostile, engines, options.repeat)
    figures |= measure(harmless, FAST_ENGINES, options.repeat)
    times = {key: seconds * 1e3 for key, (seconds, _) in figures.items()}
    peaks = {key: peak / MIB for key, (_, peak) in figures.items()}

    for title, values in (("Milliseconds", times), ("Peak memory, MiB", peaks)):
        yield table(
            [title, *(f"`{engine}`" for engine in engines)],
            (
                [name, *(number(values[name, e]) if (name, e) in values else "" for e in engines)]
                for name in hostile | harmless
            ),
        )
    targets = [
        at_most(
            f"{name}: `{e}` against `{STEPPER}`",
            times[name, e] / times[name, STEPPER],
            HOSTILE_LIMIT,
        )
        for name in hostile
        for e in FAST_ENGINES
    ]
    targets += [
        at_most(f"{NEAR}, against far away: `{e}`", times[NEAR, e] / times[FAR, e], VARIABLES_LIMIT)
        for e in FAST_ENGINES
    ]
    yield verdicts(targets)
