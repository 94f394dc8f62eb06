"""Replies that are lost or slow, and requests that come late."""

import random
import time

import pytest

from errors import raises
from flux_vm import Fleet
from proxy import is_commit, is_script
from tally import TALLY, digest, expected, total_of
from waiting import PATIENCE, SCALE

FAULTS = ["lose_reply", "lose_half_of_reply", "hold_request"]
# Longer than a read waits before it gives the host its turn.
PAUSE = 0.03


def strike_scripts(proxy, fault):
    proxy.treat = lambda request: fault if is_script(request) else None


@pytest.mark.parametrize("fault", FAULTS)
def test_commits_that_are_cut_off(flow, proxy, fault):
    chance, workers, late = random.Random(4), flow.start(url=proxy.url), 0
    fault = getattr(proxy, fault)
    proxy.treat = lambda request: fault if is_commit(request) and chance.random() < 0.5 else None
    while len(proxy.struck) < 200 * SCALE:
        flow.advance(workers)
        late += proxy.release()
    assert late > 100 or fault != proxy.hold_request
    flow.finish(workers)


def test_any_request_that_is_cut_off(flow, proxy):
    """Blocking reads and claims too, while a client's messages take the same way."""
    chance, faults = random.Random(5), [getattr(proxy, fault) for fault in FAULTS[:2]]
    flow.client, workers = Fleet(**flow.options | {"url": proxy.url}), flow.start(url=proxy.url)
    proxy.treat = lambda request: chance.choice([*faults, None, None])
    while sum(request[0] == b"XREAD" for request in proxy.struck) < 20 * SCALE:
        flow.advance(workers)
    flow.finish(workers)


@pytest.mark.parametrize("fault", FAULTS)
def test_each_method_whose_every_request_is_cut_off(server, proxy, fault):
    def struck(method, *arguments, **options):
        before, strike = len(proxy.struck), getattr(proxy, fault)
        # The limit makes a failure of a method that would try for ever.
        most = before + 100
        proxy.treat = lambda it: strike if is_script(it) and len(proxy.struck) < most else None
        result = method(*arguments, **options)
        assert before < len(proxy.struck) < most
        proxy.release()
        return result

    first, second = (Fleet(url=proxy.url, name="cut") for _ in range(2))
    struck(first.spawn, 1, TALLY)
    struck(first.bind, 2, lambda value, sender, vm: value + 1)
    values = []
    for number in range(1, 10 * SCALE + 1):
        values += [-number, number]
        struck(first.deliver, 1, 0, -number)
        assert struck(first.ask, 1, number, timeout=PATIENCE) == digest(values)
        assert struck(first.ask, 2, number, timeout=PATIENCE) == number + 1
    struck(first.remove, 2)
    struck(first.close)
    vm = struck(second.resume, 1)
    report = struck(second.run, idle_timeout=0, timeout=PATIENCE)
    assert (total_of(vm), report["dropped"]) == (expected(values), 0)
    second.close()


def test_requests_that_arrive_after_their_process_has_closed(server, proxy):
    with Fleet(url=proxy.url, name="late") as fleet:
        strike_scripts(proxy, proxy.hold_request)
        fleet.spawn(1, TALLY)
        for value in [1, 2, 3]:
            fleet.deliver(1, 0, -value)
            fleet.ask(1, value, timeout=PATIENCE)
    with Fleet(url=server.url, name="late") as fleet:
        vm = fleet.resume(1)
        fleet.ask(1, 4, timeout=PATIENCE)
        assert proxy.release() > 10
        fleet.run(idle_timeout=0, timeout=PATIENCE)
        assert total_of(vm) == expected([-1, 1, -2, 2, -3, 3, 4])


