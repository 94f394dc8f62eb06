"""Columns and tables of pandas, polars and pyarrow give the verdicts of their items."""

import datetime
import gc
import hashlib
import io
import random
from decimal import Decimal
from typing import NamedTuple

import numpy
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from flux_vm import Constraint
from support import lax_rule, python, refused

SAME = lax_rule(".inputs n")
BELOW = Constraint.compile(".inputs amount, limit\nLT")
INTEGER_TYPES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]


def token_rule(token):
    return Constraint.compile(f".inputs t:bytes\nVERIFY_HASH {hashlib.sha256(token).hexdigest()}")


def read(column):
    return SAME.check_many([column], values=True)["value"].tolist()


def refusal(columns, rule=SAME):
    with refused("INVALID_ARGUMENT") as caught:
        rule.check_many(columns)
    return str(caught.value)


def chunked(array):
    return pa.chunked_array([array[:0], array[:3], array[3:11], array[11:]])


def with_null_in_dictionary(array):
    return array.dictionary_encode(null_encoding="encode")


def sliced(encode):
    """The array begins in the middle of a byte of its mask, and has nulls on either side."""

    def build(array):
        padding = pa.nulls(5, array.type)
        return encode(pa.concat_arrays([padding, array, padding]))[5:-5]

    return build


class OnlyArrow:
    """An object of some other library, which offers nothing but Arrow's stream."""

    def __init__(self, data):
        self.data = data

    def __arrow_c_stream__(self, requested_schema=None):
        return self.data.__arrow_c_stream__()


ENCODINGS = {
    "plain": lambda array: array,
    "sliced": sliced(lambda array: array),
    "chunked": chunked,
    "dictionary": lambda array: array.dictionary_encode(),
    "sliced dictionary": sliced(lambda array: array.dictionary_encode()),
    "chunked dictionary": lambda array: chunked(array).dictionary_encode(),
    "null in the dictionary": with_null_in_dictionary,
    "runs": pc.run_end_encode,
    "sliced runs": sliced(lambda array: pc.run_end_encode(array, run_end_type=pa.int16())),
    "another library": lambda array: OnlyArrow(chunked(array)),
    "polars": lambda array: pl.Series(array),
    "polars in chunks": lambda array: pl.from_arrow(chunked(array), rechunk=False),
    "sliced polars": sliced(pl.Series),
    "pandas on Arrow": lambda array: pd.Series(pd.arrays.ArrowExtensionArray(chunked(array))),
}
encodings = pytest.mark.parametrize("encode", ENCODINGS.values(), ids=ENCODINGS)


def assert_each_null_is_found(rule, values, build):
    for row in (0, 2, 7, len(values) - 1):
        column = build([*values[:row], None, *values[row + 1 :]])
        assert refusal([column], rule).endswith(f" at row {row} is missing")


@encodings
@pytest.mark.parametrize("name", [*INTEGER_TYPES, "bool", "float32", "float64"])
def test_arrow_numbers(encode, name):
    pick = random.Random(name).choice
    if name in INTEGER_TYPES:
        edges = [numpy.iinfo(name).min, min(numpy.iinfo(name).max, 2**63 - 1), 0, 7]
    else:
        edges = [False, True] if name == "bool" else [-3.0, 0.0, 2.0**24 - 1]
    values = [pick(edges) for _ in range(300)]

    def build(items):
        return encode(pa.array(items, pa.type_for_alias(name)))

    assert read(build(values)) == values
    assert_each_null_is_found(SAME, values, build)


