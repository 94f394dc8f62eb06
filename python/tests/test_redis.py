"""Fleets on a server: arguments, objects and errors. The core's tests cover the guarantees."""

import copy
import gc
import pickle
import traceback
import warnings
import weakref

import pytest

from flux_vm import Fleet, FluxVMException, Program
from redis_server import wait_until
from support import DOUBLER, PATIENCE, RV, refused

ADDER = Program.from_source("next: ARecv any, R0; IAdd RV, RV, R0; ATell TP, RV; Jump next")
PASSWORD = "opensesame"


class Function:
    """One that a weak reference can watch."""

    def __init__(self, answer):
        self.answer = answer

    def __call__(self, value, sender, vm):
        return self.answer


def take_over(fleet, id):
    """Resumes an agent once the lease on it has lapsed."""

    def has_resumed():
        try:
            fleet.resume(id)
        except FluxVMException as error:
            if error.error_code != FluxVMException.BUSY:
                raise
        return id in fleet.get_ids()

    wait_until(has_resumed)
    return fleet.get_agent(id)


def test_an_agent_outlives_its_fleet_and_gets_what_was_sent_meanwhile(join, engine):
    with join(engine=engine) as first:
        first.spawn(1, ADDER, 4096)
        assert first.ask(1, 40, PATIENCE) == 40
    join().deliver(1, 0, 2)
    second = join(engine=engine)
    vm = second.resume(1)
    assert vm.get_gp(RV) == 40
    assert second.run(idle_timeout=0)["waiting"] == {1: {"kind": "recv", "agent": None}}
    assert vm.get_gp(RV) == 42
    assert second.resume(1) is second.get_agent(1) is vm


def test_only_a_report_from_a_server_counts_what_was_set_aside(join, server):
    fleet = join()
    fleet.spawn(1, ADDER)
    assert fleet.run(idle_timeout=0)["set_aside"] == 0
    server.command("XADD", "flux:{test}:inbox:1", "*", "not", "ours")
    fleet.deliver(1, 0, 5)
    assert fleet.run(idle_timeout=0)["set_aside"] == 1
    assert fleet.get_agent(1).get_gp(RV) == 5
    assert "set_aside" not in Fleet().run(idle_timeout=0)


@pytest.mark.parametrize("options", [{"name": "test"}, {"lease": 1}, {"name": "test", "lease": 1}])
def test_a_name_or_a_lease_needs_a_url(options):
    with refused("INVALID_ARGUMENT") as caught:
        Fleet(**options)
    assert "need its url" in str(caught.value)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"name": None}, "needs a name"),
        ({"name": "a}b"}, "no brace"),
        ({"name": "\ud800"}, "name has a lone surrogate"),
        ({"lease": 0}, "a lease is"),
        ({"lease": 10**400}, "a lease is"),
        ({"mailbox_size": 2**70}, str(2**70)),
    ],
)
def test_a_bad_value(join, options, words):
    with refused("INVALID_ARGUMENT") as caught:
        join(**options)
    assert words in str(caught.value)


def test_a_wrong_type_names_its_parameter(join, server):
    for name, value in [("url", server.url.encode()), ("name", 1), ("lease", "1")]:
        with pytest.raises(TypeError, match=f"^{name} must be"):
            join(**{name: value})
    with pytest.raises(TypeError, match=r"^idle_timeout must be"):
        join().run(idle_timeout="1")
    with pytest.raises(TypeError, match=r"^id must be"):
        join().resume(1.0)


def test_what_cannot_be_resumed(join):
    holder, other = join(), join()
    holder.spawn(1, ADDER)
    for fleet, id, code in [
        (other, 1, "BUSY"),
        (other, 2, "UNKNOWN_AGENT"),
        (Fleet(), 1, "INVALID_ARGUMENT"),
    ]:
        with refused(code):
            fleet.resume(id)
        assert fleet.get_agent(id) is None
    with pytest.raises(FluxVMException, match=str(2**70)):
        other.resume(2**70)


def test_the_repr_has_the_name_and_the_server_but_no_password(join, server):
    server.command("CONFIG", "SET", "requirepass", PASSWORD)
    fleet = join(url=f"{server.url}?pass={PASSWORD}", name="it's")
    fleet.spawn(1, ADDER)
    expected = f"""<flux_vm.Fleet name="it's" server='{server.path}' agents=1 threads=1>"""
    assert repr(fleet) == expected


@pytest.mark.parametrize(
    ("pattern", "code"),
    [
        ("{url}?pass={password}", "SERVER_ERROR"),
        ("{url}-absent?pass={password}", "SERVER_ERROR"),
        ("{url}?password={password}", "INVALID_ARGUMENT"),
        ("{url}?pass={password}\ud800", "INVALID_ARGUMENT"),
        ("socket://{path}?pass={password}", "INVALID_ARGUMENT"),
    ],
)
def test_no_error_shows_the_password(join, server, pattern, code):
    server.command("CONFIG", "SET", "requirepass", "another")
    with refused(code) as caught:
        join(url=pattern.format(url=server.url, path=server.path, password=PASSWORD))
    error = caught.value
    assert (error.__cause__, error.__context__) == (None, None)
    assert PASSWORD not in repr(error) + "".join(traceback.format_exception(error))