def test_a_message_that_was_refused_does_not_arrive_late(server, proxy):
    with (
        Fleet(url=server.url, name="late", mailbox_size=1) as fleet,
        Fleet(url=proxy.url, name="late") as client,
    ):
        vm = fleet.spawn(1, TALLY)
        client.deliver(1, 0, -1)
        strike_scripts(proxy, proxy.hold_request)
        with raises("MAILBOX_FULL"):
            client.deliver(1, 0, -2)
        fleet.run(idle_timeout=0, timeout=PATIENCE)
        assert proxy.release() == 1
        fleet.run(idle_timeout=0, timeout=PATIENCE)
        client.deliver(1, 0, -2)
        fleet.run(idle_timeout=0, timeout=PATIENCE)
        assert total_of(vm) == expected([-1, -2])


def test_a_late_spawn_does_not_bring_back_a_removed_agent(server, proxy):
    with Fleet(url=proxy.url, name="late") as fleet:
        fleet.spawn(2, TALLY)
        strike_scripts(proxy, proxy.hold_request)
        fleet.spawn(1, TALLY)
        strike_scripts(proxy, None)
        fleet.remove(1)
        assert proxy.release() == 1
        with raises("UNKNOWN_AGENT"):
            fleet.deliver(1, 0, -1)


def test_a_late_resume_does_not_revive_a_revoked_lease(server, proxy):
    with Fleet(url=server.url, name="late") as fleet:
        fleet.spawn(1, TALLY)
    with Fleet(url=proxy.url, name="late", lease=0.001) as stale:
        strike_scripts(proxy, proxy.hold_request)
        vm = stale.resume(1)
        strike_scripts(proxy, None)
        with Fleet(url=server.url, name="late") as heir:
            time.sleep(0.003)
            heir.resume(1)
            heir.ask(1, 1, timeout=PATIENCE)
        assert proxy.release() == 1
        vm.set_gp(5, 1)
        with raises("LEASE_LOST"):
            stale.run(idle_timeout=0, timeout=PATIENCE)
    with Fleet(url=server.url, name="late") as fleet:
        assert total_of(fleet.resume(1)) == expected([1])


def test_replies_in_slow_fragments(flow, proxy):
    chance, workers = random.Random(6), flow.start(url=proxy.url)
    fault = proxy.fragments(lambda size: sorted(chance.sample(range(1, size), 2)), PAUSE)
    proxy.treat = lambda request: fault
    while len(proxy.struck) < 40 * SCALE:
        flow.advance(workers)
    proxy.treat = lambda request: None
    flow.finish(workers)


def test_a_reply_that_pauses_after_every_byte_and_takes_long(server, proxy):
    """It is never silent, though all of it takes longer than a server may be."""
    with Fleet(url=server.url, name="slow") as fleet:
        fleet.spawn(1, TALLY, memory_size=1024)
        fleet.ask(1, 1, timeout=PATIENCE)
    with Fleet(url=proxy.url, name="slow") as fleet:
        strike_scripts(proxy, proxy.fragments(lambda size: range(1, 110), 0.05))
        vm = fleet.resume(1)
        strike_scripts(proxy, None)
        assert len(proxy.struck) == 1
        fleet.ask(1, 2, timeout=PATIENCE)
        assert total_of(vm) == expected([1, 2])


def test_an_interrupt_ends_a_reply_that_trickles(proxy):
    """No one read waits long enough to give the host its turn."""

    def cuts(size):
        if len(proxy.struck) == 1:
            fleet.interrupt()
        yield from range(1, size, 5)
        completed.append(size)

    with Fleet(url=proxy.url, name="slow") as fleet:
        vm, completed = fleet.spawn(1, TALLY), []
        fleet.run(idle_timeout=0)
        for value in range(1, 501):
            fleet.deliver(1, 0, -value)
        strike_scripts(proxy, proxy.fragments(cuts, 0.001))
        with raises("INTERRUPTED"):
            fleet.run(timeout=PATIENCE)
        assert proxy.struck
        assert not completed
        strike_scripts(proxy, None)
        fleet.run(idle_timeout=0, timeout=PATIENCE)
        assert total_of(vm) == expected(range(-1, -501, -1))
