"""Rules from Python and from the command, beside two rule engines, NumPy and a `csv` loop."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from harness.measure import Job, best
from harness.report import at_least, at_most, below, number, table, verdicts
from harness.section import Options
from harness.system import python
from workers.rules import RULES, Rule

from .scaling import MIB
from .toolchain import BINARY

NEEDS = ["build-bench-toolchain"]

ENGINES = {
    "list": "`check` of a list",
    "dict": "`check` of a dict",
    "zen": "zen-engine",
    "cel": "common-expression-language",
}
OUTCOMES = ("passing", "failing")
DTYPES = ("int64", "int32", "float64")
FILE_ROWS = 10_000_000
DISTINCT_ROWS = 20_000
# Each rule's file, and the share of its rows that fail.
FILES = [*((name, 0.01) for name in RULES), ("order", 0.5)]


def one_row(options: Options) -> Iterator[str]:
    jobs = {(r, e): Job([*python("rule_rows"), r, e], 0) for r in RULES for e in ENGINES}
    found = best(jobs, options.repeat)
    cases = {
        f"{rule}, {outcome}": {engine: found[rule, engine][index] for engine in ENGINES}
        for rule in RULES
        for index, outcome in enumerate(OUTCOMES)
    }
    yield table(
        ["One row, ns", *ENGINES.values()],
        ([case, *(number(t * 1e9) for t in times.values())] for case, times in cases.items()),
    )
    yield verdicts(
        at_least(f"{case}: speed against the faster peer", min(t["zen"], t["cel"]) / t["dict"], 4)
        for case, t in cases.items()
    )


def many_rows(options: Options) -> Iterator[str]:
    cases = [(rule, dtype) for rule in RULES for dtype in DTYPES]
    jobs = {
        (rule, dtype, engine): Job([*python("rule_columns"), rule, engine, dtype], 0)
        for rule, dtype in cases
        for engine in ("flux", "numpy")
    }
    time = {key: seconds for key, (seconds,) in best(jobs, options.repeat).items()}
    times = {f"{r}, {d}": (time[r, d, "flux"], time[r, d, "numpy"]) for r, d in cases}
    yield table(
        ["A million rows, ns a row", "`check_many`", "NumPy"],
        ([case, *(number(t * 1e9) for t in pair)] for case, pair in times.items()),
    )
    yield verdicts(
        at_most(f"{case}: time against NumPy", ours / theirs, 1.25)
        for case, (ours, theirs) in times.items()
    )


def write_csv(path: Path, rule: Rule, failing: float) -> int:
    """Returns the sum of the numbers of the lines that fail."""
    rows = rule.rows(DISTINCT_ROWS, failing)
    block = "".join(",".join(map(str, row.values())) + "\n" for row in rows)
    lines = [line for line, row in enumerate(rows, 2) if not rule.passes(**row)]
    starts = range(0, FILE_ROWS, DISTINCT_ROWS)
    with path.open("w") as file:
        file.write(",".join(rule.ranges) + "\n")
        file.writelines(block for _ in starts)
    return sum(lines) * len(starts) + sum(starts) * len(lines)


def command(options: Options) -> Iterator[str]:
    found = {}
    for name, failing in FILES:
        with TemporaryDirectory() as folder:
            path, worker = Path(folder, "rows.csv"), python("rule_file")
            expected = write_csv(path, RULES[name], failing)
            jobs = {
                "flux": Job([*worker, BINARY, "constraint", RULES[name].path, path], expected),
                "loop": Job([*worker, *python("rule_loop"), name, path], expected),
            }
            found[f"{name}, {failing:.0%} failing"] = best(jobs, options.repeat)
    yield table(
        ["Ten million rows", "`flux-vm constraint`, s", "Its peak, MiB", "A `csv` loop, s"],
        (
            [case, number(f["flux"][0]), number(f["flux"][1] / MIB), number(f["loop"][0])]
            for case, f in found.items()
        ),
    )
    yield verdicts(
        target
        for case, f in found.items()
        for target in (
            at_least(f"{case}: speed against the loop", f["loop"][0] / f["flux"][0], 5),
            below(f"{case}: peak memory", f["flux"][1] / MIB, 50, " MiB"),
        )
    )


def run(options: Options) -> Iterator[str]:
    yield from one_row(options)
    yield from many_rows(options)
    yield from command(options)
