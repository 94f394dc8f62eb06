"""A library that changes the floating-point mode changes no result, and keeps its mode."""

import pytest

from support import ROOT, output_of, python


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("float_mode") / "library.so"
    source = ROOT / "tests/fixtures/float_mode/library.c"
    output_of("cc", "-shared", "-fPIC", "-DTRAP", source, "-lm", "-o", path)
    return path


def test_results_stay_the_same_after_a_bound_function_loads_it(library, engine):
    assert python(ROOT / "python/tests/scenarios/float_mode.py", library, engine) == "done\n"
