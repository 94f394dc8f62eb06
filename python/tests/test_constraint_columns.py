"""`Constraint.check_many`, and the forms that a column can take."""

import array
import ctypes
import hashlib
import sys
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest

from flux_vm import Constraint
from support import lax_rule, python, refused

SAME = lax_rule(".inputs n")
RATIO = Constraint.compile(".inputs a, b\nDIV")
TOKEN = Constraint.compile(
    f".inputs t:bytes\nVERIFY_HASH {hashlib.sha256(b'a' + bytes(1)).hexdigest()}"
)
INTEGERS = [order + kind + size for order in "<>" for kind in "iu" for size in "1248"]
VIEWS = {
    "whole": lambda values: values,
    "offset": lambda values: values[3:],
    "strided": lambda values: values[1::3],
    "reversed": lambda values: values[::-1],
    "reversed and strided": lambda values: values[-2::-7],
    "one": lambda values: values[5:6][::-1],
    "none": lambda values: values[:0],
    "broadcast": lambda values: numpy.broadcast_to(values[1], 700),
    "of a matrix": lambda values: values.reshape(-1, 4)[:, 2],
    "unaligned": lambda values: numpy.frombuffer(b"!" + values.tobytes(), values.dtype, offset=1),
    "of records": lambda values: numpy.rec.fromarrays([values != 0, values])["f1"],
}


def read(column):
    return list(SAME.check_many([column], values=True)["value"])


def refusal(column, rule=SAME):
    with refused("INVALID_ARGUMENT") as caught:
        rule.check_many([column])
    return str(caught.value)


class Series:
    """Offers an array, as pandas, Polars and Arrow do. Its labels are not its places."""

    def __init__(self, values):
        self.values = values

    def __array__(self):
        return self.values

    def __getitem__(self, label):
        raise KeyError(label)


def test_lists_give_lists():
    verdicts = RATIO.check_many({"b": [2, 0, 3], "a": (8, 1, 0)}, values=True)
    assert repr(verdicts) == "{'ok': [True, False, True], 'value': [4, 0, 0]}"
    assert RATIO.check_many([[8], [2]]) == {"ok": [True]}
    assert RATIO.check_many([[], []], values=True) == {"ok": [], "value": []}


@pytest.mark.parametrize("wrap", [lambda values: values, Series])
@pytest.mark.parametrize("rows", [0, 3])
def test_one_array_gives_arrays(wrap, rows):
    columns = [[8, 1, 0][:rows], wrap(numpy.array([2, 0, 3])[:rows])]
    ok, value = RATIO.check_many(columns, values=True).values()
    assert (ok.dtype, ok.tolist()) == (bool, [True, False, True][:rows])
    assert (value.dtype, value.tolist()) == ("int64", [4, 0, 0][:rows])
    assert ok.flags.writeable
    assert value.flags.writeable


@pytest.mark.parametrize("dtype", [*INTEGERS, "?", "<f2", "<f4", ">f4", "<f8", ">f8"])
def test_every_type_in_every_layout(dtype):
    low, high = {"?": (0, 1)}.get(dtype, (-2000, 2000))
    if dtype in INTEGERS:
        low, high = numpy.iinfo(dtype).min, min(numpy.iinfo(dtype).max, 2**63 - 1)
    values = numpy.random.default_rng(1).integers(low, high, 2000, endpoint=True)
    values[:2] = low, high
    for name, view in VIEWS.items():
        column = view(values.astype(dtype))
        assert read(column) == [int(value) for value in column], name


@pytest.mark.parametrize(
    "column",
    [
        *(array.array(code, [1, 2, 3]) for code in "bBhHiIlLqQfd"),
        *(b"\1\2\3", bytearray([1, 2, 3]), memoryview(b"\3.\2.\1")[::-2], range(1, 4)),
        *((kind * 3)(1, 2, 3) for kind in (ctypes.c_long, ctypes.c_int16.__ctype_be__)),
        deque([1, 2.0, numpy.int8(3)]),
    ],
    ids=lambda column: type(column).__name__,
)
def test_other_buffers_and_sequences(column):
    assert SAME.check_many([column], values=True) == {"ok": [True] * 3, "value": [1, 2, 3]}


