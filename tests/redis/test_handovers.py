"""A worker that stops or is replaced while the process of an agent that waits for it is away."""

import pytest

from flux_vm import Fleet, FluxVMException, Program
from tally import TALLY
from waiting import PATIENCE

DELEGATOR = Program.from_source("ADelegate 2, work; ARecv 2, RV; Halt\nwork: IMov RV, 42; Halt")
ASKER = Program.from_source("AAsk 2, RV; Halt")
HELPER = Program.from_source("ATrust 1, 128; ARecv 9, R0; Halt")


def settle(fleet):
    return fleet.run(idle_timeout=0, timeout=PATIENCE)


@pytest.fixture
def join(stack, server):
    return lambda: stack.enter_context(Fleet(url=server.url, name="handover"))


@pytest.fixture
def waiting(join):
    """Gives the fleets of agent 1, which waits, and of agent 2, which has yet to hear from it."""

    def waiting(program):
        here, there = join(), join()
        there.spawn(2, HELPER)
        settle(there)
        here.spawn(1, program)
        assert settle(here)["waiting"][1]["agent"] == 2
        return here, there

    return waiting


def test_a_resumed_agent_gets_the_result_of_a_worker_that_has_since_halted(join, waiting):
    here, there = waiting(DELEGATOR)
    here.close()
    settle(there)
    there.deliver(2, 9, 0)
    assert settle(there)["halted"] == [2]
    heir = join()
    # So that it knows of the halt before it resumes.
    heir.spawn(3, TALLY)
    settle(heir)
    vm = heir.resume(1)
    assert (settle(heir)["faulted"], vm.get_gp(8)) == ({}, 42)


def test_an_agent_gets_the_result_of_a_worker_that_its_process_then_removes(waiting):
    here, there = waiting(DELEGATOR)
    settle(there)
    there.close()
    here.remove(2)
    assert (settle(here)["faulted"], here.get_agent(1).get_gp(8)) == ({}, 42)


@pytest.mark.parametrize("program", [DELEGATOR, ASKER], ids=["delegate", "ask"])
def test_an_agent_does_not_wait_for_one_that_was_removed_and_spawned_again(waiting, program):
    here, there = waiting(program)
    there.remove(2)
    there.spawn(2, HELPER)
    settle(there)
    report = settle(here)
    assert report["waiting"] == {}
    assert report["faulted"][1].error_code == FluxVMException.UNKNOWN_AGENT
