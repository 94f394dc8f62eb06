"""Waiting for a server: signals, other threads, forks and the interpreter's exit."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from flux_vm import FluxVMException, Program
from support import DOUBLER, PATIENCE, ROOT, python, refused

PROGRAM = Program.from_source(DOUBLER)
SCENARIOS = ["-W", "ignore::DeprecationWarning", ROOT / "python/tests/scenarios/joined.py"]
# Agent 2 has no process.
WAITS = {"run": lambda it: it.run(timeout=PATIENCE), "ask": lambda it: it.ask(2, 0, PATIENCE)}


@pytest.fixture
def fleet(join):
    fleet = join(lease=10 * PATIENCE)
    fleet.spawn(1, PROGRAM)
    return fleet


@pytest.fixture
def pool():
    with ThreadPoolExecutor() as pool:
        yield pool


def is_interrupted(future):
    error = future.exception()
    return error.error_code == FluxVMException.INTERRUPTED and "timed out" not in str(error)


@pytest.mark.parametrize("wait", WAITS)
def test_another_thread_runs_meanwhile_and_may_interrupt(fleet, server, pool, wait):
    waiting = pool.submit(WAITS[wait], fleet)
    server.await_blocked_client()
    with refused("BUSY"):
        fleet.run()
    fleet.interrupt()
    assert is_interrupted(waiting)
    assert fleet.ask(1, 21, PATIENCE) == 42


def test_a_timeout_ends_a_wait(fleet):
    for wait in (lambda: fleet.run(timeout=0.01), lambda: fleet.ask(2, 0, 0.01)):
        with refused("INTERRUPTED", "Interrupted: timed out after 0.01 s"):
            wait()


def test_a_thread_serves_a_client_until_another_closes_its_fleet(fleet, join, server, pool):
    serving = pool.submit(WAITS["run"], fleet)
    client = join()
    assert [client.ask(1, value, PATIENCE) for value in range(50)] == [*range(0, 100, 2)]
    fleet.close()
    assert is_interrupted(serving)
    assert fleet.get_agent(1) is None
    client.resume(1)
    assert client.ask(1, 21, PATIENCE) == 42


CALLS = {
    "join": lambda fleet, join: join(),
    "spawn": lambda fleet, join: fleet.spawn(3, PROGRAM),
    "resume": lambda fleet, join: fleet.resume(2),
    "bind": lambda fleet, join: fleet.bind(9, print),
    "remove": lambda fleet, join: fleet.remove(1),
    "deliver": lambda fleet, join: fleet.deliver(2, 0, 0),
    "expect": lambda fleet, join: fleet.expect(1, "loop x . recv any . send 0 . x"),
    "run": lambda fleet, join: fleet.run(idle_timeout=0),
    "ask": lambda fleet, join: fleet.ask(1, 0, PATIENCE),
    "close": lambda fleet, join: fleet.close(),
}


@pytest.mark.parametrize("call", CALLS)
def test_a_call_releases_the_gil_while_the_server_is_silent(fleet, join, server, pool, call):
    with join() as other:
        other.spawn(2, PROGRAM)
    has_begun, interval = threading.Event(), sys.getswitchinterval()

    def begin():
        has_begun.set()
        CALLS[call](fleet, join)

    # So that the thread keeps the GIL until it gives it up of its own accord.
    sys.setswitchinterval(PATIENCE)
    try:
        with server.frozen():
            calling = pool.submit(begin)
            assert has_begun.wait(PATIENCE)
            assert not calling.done()
    finally:
        sys.setswitchinterval(interval)
    assert calling.exception() is None


def test_threads_that_share_a_client_lose_nothing(join, pool):
    client, worker, values = join(), join(), []
    assert set(pool.map(lambda value: client.deliver(9, 0, value), range(500))) == {None}
    worker.bind(9, lambda value, *_: values.append(value))
    worker.run(idle_timeout=0)
    assert sorted(values) == [*range(500)]


@pytest.mark.parametrize("wait", WAITS)
def test_ctrl_c_ends_a_wait_and_the_fleet_carries_on(server, wait):
    command = [sys.executable, *SCENARIOS, "ctrl_c", server.url, wait]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as worker:
        server.await_blocked_client()
        worker.send_signal(signal.SIGINT)
        assert (worker.communicate()[0], worker.returncode) == ("done\n", 0)


@pytest.mark.parametrize(
    "name", ["fork", "fork_and_resume", "fork_beside_a_wait", "fork_beside_a_delivery"]
)
def test_a_forked_child(server, name):
    assert python(*SCENARIOS, name, server.url) == "done\n"


def test_a_worker_that_exits_without_closing_leaves_its_agents_free(server, join):
    assert python(*SCENARIOS, "leave", server.url) == "done\n"
    assert join().resume(1).get_gp(5) == 7


@pytest.mark.parametrize("call", ["run", "deliver"])
def test_python_exits_while_a_daemon_thread_uses_the_server(server, call):
    assert python(*SCENARIOS, "leave_a_thread", server.url, call) == "done\n"
