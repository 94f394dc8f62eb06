"""RULE ENGINE: prints how many verdicts are wrong, and the seconds to pass and to fail a row."""

import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any

import cel
import zen

from flux_vm import Constraint

from .rules import RULES

ROWS = 1000
ROUNDS = 50


def fastest(check: Callable[[Any], object], rows: list[Any]) -> float:
    times = []
    for _ in range(ROUNDS):
        began = perf_counter()
        for row in rows:
            check(row)
        times.append(perf_counter() - began)
    return min(times) / len(rows)


def main(name: str, engine: str) -> None:
    rule = RULES[name]
    checks: dict[str, Callable[[Any], Any]] = {
        "zen": zen.compile_expression(rule.zen).evaluate,
        "cel": cel.compile(rule.cel).execute,
    }
    check = checks.get(engine) or Constraint.compile(rule.path.read_bytes()).check
    wrong, times = 0, []
    for expected in (True, False):
        rows: list[Any] = rule.rows(ROWS, failing=not expected)
        if engine == "list":
            rows = [list(row.values()) for row in rows]
        verdicts = [check(row) if engine in checks else check(row)["ok"] for row in rows]
        wrong += sum(verdict is not expected for verdict in verdicts)
        times.append(fastest(check, rows))
    print(wrong, *times)


main(*sys.argv[1:])