TOKENS = ["a\0", "a", "", "é\0", "twelve bytes", "thirteen byte", "thirteen byte\0", "x" * 5000] * 2
STRING_COLUMNS = {
    **{
        f"{kind} {name}": lambda items, kind=kind, encode=encode: encode(pa.array(items, kind))
        for kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
        for name, encode in ENCODINGS.items()
    },
    "string views": lambda items: pa.array(["skipped", *items], pa.string_view())[1:],
    "binary views": lambda items: chunked(pa.array(items, pa.binary_view())),
    "polars categorical": lambda items: pl.Series(items, dtype=pl.Categorical),
    "polars enum": lambda items: pl.Series(items, dtype=pl.Enum(sorted(set(TOKENS)))),
    "polars objects": lambda items: pl.Series(items, dtype=pl.Object),
    "pandas": pd.Series,
    "pandas objects": lambda items: pd.Series(items, dtype=object),
    "pandas index": lambda items: pd.Index(items, dtype=object),
    "pandas strings": lambda items: pd.array(items, dtype="string[python]"),
    "pandas Arrow strings": lambda items: pd.Series(items, dtype="string[pyarrow]"),
    "NumPy strings": lambda items: numpy.array(items, numpy.dtypes.StringDType(na_object=None)),
    "pyarrow scalars": lambda items: list(pa.array(items)),
}


@pytest.mark.parametrize("build", STRING_COLUMNS.values(), ids=STRING_COLUMNS)
def test_strings_keep_every_byte(build):
    for token in set(TOKENS):
        verdicts = token_rule(token.encode()).check_many([build(TOKENS)])
        assert list(verdicts["ok"]) == [item == token for item in TOKENS]
    assert_each_null_is_found(token_rule(b""), TOKENS, build)


def test_bytes_of_a_fixed_size_and_lists_of_bytes():
    for kind in (pa.binary(2), pa.list_(pa.uint8())):
        column = pa.array([b"zz", b"a\0", b"b\0", None], kind)
        assert token_rule(b"a\0").check_many([column[1:3]])["ok"].tolist() == [True, False]
        assert refusal([column[1:]], token_rule(b"")).endswith("at row 2 is missing")


def test_a_dictionary_with_a_null_from_parquet():
    file = io.BytesIO()
    pq.write_table(pa.table({"t": pa.array(["new", None, "verified"]).dictionary_encode()}), file)
    assert refusal(pq.read_table(file), token_rule(b"verified")).endswith("at row 1 is missing")


def test_an_array_of_text_that_lost_a_nul_is_warned_of():
    rule = token_rule(b"verified")
    with pytest.warns(UserWarning, match="`t` has the dtype U9 but no item that long"):
        rule.check_many([numpy.array(["verified\0", "new"])])
    column = numpy.array(["verified", "new", "né"])
    assert rule.check_many([column])["ok"].tolist() == [True, False, False]
    assert rule.check_many([column[1:]])["ok"].tolist() == [False, False]


LARGE = [2**60 + 1, 2, 0, -5, 2, 2, 1, 2**63 - 1, 9]
SMALL = [1, 0, 1, 1, 0, 0, 1, 0, 1]


@pytest.mark.parametrize(
    ("values", "build"),
    [
        (LARGE, lambda items: pd.Series(items, dtype="Int64", index=range(50, 59))),
        (LARGE, lambda items: pd.array(items, dtype="Int64")),
        (LARGE, lambda items: pd.Index(items, dtype="Int64")),
        (LARGE, lambda items: pd.Series(items, dtype=object)),
        (LARGE, lambda items: pd.Series(items, dtype="Int64").astype("category")),
        (LARGE, lambda items: list(pd.array(items, dtype="Int64"))),
        (LARGE, lambda items: pl.Series(items, dtype=pl.Int128)),
        (LARGE, lambda items: pl.Series(items, dtype=pl.Object)),
        (LARGE, lambda items: list(pa.array(items))),
        (SMALL, pd.Series),
        (SMALL, lambda items: pd.Series(items, dtype="boolean")),
        (SMALL, lambda items: pd.Series(items, dtype="Float32")),
        (SMALL, lambda items: pd.Series(items).astype("Sparse")),
        (SMALL, lambda items: pl.Series(items, dtype=pl.UInt128)),
        (SMALL, lambda items: pa.array(items, pa.float32()).cast(pa.float16())),
        (SMALL, lambda items: list(pa.array(items).cast(pa.bool_()))),
    ],
)
def test_other_columns_of_numbers(values, build):
    assert list(SAME.check_many([build(values)], values=True)["value"]) == values
    assert_each_null_is_found(SAME, values, build)