def test_any_byte_but_zero_is_true():
    assert read(numpy.frombuffer(b"\0\1\2", bool)) == [0, 1, 1]


def test_an_array_of_objects():
    assert read(numpy.array([2**63 - 1, 2.0, True], object)) == [2**63 - 1, 2, 1]


@pytest.mark.parametrize("wrap", [lambda values: values, Series])
def test_a_masked_value_is_missing(wrap):
    column = numpy.ma.array([1, 2, 3], mask=[False, False, True])
    assert refusal(wrap(column)).endswith("the input `n` at row 2 is missing")
    assert read(wrap(column[:2])) == [1, 2]


@pytest.mark.parametrize(
    ("value", "dtype", "cause"),
    [
        (2**63, "u8", f"does not fit a signed 64-bit integer: {2**63}"),
        (2**64, object, f"does not fit a signed 64-bit integer: {2**64}"),
        (0.5, "f2", "is not a whole number: 0.5"),
        (0.5, "f4", "is not a whole number: 0.5"),
        (numpy.nan, "f8", "is not a whole number: NaN"),
        (-numpy.inf, "f8", "is not a whole number: -inf"),
        (2.0**53, "f8", f"is a float too large to be exact: {2**53}"),
        (None, object, "is missing"),
    ],
)
def test_a_bad_value_is_named_with_its_row(value, dtype, cause):
    column = numpy.zeros(1000, dtype)
    column[[700, 701]] = value
    assert refusal(column) == refusal(column.tolist())
    assert refusal(column).endswith(f"the input `n` at row 700 {cause}")


@pytest.mark.parametrize(("dtype", "limit"), [("f2", 2**11), ("f4", 2**24), ("f4", -(2**24))])
def test_a_short_float_may_have_been_rounded_sooner(dtype, limit):
    column = numpy.array([abs(limit) - 1, limit], dtype)
    assert refusal(column) == refusal(list(column))
    assert refusal(column).endswith(f"at row 1 is a float too large to be exact: {limit}")


def test_floats_up_to_the_largest_that_is_exact():
    values = [sign * (2**bits - 1) for bits in range(54) for sign in (1, -1)]
    assert read(numpy.array(values, float)) == values
    assert read(numpy.array(values[:100], float)) == values[:100]


@pytest.mark.parametrize(
    "code",
    [
        *("ADD", "SUB", "MUL", "DIV", "MOD", "ABS", "PUSH 3\nMUL", "PUSH -3\nMUL\nLT"),
        "SET_RANGE_MIN -99\nSET_RANGE_MAX 99\nCHECK_RANGE\nGT",
    ],
)
def test_a_rare_large_value_touches_no_other_row(code):
    """Most blocks of rows take a shortcut that these values must turn off, wherever they lie."""
    rule = lax_rule(f".inputs a, b\n{code}")
    columns = numpy.random.default_rng(1).integers(1, 100, (2, 4001))
    edges = [2**31, -(2**31), -(2**31) - 1, 2**32, 2**51, 2**63 - 1, -(2**63), 0]
    for index, edge in enumerate(edges):
        columns[:, index * 512] = columns[1, index * 512 + 300] = edge
    found = rule.check_many(list(columns), values=True)
    verdicts = [rule.check(row) for row in columns.T.tolist()]
    assert any(verdict["trapped"] for verdict in verdicts)
    assert found["ok"].tolist() == [verdict["ok"] for verdict in verdicts]
    assert found["value"].tolist() == [verdict["value"] or 0 for verdict in verdicts]


