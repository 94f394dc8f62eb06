"""What having a compiler costs `auto`: in short programs, and in runs that keep being stopped."""

from collections.abc import Iterator

from harness.measure import Job, best
from harness.programs import BRIEF, SHORT
from harness.report import at_most, number, table, verdicts
from harness.section import Options
from harness.system import python

from .kernels import KERNELS, flux_job

NEEDS: list[str] = []

SHORT_LIMIT = 1.1
# Each program, and how many VMs run it.
PROGRAMS = {"20 instructions": (SHORT, 20_000), "Just under 10,000 cycles": (BRIEF, 5000)}
ENGINES = ("interpreter", "auto")

SLICE_LIMIT = 1.2
SLICE = 100_000


def short_programs(repeat: int) -> Iterator[str]:
    cases = {
        f"{name}, {kind}": (sample, vms, variants)
        for name, (sample, vms) in PROGRAMS.items()
        for kind, variants in (("distinct programs", vms), ("one program repeated", 1))
    }
    jobs = {
        (case, engine): Job(
            [*python("once"), engine, sample.code, vms, variants], sample.result * vms
        )
        for case, (sample, vms, variants) in cases.items()
        for engine in ENGINES
    }
    times = {key: seconds * 1e6 for key, (seconds,) in best(jobs, repeat).items()}
    yield table(
        ["A new VM, `load` and `run`, in microseconds", *(f"`{engine}`" for engine in ENGINES)],
        ([case, *(number(times[case, engine]) for engine in ENGINES)] for case in cases),
    )
    yield verdicts(
        at_most(
            f"{case}: `auto` against `interpreter`",
            times[case, "auto"] / times[case, "interpreter"],
            SHORT_LIMIT,
        )
        for case in cases
    )


def sliced_runs(repeat: int) -> Iterator[str]:
    jobs: dict[tuple[str, str], Job] = {}
    for kernel in KERNELS:
        command = [*python("slices"), "auto", kernel.code, kernel.size, SLICE]
        jobs[kernel.name, "unbroken"] = flux_job("auto", kernel)
        jobs[kernel.name, "sliced"] = Job(command, kernel.result)
    figures = best(jobs, repeat)
    times = {k.name: [figures[k.name, "unbroken"][0], *figures[k.name, "sliced"]] for k in KERNELS}
    yield table(
        ["Milliseconds on `auto`", "Unbroken", f"In slices of {SLICE:,} cycles", "The stops alone"],
        ([name, *(number(seconds * 1e3) for seconds in row)] for name, row in times.items()),
    )
    yield verdicts(
        at_most(f"{name}: in slices, against one unbroken run", sliced / unbroken, SLICE_LIMIT)
        for name, (unbroken, sliced, _) in times.items()
    )


def run(options: Options) -> Iterator[str]:
    yield from short_programs(options.repeat)
    yield from sliced_runs(options.repeat)