@pytest.mark.parametrize("dtype", ["int64", "int16", "float64"])
def test_columns_whose_chunks_end_at_different_rows(dtype):
    generator = numpy.random.default_rng(1)
    whole = generator.integers(-99, 99, (2, 5000)).astype(dtype)

    def split(column, count):
        return pa.chunked_array(numpy.split(column, sorted(generator.integers(0, 5001, count))))

    for counts in [(1, 0), (7, 30), (3000, 2)]:
        verdicts = BELOW.check_many(list(map(split, whole, counts)))
        assert verdicts["ok"].tolist() == (whole[0] < whole[1]).tolist()
    bad = numpy.zeros(5000)
    bad[4321] = 0.5
    assert refusal([split(bad, 50)]).endswith("at row 4321 is not a whole number: 0.5")


def test_an_extension_type_gives_its_values_and_not_its_storage():
    column = pa.ExtensionArray.from_storage(pa.bool8(), pa.array([0, 20, None], pa.int8()))
    assert read(column[:2]) == [0, 1]
    assert refusal([column]).endswith("at row 2 is missing")


def test_every_half_float_is_read_as_numpy_reads_it():
    halves = numpy.arange(2**16, dtype="u2").view("f2")
    halves = halves[~numpy.isnan(halves)]
    is_exact = (abs(halves) < 2048) & (halves == numpy.floor(halves))
    assert read(pa.array(halves[is_exact])) == halves[is_exact].tolist()
    for bad in [*halves[~is_exact][::97], numpy.nan, numpy.inf]:
        column = numpy.array([1, bad], "f2")
        assert refusal([pa.array(column)]) == refusal([column])


@pytest.mark.parametrize(
    "column",
    [
        pa.array([1, 2**63], pa.uint64()),
        pa.chunked_array([[1.0], [0.5]]),
        pl.Series([1.0, float("nan")]),
        pl.Series([1, -(2**100)], dtype=pl.Int128),
        pl.Series([1, 2**127], dtype=pl.UInt128),
    ],
)
def test_a_bad_value_is_refused_as_its_item_is(column):
    assert refusal([column]) == refusal([list(column)])
    assert "at row 1" in refusal([column])


@pytest.mark.parametrize("library", [pa.array, pl.Series, pd.Series])
@pytest.mark.parametrize(
    "item", ["5", b"5", Decimal(5), datetime.date(2026, 1, 1), datetime.timedelta(5)], ids=repr
)
def test_what_is_no_integer(library, item):
    with pytest.raises(TypeError, match="the input `n` at row 0 must be an integer, not "):
        SAME.check_many([library([item])])


def test_columns_of_the_wrong_type_or_of_none():
    with pytest.raises(TypeError, match="must be a bytes-like object or a str, not int"):
        token_rule(b"").check_many([pl.Series([1])])
    with pytest.raises(TypeError, match="must be an integer, not a value of Arrow's format"):
        SAME.check_many([OnlyArrow(pa.chunked_array([[datetime.date(2026, 1, 1)]]))])
    for nulls in (pa.nulls(2), pl.Series([None, None])):
        assert refusal([nulls]).endswith("at row 0 is missing")
    for empty in (pa.array([]), pa.chunked_array([], pa.int8()), pl.Series([], dtype=pl.String)):
        assert read(empty) == []


def reader(table):
    return pa.RecordBatchReader.from_batches(table.schema, table.to_batches(2))


TABLES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "pyarrow": pa.table,
    "record batch": pa.record_batch,
    "reader": lambda columns: reader(pa.table(columns)),
    "structs": lambda columns: sliced(lambda it: it)(pa.record_batch(columns).to_struct_array()),
    "another library": lambda columns: OnlyArrow(pl.DataFrame(columns)),
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_table_is_matched_by_name(table):
    columns = {"limit": [9, 9, 2], "note": ["a", None, "c"], "amount": [1, 20, 1]}
    assert BELOW.check_many(table(columns))["ok"].tolist() == [True, False, True]
    with_null = table(columns | {"limit": [9, 9, None]})
    assert refusal(with_null, BELOW).endswith("the input `limit` at row 2 is missing")
    misspelt = table({"amount": [1] * 3, "Limit": [2] * 3})
    assert refusal(misspelt, BELOW).endswith("`limit` is missing; the table has `amount`, `Limit`")


