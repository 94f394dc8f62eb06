"""The kernels of bench/kernels on each engine, beside native code and other VMs."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import TypeAlias

from harness.measure import Command, Job, best, result_of
from harness.report import Target, at_most, below, number, ratio, table, verdicts
from harness.section import Options
from harness.system import BUILD, FAST_ENGINES, bytecode, pure_php, python

NEEDS = ["build-peers", "build-packages"]


@dataclass(frozen=True)
class Kernel:
    """kernels/NAME.asm, and the function NAME of kernels.c."""

    name: str
    size: int
    result: int
    in_mean: bool
    """Whether it is one of the five scalar kernels, which make up the geometric mean."""
    lua_result: int | None = None
    """What its twin in kernels.lua gives, or None if it has none."""
    php_size: int | None = None
    """A size that the pure-PHP package finishes in a second or so, if it has the instructions."""

    @property
    def code(self) -> str:
        return bytecode(f"kernels/{self.name}.asm")


KERNELS = [
    Kernel("collatz", 100_000, 10_753_840, in_mean=True, lua_result=10_753_840, php_size=3000),
    Kernel("fib", 35, 9_227_465, in_mean=True, lua_result=9_227_465, php_size=25),
    Kernel("sieve", 500, 1_622_500, in_mean=True, lua_result=1_622_500, php_size=4),
    Kernel("sort", 60, 982_955, in_mean=True, lua_result=982_955, php_size=1),
    # Lua and PHP have 64-bit floats, which change the count at most sizes, but not at php_size.
    Kernel("mandel", 1024, 13_120_914, in_mean=True, lua_result=13_121_154, php_size=95),
    Kernel("nearest", 20_000, 24_096, in_mean=False, lua_result=24_096, php_size=500),
    Kernel("stackvm", 300_000, 872_571_484, in_mean=False),
    Kernel("hash", 250, 853_780, in_mean=False),
    Kernel("matmul", 400, 280_622_400, in_mean=False),
]

SCALAR = "scalar geomean"
COLUMNS = [k.name for k in KERNELS if k.in_mean] + [SCALAR]
COLUMNS += [k.name for k in KERNELS if not k.in_mean]


@dataclass(frozen=True)
class Limit:
    """An engine's time in a column, as a multiple of a peer's."""

    engine: str
    column: str
    peer: str
    multiple: float
    judge: Callable[[str, float, float], Target] = at_most


TARGETS = [
    Limit("interpreter", SCALAR, "wasmi", 1.25),
    Limit("interpreter", "nearest", "native", 3),
    Limit("auto", SCALAR, "wasmtime", 1),
    Limit("auto", SCALAR, "luajit", 1, below),
    *(Limit("auto", kernel.name, "wasmtime", 1.5) for kernel in KERNELS if kernel.in_mean),
    Limit("auto", "nearest", "native", 1.5),
]
GOALS = [Limit("auto", column, "native", 1.25) for column in COLUMNS]

PURE_PHP = "pure-PHP package"

Row: TypeAlias = dict[str, float]
"""A figure for each column that a runner has."""


def flux_job(engine: str, kernel: Kernel) -> Job:
    return Job([*python("kernel"), engine, kernel.code, kernel.size], kernel.result)


def compiled_job(command: Command, kernel: Kernel) -> Job:
    return Job([*command, kernel.name, kernel.size], kernel.result)


def lua_job(kernel: Kernel) -> Job | None:
    if kernel.lua_result is None:
        return None
    return Job(["luajit", "kernels/kernels.lua", kernel.name, kernel.size], kernel.lua_result)


NATIVE: Command = [*python("native"), BUILD / "kernels.so"]
WASM = BUILD / "kernels.wasm"

RUNNERS: dict[str, Callable[[Kernel], Job | None]] = {
    "native": partial(compiled_job, NATIVE),
    "wasmtime": partial(compiled_job, [*python("wasm"), WASM]),
    "luajit": lua_job,
    "wasmi": partial(compiled_job, [BUILD / "wasmi/release/wasmi-peer", WASM]),
    **{engine: partial(flux_job, engine) for engine in FAST_ENGINES},
}

LABELS = {
    "native": "native C",
    "wasmtime": "wasmtime with fuel",
    "luajit": "LuaJIT",
    "wasmi": "wasmi with fuel",
    **{engine: f"flux-vm `{engine}`" for engine in FAST_ENGINES},
}


def pure_php_job(package: Path, kernel: Kernel) -> Job | None:
    if kernel.php_size is None:
        return None
    expected = result_of([*NATIVE, kernel.name, kernel.php_size])
    return Job([*pure_php("kernel", package), kernel.code, kernel.php_size], expected)


def with_geomean(row: Row) -> Row:
    """A mean over fewer kernels could not be compared, so a row that lacks one gets none."""
    names = [kernel.name for kernel in KERNELS if kernel.in_mean]
    if all(name in row for name in names):
        return {**row, SCALAR: geometric_mean(row[name] for name in names)}
    return row


def grid(title: str, rows: Mapping[str, Row], show: Callable[[float], str]) -> str:
    return table(
        [title, *COLUMNS],
        (
            [LABELS.get(runner, runner), *(show(row[c]) if c in row else "" for c in COLUMNS)]
            for runner, row in rows.items()
        ),
    )


def relative(rows: Mapping[str, Row], base: Row) -> dict[str, Row]:
    return {runner: {c: row[c] / base[c] for c in row if c in base} for runner, row in rows.items()}


def judged(limits: Iterable[Limit], times: Mapping[str, Row]) -> list[Target]:
    return [
        limit.judge(
            f"{LABELS[limit.engine]}: {limit.column}, against {LABELS[limit.peer]}",
            times[limit.engine][limit.column] / times[limit.peer][limit.column],
            limit.multiple,
        )
        for limit in limits
        if limit.engine in times and limit.peer in times
    ]


def run(options: Options) -> Iterator[str]:
    runners = {name: runner for name, runner in RUNNERS.items() if name in options.runners}
    makers = dict(runners)
    if options.php_package:
        makers[PURE_PHP] = partial(pure_php_job, options.php_package)
    jobs = {
        (name, kernel.name): job
        for kernel in KERNELS
        for name, make_job in makers.items()
        if (job := make_job(kernel))
    }
    figures = best(jobs, options.repeat)

    def row(runner: str, figure: Callable[[list[float]], float]) -> Row:
        return with_geomean({k: figure(found) for (r, k), found in figures.items() if r == runner})

    times = {name: row(name, lambda found: found[0] * 1e3) for name in runners}
    yield grid("Milliseconds", times, number)
    for peer in ("native", "wasmtime"):
        if peer in times:
            yield grid(f"Time against {LABELS[peer]}", relative(times, times[peer]), ratio)

    # Those that run FLUX code give the count of instructions after the seconds.
    rates = {
        name: row(name, lambda found: found[1] / found[0] / 1e6)
        for name in makers
        if name in (*FAST_ENGINES, PURE_PHP)
    }
    if rates:
        yield grid("Million instructions a second", rates, number)
    if PURE_PHP in rates:
        yield grid(f"Speed against the {PURE_PHP}", relative(rates, rates[PURE_PHP]), ratio)
    for kind, limits in (("Target", TARGETS), ("Goal", GOALS)):
        if found := judged(limits, times):
            yield verdicts(found, kind)
