"""Stopping a fleet and resuming it: timeouts, signals and threads."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from flux_vm import FluxVMException
from support import PATIENCE, fleet_of, refused

UNTIL_R0 = "spin: JumpIfNot R0, spin; Halt"
pytestmark = pytest.mark.parametrize("threads", [1, 2])


@pytest.fixture
def endless(engine, threads):
    """A fleet that the test must stop. It is then resumed, and must end well."""
    fleet = fleet_of(UNTIL_R0, UNTIL_R0, threads=threads, engine=engine)
    yield fleet
    for id in (1, 2):
        fleet.get_agent(id).set_gp(0, 1)
    assert fleet.run(timeout=PATIENCE)["halted"] == [1, 2]


def test_a_timeout_stops_run_and_ask(endless):
    with refused("INTERRUPTED"):
        endless.run(timeout=0.01)
    with refused("INTERRUPTED"):
        endless.ask(1, 0, 0.01)


def test_what_a_signal_handler_raises_stops_a_run(endless):
    endless.bind(9, lambda *_: signal.setitimer(signal.ITIMER_REAL, 0.02) and None)
    endless.deliver(9, 0, 0)
    former = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            endless.run(timeout=PATIENCE)
    finally:
        signal.signal(signal.SIGALRM, former)


def test_another_thread_runs_meanwhile_and_may_interrupt(endless):
    vm = endless.get_agent(1)
    with ThreadPoolExecutor() as pool:
        run = pool.submit(endless.run, timeout=PATIENCE)
        while repr(endless) != "<flux_vm.Fleet busy>":
            assert not run.done()
        with refused("BUSY"):
            endless.run()
        assert endless.get_agent(1) is vm
        endless.interrupt()
        assert run.exception().error_code == FluxVMException.INTERRUPTED


def test_threads_change_no_message_and_functions_stay_on_the_callers(engine, threads):
    def outcome(**options):
        source = "IMov R1, {}; work: IAdd R0, R0, R1; IDec R1, 1; JumpIf R1, work; AAsk 9, R0; Halt"
        fleet = fleet_of(*(source.format(30_000 - n * n * 500) for n in range(8)), **options)
        callers = set()
        fleet.bind(9, lambda value, *_: callers.add(threading.get_ident()) or value // 2)
        fleet.set_trace_limit(100)
        report = fleet.run()
        assert (len(fleet.get_trace()), callers) == (16, {threading.get_ident()})
        return report, fleet.get_trace()

    assert outcome(engine=engine, threads=threads) == outcome(engine="reference")
