"""RULE ENGINE DTYPE: prints how many of a million verdicts are wrong, and the seconds a row."""

import sys
from collections.abc import Callable
from timeit import repeat
from typing import Any

import numpy

from flux_vm import Constraint

from .rules import RULES

DISTINCT_ROWS = 20_000
ROWS = 1_000_000
ROUNDS = 30


def main(name: str, engine: str, dtype: str) -> None:
    rule = RULES[name]
    rows = rule.rows(DISTINCT_ROWS, failing=0.5)
    picks = numpy.random.default_rng(1).integers(len(rows), size=ROWS)
    columns = {key: numpy.array([row[key] for row in rows], dtype)[picks] for key in rule.ranges}
    expected = numpy.array([rule.passes(**row) for row in rows])[picks]

    constraint = Constraint.compile(rule.path.read_bytes())
    expression = compile(rule.numpy, name, "eval")
    checks: dict[str, Callable[[], Any]] = {
        "flux": lambda: constraint.check_many(columns)["ok"],
        "numpy": lambda: eval(expression, {}, columns),
    }
    check = checks[engine]
    wrong = numpy.count_nonzero(check() != expected)
    print(wrong, min(repeat(check, number=1, repeat=ROUNDS)) / ROWS)


main(*sys.argv[1:])
