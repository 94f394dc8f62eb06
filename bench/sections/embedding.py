"""What crossing between a host and a VM costs, and how soon and how cheaply a run stops."""

from collections.abc import Iterator

from flux_vm._native import ENGINES
from harness.measure import Job, best
from harness.report import at_most, below, number, table, verdicts
from harness.section import Options
from harness.system import FAST_ENGINES, php, pure_php, python

from .kernels import KERNELS, flux_job

NEEDS = ["build-php"]

READS = 5_000_000
# Each worker, and how many calls it makes.
CALLERS = {"flux-vm": ("calls", 500_000), "wasmtime": ("wasm_calls", 10_000)}
CALLS = ("`call` of a tiny routine", "A host function's round trip")
MEMORIES = {"Full of random bytes": 65_536, "Nearly empty": 0}
ROLLBACKS = 10_000
STOPS = {"`interrupt()`": "interrupt", "`timeout`": "timeout", "A signal handler": "signal"}
TRIES = 10
# SLICE in core/src/runtime/mod.rs
CYCLES_BETWEEN_CHECKS = 1 << 17
CHECKS = 1_000_000


def registers(options: Options) -> Iterator[str]:
    commands = {"The extension": php("register")}
    if options.php_package:
        commands["The pure-PHP package"] = pure_php("register", options.php_package)
    jobs = {name: Job([*command, READS], 7 * READS) for name, command in commands.items()}
    times = {name: seconds * 1e9 for name, (seconds,) in best(jobs, options.repeat).items()}
    yield table(["`getGP` from PHP", "Nanoseconds"], ([k, number(v)] for k, v in times.items()))
    if options.php_package:
        ours, theirs = times.values()
        yield verdicts([at_most("`getGP`: time against the pure-PHP package", ours / theirs, 1)])
    else:
        yield "The target is set against the pure-PHP package: pass `--php-package` to judge it."


def calls(repeat: int) -> Iterator[str]:
    jobs = {
        name: Job([*python(worker), count], 2 * count) for name, (worker, count) in CALLERS.items()
    }
    rows = list(zip(CALLS, *best(jobs, repeat).values(), strict=True))
    yield table(
        ["From Python, in nanoseconds", *CALLERS],
        ([work, number(ours * 1e9), number(theirs * 1e9)] for work, ours, theirs in rows),
    )
    yield verdicts(
        at_most(f"{work}: time against wasmtime", ours / theirs, 0.2) for work, ours, theirs in rows
    )


def snapshots(repeat: int) -> Iterator[str]:
    jobs = {
        name: Job([*python("rollback"), filled, ROLLBACKS], 7) for name, filled in MEMORIES.items()
    }
    figures = best(jobs, repeat)
    yield table(
        ["A VM of 64 KiB", "`snapshot` and `restore`, µs", "A plain copy, µs", "Snapshot, bytes"],
        (
            [name, number(both * 1e6), number(copy * 1e6), f"{size:,.0f}"]
            for name, (both, copy, size) in figures.items()
        ),
    )
    yield verdicts(
        at_most(f"{name}: `snapshot` and `restore`, against a plain copy", both / copy, 10)
        for name, (both, copy, _) in figures.items()
    )


def delays(repeat: int) -> Iterator[str]:
    jobs = {
        (engine, name): Job([*python("stop"), engine, way, TRIES], TRIES)
        for engine in ENGINES
        for name, way in STOPS.items()
    }
    times = {key: seconds * 1e3 for key, (seconds,) in best(jobs, repeat).items()}
    yield table(
        [f"Milliseconds to stop, the worst of {TRIES}", *STOPS],
        ([f"`{engine}`", *(number(times[engine, name]) for name in STOPS)] for engine in ENGINES),
    )
    yield verdicts([at_most("The longest delay", max(times.values()), 50, " ms")])


def checks(repeat: int) -> Iterator[str]:
    probes = {engine: Job([*python("check"), engine, CHECKS], CHECKS) for engine in FAST_ENGINES}
    costs = {engine: sum(parts) for engine, parts in best(probes, repeat).items()}
    jobs = {(engine, k.name): flux_job(engine, k) for engine in FAST_ENGINES for k in KERNELS}
    shares = {
        (engine, name): 100 * costs[engine] * cycles / CYCLES_BETWEEN_CHECKS / seconds
        for (engine, name), (seconds, cycles) in best(jobs, repeat).items()
    }
    yield table(
        ["Checks, in % of the time", "One check, ns", *(k.name for k in KERNELS)],
        (
            [f"`{engine}`", number(cost * 1e9), *(f"{shares[engine, k.name]:.2f}" for k in KERNELS)]
            for engine, cost in costs.items()
        ),
    )
    yield verdicts([below("Checking for interruption, at its worst", max(shares.values()), 2, "%")])


def run(options: Options) -> Iterator[str]:
    yield from registers(options)
    for measure in (calls, snapshots, delays, checks):
        yield from measure(options.repeat)
