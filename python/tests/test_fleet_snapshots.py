"""Snapshots, pickles and copies of fleets."""

import copy
import pickle
import weakref

import pytest

from flux_vm import Fleet, FluxVMException
from support import DOUBLER, ROOT, RV, fleet_of, refused

ADDER = "next: ARecv any, R0; AAsk 9, R0; IAdd RV, RV, R0; ATell TP, RV; Jump next"


def tenfold(value, sender, vm):
    return value * 10


@pytest.fixture
def fleet(engine):
    fleet = fleet_of(ADDER, threads=2, engine=engine)
    fleet.bind(9, tenfold, "tenfold")
    assert fleet.ask(1, 1) == 10
    return fleet


def test_restore_rolls_back_and_keeps_the_objects_that_stay(fleet):
    vm, before = fleet.get_agent(1), fleet.snapshot()
    assert fleet.ask(1, 2) == 30
    fleet.restore(bytearray(before))
    assert (fleet.get_agent(1), vm.get_gp(RV)) == (vm, 10)
    assert fleet.ask(1, 3) == 40


def test_restore_lets_go_of_the_objects_that_do_not(fleet):
    other = Fleet()
    functions = {id: lambda *_: 0 for id in (1, 2)}
    references = [weakref.ref(other.spawn(id, b"")) for id in (8, 9)]
    references += map(weakref.ref, functions.values())
    while functions:
        other.bind(*functions.popitem())
    other.restore(fleet.snapshot())
    assert [reference() for reference in references] == [None] * 4
    assert (other.get_ids(), other.get_agent(9)) == ([1, 9], None)
    other.bind(9, tenfold)
    assert other.ask(1, 2) == 30


@pytest.mark.parametrize(
    "reopen",
    [
        lambda fleet: Fleet.from_snapshot(fleet.snapshot(), 4096, threads=2, engine="reference"),
        lambda fleet: pickle.loads(pickle.dumps(fleet)),
    ],
)
def test_a_new_fleet_runs_once_its_functions_are_bound(fleet, reopen):
    twin, senders = reopen(fleet), []
    with refused("INVALID_ARGUMENT") as caught:
        twin.run()
    assert "agent 9 (tenfold)" in str(caught.value)
    twin.bind(9, lambda value, sender, vm: senders.append(vm) or value)
    assert (twin.ask(1, 2), fleet.get_agent(1).get_gp(RV)) == (12, 10)
    assert senders == [twin.get_agent(1)] != [None]


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_has_the_same_functions_and_its_own_agents(fleet, duplicate):
    twin = duplicate(fleet)
    assert (repr(twin), twin.snapshot()) == (repr(fleet), fleet.snapshot())
    assert twin.ask(1, 2) == 30
    twin.remove(9)
    assert fleet.ask(1, 3) == 40


def test_a_snapshot_that_is_damaged_or_too_large_is_refused():
    snapshot = fleet_of(DOUBLER, DOUBLER).snapshot()
    for arguments in [(snapshot[:-1],), (snapshot, 8191)]:
        with refused("INVALID_SNAPSHOT"):
            Fleet.from_snapshot(*arguments)


def test_the_stored_snapshot_opens(engine):
    stored = (ROOT / "tests/fixtures/snapshots/fleet-v1.snapshot").read_bytes()
    fleet = Fleet.from_snapshot(stored, engine=engine)
    assert fleet.get_ids() == [1, 2, 3, 4, 7, 9]
    with refused("INVALID_ARGUMENT"):
        fleet.run()
    fleet.bind(9, lambda value, *_: value * 2)
    report = fleet.run()
    faults = {id: (it.error_code, it.source_line) for id, it in report["faulted"].items()}
    assert (report["halted"], faults) == ([1, 2, 3, 7], {4: (FluxVMException.PANIC, 2)})
    assert [fleet.get_agent(id).get_gp(RV) for id in (1, 2)] == [6, 10_000]
