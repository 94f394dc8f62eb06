"""Resident memory stays flat. `make test-full` makes a million VMs, and 100,000 programs."""

import os

import pytest

from support import ROOT, SCALE, python

# What the allocator may gain by chance. Losing one VM's memory in a hundred would be far more.
SLACK = 4 << 20


def growth(kind, engine, first, count, **environment):
    script = ROOT / "python/tests/scenarios/growth.py"
    return int(python(script, kind, engine, str(first), str(count), env=os.environ | environment))


def test_vms_that_are_made_and_dropped(engine):
    assert growth("plain", engine, 2000, 20_000 * SCALE) < SLACK


def test_vms_that_only_the_collector_can_free(engine):
    assert growth("tangled", engine, 5000, 20_000 * SCALE) < SLACK


@pytest.mark.parametrize("engine", ["interpreter", "jit"])
def test_different_programs(engine):
    """The cache of translations is filled first. The short test gives it a lower limit."""
    if SCALE == 1:
        assert growth("programs", engine, 200, 2000, FLUX_VM_CACHE_PROGRAMS="64") < SLACK
    else:
        assert growth("programs", engine, 10_000, 2000 * SCALE) < SLACK
