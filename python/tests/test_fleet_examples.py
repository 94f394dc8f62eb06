"""The example fleet that needs a host."""

from support import ROOT, python


def test_the_pipeline(tmp_path):
    assert python(ROOT / "examples/fleets/pipeline/pipeline.py", cwd=tmp_path).splitlines() == [
        "Item 5 costs 99",
        "Item 3 costs 1200",
        "Item 1 costs 250",
        "Total: 1549",
    ]