def test_a_null_row_of_structs_is_missing():
    rows = pa.StructArray.from_arrays([pa.array([1, 2])], ["n"], mask=pa.array([False, True]))
    assert refusal(rows).endswith("the input `n` at row 1 is missing")


def test_a_name_that_two_columns_have():
    for table in (pd.DataFrame([[1, 2]], columns=["n", "n"]), pa.table([[1], [2]], ["n", "n"])):
        assert refusal(table).endswith("the input `n` is the name of more than one column")


def test_a_stream_that_fails_gives_its_cause():
    def batches():
        yield pa.record_batch({"n": [1]})
        raise OSError("the disk is gone")

    stream = pa.RecordBatchReader.from_batches(pa.schema({"n": pa.int64()}), batches())
    assert "the disk is gone" in refusal(stream)


def test_an_index_outside_its_dictionary():
    column = pa.DictionaryArray.from_arrays([0, 5, -1], [7], safe=False)
    assert refusal([column]).endswith("the input `n` at row 1 is not valid Arrow data")
    assert refusal([column[2:]]).endswith("the input `n` at row 0 is not valid Arrow data")


def test_arrow_memory_is_let_go():
    gc.collect()
    before = pa.total_allocated_bytes()
    read(pa.array(range(10_000)))
    refusal([pa.chunked_array([list(range(10_000)), [None]])])
    refusal(reader(pa.table({"other": range(10_000)})))
    gc.collect()
    assert pa.total_allocated_bytes() == before


def test_one_long_string_costs_only_its_own_size():
    script = """
import resource, numpy, polars
from flux_vm import Constraint
rule = Constraint.compile(".inputs t:bytes\\nVERIFY_HASH " + "0" * 64)
column = polars.Series(["a"] * 20_000 + ["x" * 20_000])
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
rule.check_many([column])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / before)
"""
    assert float(python("-c", script)) < 1.5


@pytest.mark.parametrize(
    ("absent", "library", "verdicts"),
    [("numpy", "polars", "[True, False]"), ("pyarrow", "pandas", "[ True False]")],
)
def test_each_library_works_without_the_others(absent, library, verdicts):
    script = f"""
import sys
sys.modules["{absent}"] = None
from {library} import DataFrame
from flux_vm import Constraint
print(Constraint.compile(".inputs a, b\\nLT").check_many(DataFrame(dict(b=[2, 2], a=[1, 3])))["ok"])
"""
    assert python("-c", script) == verdicts + "\n"


def record(fields, *values):
    return NamedTuple("Record", [(name, object) for name in fields.split()])(*values)


def test_a_named_tuple_is_matched_by_name():
    frame = pd.DataFrame({"limit": [100, 100], "amount": [5000, 5]})
    for index in (False, True):
        assert [BELOW.check(row)["ok"] for row in frame.itertuples(index=index)] == [False, True]
    columns = record("limit amount", [100, 100], [5000, 5])
    assert BELOW.check_many(columns)["ok"] == [False, True]


def test_the_row_label_of_pandas_does_not_stand_in_for_a_column_unnoticed():
    with pytest.warns(UserWarning, match="the field `Index`, is taken for the input `amount`"):
        BELOW.check(next(pd.DataFrame({"limit": [50]}).itertuples()))


def test_a_named_tuple_with_other_names_is_read_in_order():
    for fields in ("x y", "amount y", "Amount Limit"):
        assert BELOW.check(record(fields, 5, 100))["ok"]
    for fields in ("limit y", "Limit Amount"):
        with refused("INVALID_ARGUMENT") as caught:
            BELOW.check(record(fields, 5, 100))
        assert f"by place `{fields[:5]}` would be the input `amount`" in str(caught.value)
