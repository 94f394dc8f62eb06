"""A server that dies, stays away, or says nothing."""

import random
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from errors import raises
from flux_vm import Fleet
from servers import HOST, hold_port
from tally import TALLY, digest, expected, total_of
from waiting import PATIENCE, SCALE, wait_until
from workers import freeze, thaw


@pytest.fixture
def server(start_server):
    return start_server(appendonly="yes", appendfsync="always")


def test_a_server_killed_and_restarted(server, flow):
    chance, workers = random.Random(3), flow.start()
    for _ in range(8 * SCALE):
        # A message that was confirmed just before must survive too.
        flow.deliver(-1)
        time.sleep(chance.uniform(0, 0.005))
        server.kill()
        server.start()
        flow.advance(workers)
    flow.finish(workers)


def test_a_server_that_stays_away_is_an_error_and_a_later_run_carries_on(server, flow):
    workers = flow.start()
    server.kill()
    message = f"Redis server at {server.place} is still unavailable after 10 s"
    with raises("SERVER_ERROR", message):
        flow.client.deliver(14, 99, -1)
    for worker in workers:
        with raises("SERVER_ERROR", message):
            worker.answer()
    server.start()
    for worker in workers:
        worker.begin("run")
    flow.finish(workers)


def test_a_stopped_server_is_an_error_and_a_later_run_carries_on(server, flow):
    workers, client = flow.start(), Fleet(url=server.url, name="other")
    vm = client.spawn(1, TALLY)
    client.deliver(1, 0, -1)
    freeze(server.process)
    with raises("SERVER_ERROR", "no reply in 5 s. The message may or may not have arrived"):
        client.deliver(1, 0, -2)
    for worker in workers:
        with raises("SERVER_ERROR", f"Redis server at {server.place} .*no reply in 5 s"):
            worker.answer()
    thaw(server.process)
    for worker in workers:
        worker.begin("run")
    flow.finish(workers)
    # The server has found the message and its retry waiting in their sockets.
    client.deliver(1, 0, -3)
    client.run(idle_timeout=0, timeout=PATIENCE)
    assert total_of(vm) == expected([-1, -2, -3])


@pytest.mark.parametrize("method", ["run", "ask"])
@pytest.mark.parametrize("ending", ["timeout", "interrupt"])
@pytest.mark.parametrize("outage", ["stopped", "dead"])
def test_a_wait_for_the_server_can_be_ended(server, outage, ending, method):
    """Were it not ended, the error would be SERVER_ERROR."""
    with Fleet(url=server.url, name="wait") as fleet:
        vm = fleet.spawn(1, TALLY)
        fleet.deliver(1, 0, -1)
        freeze(server.process) if outage == "stopped" else server.kill()
        arguments = (1, 2) if method == "ask" else ()
        limit = 0.1 if ending == "timeout" else None
        with ThreadPoolExecutor() as pool:
            call = pool.submit(getattr(fleet, method), *arguments, timeout=limit)
            while ending == "interrupt" and not call.done():
                time.sleep(0.1)
                fleet.interrupt()
            with raises("INTERRUPTED"):
                call.result()
        thaw(server.process) if outage == "stopped" else server.start()
        # The ask was ended before it had an id to send from.
        assert fleet.ask(1, 3, timeout=PATIENCE) == digest([-1, 3])
        assert total_of(vm) == expected([-1, 3])


def test_a_blocked_run_outlives_its_server(server):
    with Fleet(url=server.url, name="idle", lease=3600) as fleet, ThreadPoolExecutor() as pool:
        vm = fleet.spawn(1, TALLY)
        run = pool.submit(fleet.run, timeout=PATIENCE)
        with Fleet(url=server.url, name="idle") as client:
            for count in range(1, 4):
                wait_until(lambda: server.info()["blocked_clients"] == "1", "the run blocks")
                server.kill()
                server.start()
                assert client.ask(1, count, timeout=PATIENCE) == digest(range(1, count + 1))
            client.deliver(1, 0, 0)
        assert run.result()["halted"] == [1]
        assert total_of(vm) == expected([1, 2, 3])


def test_joining_a_server_that_accepts_and_never_answers():
    with socket.create_server((HOST, 0)) as listener:
        place = f"{HOST}:{listener.getsockname()[1]}"
        with raises("SERVER_ERROR", f"{place} cannot be reached: no reply in 5 s"):
            Fleet(url=f"redis://{place}", name="silent")
        with listener.accept()[0] as connection:
            assert b"EVALSHA" in connection.recv(1024)


def test_joining_where_nothing_listens():
    with hold_port() as holder:
        place = f"{HOST}:{holder.getsockname()[1]}"
        with raises("SERVER_ERROR", f"{place} cannot be reached: Connection refused"):
            Fleet(url=f"redis://{place}", name="nobody")
