"""Programs of a real size on `auto`, beside the same C as native code and on wasmtime."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from applications.catalog import Application, selected
from harness.measure import BenchError, Command, Job, best, figures_of, trusted
from harness.report import Target, at_most, number, ratio, table, verdicts
from harness.section import Options
from harness.system import make, python

NEEDS = ["bench-packages"]

TABLES = ("speed", "memory", "sweep")

WARM_LIMIT = 1.25
FIRST_LIMIT = 1.5
SWEEP_LIMIT = 1.1

# The length of each kind of run, in seconds of native C.
FIRST_RUN = 1.0
WARM_RUN = 0.05
SWEEP_RUN = 0.01

POWERS = range(3, 10)
BUDGETS = [step * 10**power for power in POWERS for step in (1, 2, 5)][:-2]
REPEATED_BUDGETS = [budget for budget in BUDGETS if budget <= 10**8]

SUFFIXES = {"native": "so", "wasmtime": "wasm"}
MIB = 1 << 20


@dataclass(frozen=True)
class Subject:
    """An application whose files are built."""

    application: Application
    code_size: int
    rounds_a_second: float

    def rounds(self, seconds: float) -> int:
        return max(1, round(seconds * self.rounds_a_second))

    def heading(self) -> list[str]:
        return [self.application.name, number(self.code_size / 1024)]


@dataclass(frozen=True)
class Runs:
    """The figures of one process of workers/application.py."""

    resident: float
    peak: float
    first: float
    later: Sequence[float]

    @staticmethod
    def of(figures: Sequence[float]) -> "Runs":
        return Runs(figures[0], figures[1], figures[2], figures[3:])

    @property
    def warm(self) -> float:
        return min(self.later)


def command(runner: str, application: Application, lengths: Sequence[int]) -> Command:
    return [*python("application"), runner, application.path(SUFFIXES.get(runner, "bin")), *lengths]


def rounds_a_second(application: Application) -> float:
    rounds = 16
    while True:
        _, figures = trusted(command("native", application, [rounds] * 4))
        if (seconds := Runs.of(figures).warm) >= SWEEP_RUN:
            return rounds / seconds
        rounds *= 8


def side_by_side(
    application: Application, runners: Sequence[str], lengths: Sequence[int]
) -> dict[str, Runs]:
    """Each runner must give the result of native C, and a single run that of the library too."""
    result, figures = trusted(command("native", application, lengths))
    if application.expected and len(lengths) == 1 and result != application.expected(lengths[0]):
        raise BenchError(f"{application.name} is wrong in native C, after {lengths[0]} rounds")
    jobs = {runner: Job(command(runner, application, lengths), result) for runner in runners}
    return {"native": Runs.of(figures), **{r: Runs.of(figures_of(job)) for r, job in jobs.items()}}


def worst_of_groups(work: str, ratios: Mapping[Subject, float], limit: float) -> list[Target]:
    worst = {s.application.group: s for s in sorted(ratios, key=ratios.__getitem__)}
    return [
        at_most(f"{subject.application.name}: {work}", ratios[subject], limit)
        for subject in ratios
        if worst[subject.application.group] is subject
    ]


def speed_tables(
    long: Mapping[Subject, Mapping[str, Runs]], short: Mapping[Subject, Mapping[str, Runs]]
) -> Iterator[str]:
    warm = {s: runs["auto"].warm / runs["wasmtime"].warm for s, runs in long.items()}
    first = {s: runs["auto"].first / runs["wasmtime"].first for s, runs in long.items()}
    yield table(
        [
            "Once warm, against native C",
            "KiB of code",
            "wasmtime with fuel",
            "`auto`",
            "`interpreter`",
            "`auto` against wasmtime",
        ],
        (
            [
                *subject.heading(),
                *(ratio(runs[name].warm / runs["native"].warm) for name in ("wasmtime", "auto")),
                ratio(short[subject]["interpreter"].first / runs["native"].warm),
                ratio(warm[subject]),
            ]
            for subject, runs in long.items()
        ),
    )
    yield table(
        [
            "A first run, in seconds",
            "KiB of code",
            "Native C",
            "wasmtime with fuel",
            "`auto`",
            "`auto` against wasmtime",
        ],
        (
            [
                *subject.heading(),
                *(number(runs[name].first) for name in ("native", "wasmtime", "auto")),
                ratio(first[subject]),
            ]
            for subject, runs in long.items()
        ),
    )
    yield verdicts(
        worst_of_groups("once warm, against wasmtime", warm, WARM_LIMIT)
        + worst_of_groups("a first run, against wasmtime", first, FIRST_LIMIT)
    )


def memory_row(subject: Subject, auto: Runs, interpreter: Runs) -> list[str]:
    added = auto.resident - interpreter.resident
    sizes = (interpreter.resident, added, auto.peak - interpreter.peak)
    return [
        *subject.heading(),
        *(number(size / MIB) for size in sizes),
        number(added / subject.code_size),
    ]


def speed_and_memory(subjects: Sequence[Subject], options: Options) -> Iterator[str]:
    runners = ["wasmtime", "auto"] if "speed" in options.tables else ["auto"]
    long, short = {}, {}
    for subject in subjects:
        lengths = [subject.rounds(FIRST_RUN), *[subject.rounds(WARM_RUN)] * options.repeat]
        long[subject] = side_by_side(subject.application, runners, lengths)
        short[subject] = side_by_side(subject.application, ["interpreter"], lengths[-1:])
    if "speed" in options.tables:
        yield from speed_tables(long, short)
    if "memory" in options.tables:
        yield table(
            [
                "Resident MiB",
                "KiB of code",
                "`interpreter`",
                "`auto` adds",
                "At its peak",
                "Bytes added for a byte of code",
            ],
            (memory_row(s, long[s]["auto"], short[s]["interpreter"]) for s in subjects),
        )


def cold_ratios(subject: Subject, repeat: int) -> dict[int, float]:
    """The time of `auto` against that of `interpreter`, from a cold start to each budget."""

    def sweep(engine: str, budgets: Sequence[int]) -> Command:
        code = subject.application.path("bin")
        return [*python("sweep"), engine, code, subject.rounds(SWEEP_RUN), *budgets]

    times: dict[str, list[float]] = {}
    state, times["interpreter"] = trusted(sweep("interpreter", BUDGETS))
    times["auto"] = figures_of(Job(sweep("auto", BUDGETS), state))
    if repeat > 1:
        state, _ = trusted(sweep("interpreter", REPEATED_BUDGETS))
        jobs = {engine: Job(sweep(engine, REPEATED_BUDGETS), state) for engine in times}
        for engine, again in best(jobs, repeat - 1).items():
            times[engine][: len(again)] = map(min, again, times[engine])
    return {
        budget: auto / interpreter
        for budget, auto, interpreter in zip(
            BUDGETS, times["auto"], times["interpreter"], strict=True
        )
    }


def sweep_tables(subjects: Sequence[Subject], repeat: int) -> Iterator[str]:
    ratios = {subject: cold_ratios(subject, repeat) for subject in subjects}

    def worst_from(power: int, row: Mapping[int, float]) -> float:
        return max(row[budget] for budget in BUDGETS if 10**power <= budget < 10 ** (power + 1))

    yield table(
        ["`auto` against `interpreter`, by cycles", "KiB of code", *(f"10^{p}" for p in POWERS)],
        (
            [*subject.heading(), *(ratio(worst_from(power, row)) for power in POWERS)]
            for subject, row in ratios.items()
        ),
    )
    worst, name, budget = max(
        (value, subject.application.name, budget)
        for subject, row in ratios.items()
        for budget, value in row.items()
    )
    work = f"{name} at {budget:,} cycles, the worst: `auto` against `interpreter`"
    yield verdicts([at_most(work, worst, SWEEP_LIMIT)])


def run(options: Options) -> Iterator[str]:
    sizes = {application: application.write() for application in selected(options.programs)}
    make(["build-applications"])
    subjects = [Subject(a, size, rounds_a_second(a)) for a, size in sizes.items()]
    if "speed" in options.tables or "memory" in options.tables:
        yield from speed_and_memory(subjects, options)
    if "sweep" in options.tables:
        yield from sweep_tables(subjects, options.repeat)