def test_joining_warns_of_eviction_at_the_callers_line(server):
    server.command("CONFIG", "SET", "maxmemory-policy", "allkeys-lru")
    with pytest.warns(UserWarning, match="allkeys-lru") as caught:
        Fleet(url=server.url, name="test")
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning):
            Fleet(url=server.url, name="test")


@pytest.mark.parametrize("use", [pickle.dumps, copy.copy, copy.deepcopy, Fleet.snapshot])
def test_it_has_no_copy(join, use):
    with refused("INVALID_ARGUMENT") as caught:
        use(join())
    assert "not for a fleet on a server" in str(caught.value)


def test_closing_frees_the_objects_and_ends_all_use(join):
    fleet, function = join(), Function(1)
    fleet.bind(9, function)
    references = [weakref.ref(fleet.spawn(1, ADDER)), weakref.ref(function)]
    del function
    fleet.close()
    fleet.close()
    assert [reference() for reference in references] == [None, None]
    assert (fleet.get_ids(), fleet.get_agent(1)) == ([], None)
    for use in (fleet.run, lambda: fleet.resume(1), lambda: fleet.deliver(1, 0, 0)):
        with pytest.raises(FluxVMException, match="the fleet is closed"):
            use()


def test_a_with_block_that_raises_still_stores_and_releases(join):
    fleet = join()
    fleet.spawn(1, ADDER).set_gp(RV, 7)
    with pytest.raises(KeyError), fleet:
        raise KeyError
    assert join().resume(1).get_gp(RV) == 7


def test_closing_does_nothing_with_no_server():
    with Fleet() as fleet:
        vm = fleet.spawn(1, Program.from_source(DOUBLER))
    assert (fleet.ask(1, 21), fleet.get_agent(1)) == (42, vm)


@pytest.mark.parametrize("in_a_cycle", [False, True])
def test_a_fleet_that_is_dropped_releases_its_agents(server, join, in_a_cycle):
    fleet = Fleet(url=server.url, name="test", lease=10 * PATIENCE)
    fleet.spawn(1, ADDER).set_gp(RV, 7)
    if in_a_cycle:
        fleet.bind(9, Function(fleet))
    del fleet
    gc.collect()
    assert join().resume(1).get_gp(RV) == 7


def test_after_a_lost_lease_each_id_gives_its_live_object(join):
    loser, winner = join(lease=0.05), join()
    lost, kept = loser.spawn(1, ADDER), loser.spawn(2, ADDER)
    take_over(winner, 1)
    with refused("LEASE_LOST"):
        loser.run(idle_timeout=0)
    assert (loser.get_agent(1), loser.get_agent(2)) == (None, kept)
    winner.close()
    # The two are in the same state, so only their identity tells them apart.
    resumed = loser.resume(1)
    assert loser.get_agent(1) is resumed is not lost
    assert [loser.ask(id, 5, PATIENCE) for id in (1, 2)] == [5, 5]
    assert [vm.get_gp(RV) for vm in (lost, resumed, kept)] == [0, 5, 5]


def test_a_function_that_was_lost_is_freed_and_may_be_bound_anew(join):
    loser, winner, function = join(lease=0.05), join(), Function(1)
    loser.bind(9, function)
    loser.spawn(1, ADDER)
    reference = weakref.ref(function)
    del function
    take_over(winner, 1)
    winner.bind(9, Function(2))
    with refused("LEASE_LOST"):
        loser.run(idle_timeout=0)
    assert reference() is None
    winner.close()
    loser.bind(9, Function(3))
    assert loser.ask(9, 0, PATIENCE) == 3


def test_a_bind_that_fails_changes_no_function(join):
    holder, other, refused_function = join(), join(), Function(2)
    holder.bind(9, Function(1))
    for fleet, code in [(holder, "INVALID_ARGUMENT"), (other, "BUSY")]:
        with refused(code):
            fleet.bind(9, refused_function)
    reference = weakref.ref(refused_function)
    del refused_function
    assert (holder.ask(9, 0, PATIENCE), reference()) == (1, None)


def test_a_remove_that_fails_leaves_no_stale_object(join, server):
    fleet = join()
    old = fleet.spawn(1, ADDER)
    fleet.run(idle_timeout=0)
    server.command("ACL", "SETUSER", "default", "-eval", "-evalsha")
    with refused("SERVER_ERROR"):
        fleet.remove(1)
    assert fleet.get_agent(1) is None
    server.command("ACL", "SETUSER", "default", "+@all")
    new = fleet.spawn(1, ADDER)
    assert fleet.get_agent(1) is new is not old
    assert (fleet.ask(1, 5, PATIENCE), new.get_gp(RV)) == (5, 5)


def test_a_function_gets_the_senders_vm_only_if_that_is_in_its_process(join):
    here, there, calls = join(), join(), []
    sender = Program.from_source("ASend 9, R0; Halt")
    here.bind(9, lambda value, sender, vm: calls.append((sender, vm)))
    vm = here.spawn(1, sender)
    there.spawn(2, sender)
    assert there.run(timeout=PATIENCE)["halted"] == [2]
    here.run(idle_timeout=0)
    assert dict(calls) == {1: vm, 2: None}
