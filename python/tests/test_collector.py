"""Native memory drives Python's cycle collector. Each owner in the scenario holds 1 MiB."""

import pytest

from support import ROOT, python


def most_owners_and_full_collections(kind, setting):
    return tuple(map(int, python(ROOT / "python/tests/scenarios/cycles.py", kind, setting).split()))


@pytest.mark.parametrize(
    "kind",
    [
        *("vm", "copied vm", "restored vm", "program", "rule"),
        *("fleet", "copied fleet", "restored fleet"),
    ],
)
def test_young_cycles_are_freed_without_full_collections(kind):
    most, full = most_owners_and_full_collections(kind, "young")
    assert most <= 35
    assert full <= 1


@pytest.mark.parametrize("kind", ["vm", "fleet"])
def test_cycles_in_the_oldest_generation_are_freed(kind):
    assert most_owners_and_full_collections(kind, "old")[0] <= 35


def test_a_large_heap_makes_full_collections_rarer():
    most, full = most_owners_and_full_collections("vm", "large heap")
    assert most <= 100
    assert full <= 5


def test_live_vms_cause_few_collections():
    assert most_owners_and_full_collections("vm", "live") == (300, 3)


def test_live_vms_that_come_and_go_cause_no_more():
    assert most_owners_and_full_collections("vm", "live batches") == (50, 1)


def test_large_vms_that_are_gone_do_not_delay_a_collection():
    assert most_owners_and_full_collections("vm", "after large VMs")[0] <= 45


@pytest.mark.parametrize("setting", ["disabled", "threshold of 0"])
def test_a_collector_that_is_off_stays_off(setting):
    assert most_owners_and_full_collections("vm", setting) == (300, 0)
