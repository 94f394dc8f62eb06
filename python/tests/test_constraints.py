"""`Constraint`: compiling, keeping, and checking one row."""

import copy
import hashlib
import multiprocessing
import pickle
import sqlite3
import time
from collections import OrderedDict, defaultdict
from contextlib import closing
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from types import MappingProxyType

import numpy
import pytest

from flux_vm import Constraint, FluxVMException
from support import ROOT, lax_rule, refused

SOURCE = ".inputs age, amount\nPUSH 10000\nLT\nSWAP\nSET_RANGE_MIN 18\nCHECK_RANGE\nPOP\nHALT"
ORDER = Constraint.compile(SOURCE)
SAME = lax_rule(".inputs n")
CLOCK = lax_rule("TIMESTAMP_PUSH")
PASSED = {"ok": True, "trapped": False, "value": 1}


def hash_rule(data):
    return Constraint.compile(
        f".inputs token:bytes\nVERIFY_HASH {hashlib.sha256(data).hexdigest()}"
    )


def test_the_three_kinds_of_verdict():
    assert ORDER.check([30, 5]) == PASSED
    assert ORDER.check([30, 12000]) == {
        "ok": False,
        "trapped": False,
        "value": 0,
        "reason": "amount (12000) is not less than 10000",
        "line": 3,
    }
    assert ORDER.check([17, 5]) == {
        "ok": False,
        "trapped": True,
        "value": None,
        "reason": "age (17) is below the minimum 18",
        "line": 6,
    }


def test_each_verdict_is_a_new_dict():
    ORDER.check([30, 5]).clear()
    assert ORDER.check([30, 5]) == PASSED


@pytest.mark.parametrize(
    "source", [SOURCE.encode(), SOURCE.encode("utf-16"), bytearray(SOURCE.encode("utf-8-sig"))]
)
def test_source_as_bytes(source):
    assert Constraint.compile(source=source).check([17, 5]) == ORDER.check([17, 5])


def test_what_a_rule_says_of_itself():
    rule = lax_rule(".inputs z, a:bytes\nPUSH 1")
    assert list(rule.inputs().items()) == [("z", "int"), ("a", "bytes")]
    assert (ORDER.max_steps(), ORDER.max_depth()) == (7, 3)
    assert repr(rule) == "<flux_vm.Constraint inputs=(z, a:bytes) max_steps=1 max_depth=3>"


def test_a_rule_is_immutable_and_has_no_constructor():
    ORDER.inputs().clear()
    assert list(ORDER.inputs()) == ["age", "amount"]
    assert copy.copy(ORDER) is copy.deepcopy(ORDER) is ORDER
    with pytest.raises(AttributeError):
        ORDER.limit = 5
    with pytest.raises(TypeError):
        Constraint()
    with pytest.raises(TypeError, match="source must be a str or a bytes-like object, not int"):
        Constraint.compile(5)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_pickle(protocol):
    assert pickle.loads(pickle.dumps(ORDER, protocol)).check([17, 5]) == ORDER.check([17, 5])


def test_the_stored_pickle_opens():
    """Version 2.0.0 wrote it, with protocol 4. Every release must open it."""
    rule = pickle.loads((ROOT / "python/tests/fixtures/constraint-v1.pickle").read_bytes())
    assert rule.check([17, 5]) == ORDER.check([17, 5])


def test_a_rule_travels_to_another_process():
    rows = [[30, 5], [17, 5]]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(ORDER.check, rows) == list(map(ORDER.check, rows))


def test_damaged_bytes_are_refused():
    data = ORDER.to_bytes()
    assert Constraint.from_bytes(memoryview(data)).to_bytes() == data
    for damaged in (b"", data[:-1], data + b"\0", data.replace(b"10000", b"90000")):
        with pytest.raises(FluxVMException):
            Constraint.from_bytes(damaged)


@pytest.mark.parametrize("kind", [dict, OrderedDict, MappingProxyType])
def test_a_mapping_goes_by_name(kind):
    assert ORDER.check(inputs=kind({"amount": 5, "age": 30})) == ORDER.check((30, 5)) == PASSED


def test_a_database_row_goes_by_name():
    with closing(sqlite3.connect(":memory:")) as database:
        database.row_factory = sqlite3.Row
        assert ORDER.check(database.execute("select 5 as amount, 30 as age").fetchone()) == PASSED


@pytest.mark.parametrize("count", [0, 8, 9, 256])
def test_any_number_of_inputs(count):
    inputs = {f"n{index}": index for index in range(count)}
    source = f".inputs {', '.join(inputs)}\n" + "ADD\n" * (count - 1) if count else "PUSH 0"
    rule = lax_rule(source)
    assert rule.check(inputs)["value"] == rule.check([*range(count)])["value"] == sum(range(count))


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ([30], "the input `amount` is missing"),
        ([None, 5], "the input `age` is missing"),
        ({"age": 30}, "the input `amount` is missing"),
        (defaultdict(int, age=30), "the input `amount` is missing"),
        ([30, numpy.ma.masked], "the input `amount` is missing"),
        ([30, numpy.ma.array(5, mask=True)], "the input `amount` is missing"),
        ((30, 5, 1), "there are too many inputs (3); the rule takes `age`, `amount`"),
        ({"age": 1, "amount": 1, "x": 1}, "there is no input `x`; the rule takes `age`, `amount`"),
        ({"Age": 1, "amount": 1}, "there is no input `Age`; the rule takes `age`, `amount`"),
    ],
)
def test_missing_and_surplus_inputs(inputs, message):
    with refused("INVALID_ARGUMENT") as caught:
        ORDER.check(inputs)
    assert str(caught.value).endswith(message)


