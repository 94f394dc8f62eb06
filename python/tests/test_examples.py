"""The demo, and the examples in the docs."""

import os
import re

import pytest

from flux_vm import FluxVM
from support import ROOT, python

PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md")), ROOT / "python/README.md"]
FENCE = re.compile(r"^( *)```python\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)


def examples():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for match in FENCE.finditer(text):
            line = text.count("\n", 0, match.start()) + 1
            program = re.sub(f"(?m)^{match[1]}", "", match[2])
            yield pytest.param(program, id=f"{page.relative_to(ROOT)}:{line}")


@pytest.mark.parametrize("program", list(examples()))
def test_an_example_prints_what_its_comments_say(program, request):
    environment = dict(os.environ)
    if "REDIS_URL" in program:
        environment["REDIS_URL"] = request.getfixturevalue("server").url
    printed = python("-c", program, env=environment).splitlines()
    assert printed == re.findall(r"(?m)# => ?(.*)$", program)


def test_the_demo(tmp_path):
    line = f"Python: 7! = 5040 in 24 cycles on the {FluxVM().get_engine()}\n"
    assert python(ROOT / "examples/demo/demo.py", cwd=tmp_path) == line


def test_the_host_function_example(tmp_path):
    assert python(ROOT / "examples/host-function/total.py", cwd=tmp_path) == "Total: 2749\n"
