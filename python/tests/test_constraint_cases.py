"""The cases of tests/constraints.json, which every host runs."""

import json
import pickle
import warnings
from itertools import groupby

import numpy
import pytest

from flux_vm import Constraint
from support import ROOT, lax_rule, refused

CASES = json.loads((ROOT / "tests/constraints.json").read_text(encoding="utf-8"))


def each(group):
    return pytest.mark.parametrize("case", CASES[group], ids=lambda case: case["name"])


def number(text):
    return None if text is None else int(text)


def inputs_of(row):
    return [bytes.fromhex(it["hex"]) if isinstance(it, dict) else int(it) for it in row["inputs"]]


@each("checks")
def test_check(case):
    rule = lax_rule(case["source"])
    for row in case["rows"]:
        inputs, now = inputs_of(row), number(row.get("now"))
        verdict = rule.check(inputs, now)
        expected = {key: row[key] for key in ("ok", "trapped", "reason", "line") if key in row}
        assert verdict == verdict | expected | {"value": number(row["value"])}, row
        assert list(verdict) == ["ok", "trapped", "value", *["reason", "line"] * (not row["ok"])]
        assert rule.check(dict(zip(rule.inputs(), inputs, strict=True)), now) == verdict


@each("checks")
@pytest.mark.parametrize("as_arrays", [False, True])
def test_check_many(case, as_arrays):
    rule = lax_rule(case["source"])
    for now, group in groupby(case["rows"], lambda row: number(row.get("now"))):
        # With no columns there are no rows. Repeating them reaches the vector loops.
        rows = list(group) * (11 if rule.inputs() else 0)
        columns = list(zip(*map(inputs_of, rows), strict=True))
        if as_arrays:
            dtypes = [{"int": "int64", "bytes": object}[kind] for kind in rule.inputs().values()]
            columns = list(map(numpy.array, columns, dtypes))
        verdicts = rule.check_many(columns, now, values=True)
        assert list(verdicts["ok"]) == [row["ok"] for row in rows]
        assert list(verdicts["value"]) == [number(row["value"]) or 0 for row in rows]


@each("warnings")
def test_warnings(case):
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        rule = Constraint.compile(case["source"])
        assert pickle.loads(pickle.dumps(rule)).warnings == rule.warnings
    for found, expected in zip(rule.warnings, case["warnings"], strict=True):
        assert found | {"message": expected["message"]} == expected
        assert expected["message"] in found["message"]
    texts = ["Line {line}, column {column}: {message}".format(**it) for it in rule.warnings]
    assert [str(it.message) for it in issued] == texts
    assert all((it.category, it.filename) == (UserWarning, __file__) for it in issued)


@each("refusals")
def test_refusal(case):
    with refused(case["code"]) as caught:
        Constraint.compile(case["source"])
    assert caught.value.source_line == case["line"]
    assert case["message"] in str(caught.value)