def test_columns_that_do_not_match():
    for columns, message in [
        ([[1, 2], numpy.arange(3)], "the input `a` has 2, but the input `b` has 3"),
        ([[1]], "the input `b` is missing"),
        ({"a": [1], "b": None}, "the input `b` is missing"),
        ({"a": [1], "b": [1], "c": [1]}, "there is no input `c`; the rule takes `a`, `b`"),
    ]:
        with refused("INVALID_ARGUMENT") as caught:
            RATIO.check_many(columns)
        assert str(caught.value).endswith(message)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        *((it, "must be a column of values, not ") for it in (5, "12", {1}, {0: 1}, iter([1]))),
        (numpy.int64(5), "must be a column of one dimension, not 0"),
        (numpy.zeros((2, 1), int), "must be a column of one dimension, not 2"),
        (memoryview(bytes(4)).cast("B", [2, 2]), "must be a column of one dimension, not 2"),
        ([1, "2"], "at row 1 must be an integer, not str"),
        ([[1]], "at row 0 must be an integer, not list"),
        *(
            (numpy.zeros(1, dtype), "at row 0 must be an integer, not ")
            for dtype in ("M8[ns]", "m8[ns]", "c8", "S1", "U1", "V8", "i4,i4")
        ),
    ],
)
def test_what_is_no_column_of_integers(column, message):
    with pytest.raises(TypeError, match=f"the input `n` {message}"):
        SAME.check_many([column])


def test_columns_of_bytes():
    tokens = [b"a\0", b"b\0"]
    for column in (tokens, ["a\0", bytearray()], *(numpy.array(tokens, t) for t in ("O", "V2"))):
        assert list(TOKEN.check_many([column])["ok"]) == [True, False]
    assert refusal([b"", None], TOKEN).endswith("the input `t` at row 1 is missing")


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (b"a\0", "must be a column of values, not bytes"),
        (numpy.array([b"a\0"]), "must not have the dtype S, which drops trailing zero bytes"),
        ([numpy.array([b"a"], object)], "at row 0 must be a bytes-like object or a str"),
        (numpy.arange(2), "at row 0 must be a bytes-like object or a str, not int64"),
    ],
)
def test_what_is_no_column_of_bytes(column, message):
    with pytest.raises(TypeError, match=f"the input `t` {message}"):
        TOKEN.check_many([column])


def test_a_column_larger_than_memory():
    with refused("OUT_OF_MEMORY"):
        SAME.check_many([range(2**62)])
    for values in (False, True):
        with pytest.raises(MemoryError):
            SAME.check_many([numpy.broadcast_to(numpy.int8(1), 2**62)], values=values)


@pytest.mark.parametrize("dtype", ["int64", ">u2", "float32"])
def test_a_buffer_is_not_copied(dtype):
    """A change that is made after the buffer was taken is seen."""

    class Changing:
        def __index__(self):
            column[:] = 8
            return 2

    column = numpy.zeros(4, dtype)[::-2]
    assert list(RATIO.check_many([column, [2, Changing()]], values=True)["value"]) == [4, 4]


def test_a_buffer_is_held_during_the_call_and_then_let_go():
    class Resizing:
        def __index__(self):
            column.append(1)

    column = array.array("q", [4])
    references = sys.getrefcount(column)
    assert RATIO.check_many([column, [2]]) == {"ok": [True]}
    with pytest.raises(BufferError):
        RATIO.check_many([column, [Resizing()]])
    column.append(1)
    assert sys.getrefcount(column) == references


def test_threads_share_a_rule():
    column = numpy.arange(1_000_000)

    def divide(divisor):
        found = RATIO.check_many([column, numpy.full_like(column, divisor)], values=True)
        return numpy.array_equal(found["value"], column // divisor)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(divide, range(1, 9)))


@pytest.mark.parametrize("prelude", ["", "sys.modules['numpy'] = None"])
def test_numpy_is_optional(prelude):
    script = f"""
import array, sys
{prelude}
from flux_vm import Constraint
class Two:
    def __index__(self): return 2
rule = Constraint.compile(".inputs a, b\\nDIV")
print(rule.check_many([array.array("i", [8]), [Two()]], values=True), sys.modules.get("numpy"))
"""
    assert python("-c", script) == "{'ok': [True], 'value': [4]} None\n"