@pytest.mark.parametrize("inputs", [None, 5, "ab", b"ab", {1, 2}, iter([1, 2]), numpy.eye(2)])
def test_inputs_of_a_wrong_type(inputs):
    with pytest.raises(TypeError, match="inputs must be a list, a tuple or a mapping, not "):
        ORDER.check(inputs)
    with pytest.raises(TypeError, match="columns must be a list, a tuple or a mapping, not "):
        ORDER.check_many(inputs)


def test_a_key_of_a_wrong_type():
    with pytest.raises(TypeError, match="an input's name must be a str, not int"):
        ORDER.check({0: 30, 1: 5})


@pytest.mark.parametrize(
    "value",
    [
        *(-(2**63), -1, 2**63 - 1, True, False, 12.0, -0.0, 2.0**53 - 1, IntEnum("E", "a").a),
        *(numpy.int8(-3), numpy.uint64(2**63 - 1), numpy.True_, numpy.array(7)),
        *(numpy.float16(3), numpy.float32(-4), numpy.float64(5)),
    ],
    ids=repr,
)
def test_what_is_an_integer(value):
    assert SAME.check([value])["value"] == int(value)
    assert SAME.check_many([[value]], values=True)["value"] == [int(value)]


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (2**63, f"does not fit a signed 64-bit integer: {2**63}"),
        (-(2**63) - 1, f"does not fit a signed 64-bit integer: {-(2**63) - 1}"),
        (numpy.uint64(2**64 - 1), f"does not fit a signed 64-bit integer: {2**64 - 1}"),
        pytest.param(1 << 20_000, ": <a number of 20001 bits>", id="huge"),
        (1.5, "is not a whole number: 1.5"),
        (numpy.float32(0.25), "is not a whole number: 0.25"),
        (float("nan"), "is not a whole number: NaN"),
        (float("inf"), "is not a whole number: inf"),
        (2.0**53, f"is a float too large to be exact: {2**53}"),
    ],
)
def test_nothing_is_rounded_or_wrapped(value, cause):
    with refused("INVALID_ARGUMENT") as caught:
        SAME.check([value])
    assert "the input `n` " in str(caught.value)
    assert str(caught.value).endswith(cause)


@pytest.mark.parametrize(
    "value",
    [
        *("5", b"5", [5], 5j, Decimal("5.5"), Decimal(5), Fraction(11, 2), numpy.longdouble(5)),
        *(numpy.datetime64(5, "s"), numpy.timedelta64(5, "ns"), numpy.array([5, 6])),
    ],
    ids=repr,
)
def test_what_is_no_integer(value):
    message = f"the input `n` must be an integer, not {type(value).__name__}"
    with pytest.raises(TypeError, match=message):
        SAME.check([value])


def test_an_error_of_the_callers_own_passes_through():
    class Broken:
        def __index__(self):
            raise LookupError

    with pytest.raises(LookupError):
        SAME.check([Broken()])


def test_a_list_that_shrinks_meanwhile():
    class Shrinking:
        def __index__(self):
            inputs.clear()
            return 30

    inputs = [Shrinking(), 5]
    with pytest.raises(IndexError):
        ORDER.check(inputs)


@pytest.mark.parametrize("text", ["", "Zo\xeb\0", "long" * 10_000], ids=len)
def test_what_is_bytes(text):
    data = text.encode()
    rule = hash_rule(data)
    for value in (data, text, bytearray(data), memoryview(data), numpy.frombuffer(data, "u1")):
        assert rule.check([value]) == {"ok": True, "trapped": False, "value": None}
    assert rule.check([data + b"!"])["trapped"]


@pytest.mark.parametrize("value", [5, 1.0, [1], numpy.int64(5), numpy.float64(5)], ids=repr)
def test_what_is_not_bytes(value):
    with pytest.raises(TypeError, match="the input `token` must be a bytes-like object or a str"):
        hash_rule(b"").check([value])


@pytest.mark.parametrize(("value", "cause"), [(None, "is missing"), ("\ud800", "has a lone surr")])
def test_bytes_that_are_not_there(value, cause):
    with refused("INVALID_ARGUMENT") as caught:
        hash_rule(b"").check([value])
    assert f"the input `token` {cause}" in str(caught.value)


def test_now():
    assert CLOCK.check([], -5)["value"] == CLOCK.check({}, now=numpy.int8(-5))["value"] == -5
    before, now, after = time.time(), CLOCK.check([], None)["value"], time.time()
    assert int(before) <= now <= after
    with pytest.raises(TypeError, match="now must be an integer, not float"):
        CLOCK.check([], 1.5)
    with refused("INVALID_ARGUMENT") as caught:
        CLOCK.check_many([], 2**63)
    assert str(caught.value).endswith(f"now does not fit a signed 64-bit integer: {2**63}")
