"""NAME URL ARGUMENT...: runs that function for test_redis_waiting.py, and prints `done`."""

import faulthandler
import itertools
import os
import signal
import sys
import threading
import time

from processes import PATIENCE, RV, SlowToGo, error_of, expect_success, in_background, in_child

from flux_vm import Fleet, FluxVMException, Program

ADDER = Program.from_source("next: ARecv any, R0; IAdd RV, RV, R0; ATell TP, RV; Jump next")
# What is still alive when the interpreter exits.
KEPT = []


def join(url):
    return Fleet(url=url, name="test", lease=10 * PATIENCE)


def worker(url):
    fleet = join(url)
    return fleet, fleet.spawn(1, ADDER)


def start_waiting(fleet):
    in_background(fleet.run)
    while "busy" not in repr(fleet):
        time.sleep(0.001)


def start_delivering(fleet):
    started = threading.Event()

    def deliver_for_ever():
        for sender in itertools.count(3):
            fleet.deliver(2, sender, 0)
            started.set()

    in_background(deliver_for_ever)
    started.wait()


def ctrl_c(url, wait):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    fleet, _ = worker(url)
    try:
        fleet.run() if wait == "run" else fleet.ask(2, 0)
    except KeyboardInterrupt:
        assert fleet.ask(1, 5, PATIENCE) == 5
    else:
        sys.exit("the wait ended by itself")


def fork(url):
    fleet, vm = worker(url)

    def be_a_client():
        assert (fleet.get_agent(1), fleet.get_ids()) == (None, [])
        assert error_of(lambda: fleet.resume(1)) == FluxVMException.BUSY
        fleet.deliver(1, 0, 40)
        fleet.close()

    in_child(be_a_client)
    assert error_of(lambda: join(url).resume(1)) == FluxVMException.BUSY
    assert (fleet.ask(1, 2, PATIENCE), fleet.get_agent(1)) == (42, vm)


def fork_and_resume(url):
    (fleet, inherited), (is_closed, say_closed) = worker(url), os.pipe()
    fleet.bind(9, lambda *_: 1)
    if child := os.fork():
        fleet.close()
        os.write(say_closed, b".")
        return expect_success(child)
    os.close(say_closed)
    os.read(is_closed, 1)
    resumed = fleet.resume(1)
    fleet.bind(9, lambda *_: 2)
    assert (fleet.ask(1, 5, PATIENCE), fleet.ask(9, 0, PATIENCE)) == (5, 2)
    assert (inherited.get_gp(RV), resumed.get_gp(RV), fleet.get_agent(1)) == (0, 5, resumed)
    os._exit(0)


def fork_beside_a_wait(url):
    fleet, _ = worker(url)
    start_waiting(fleet)

    def join_again():
        assert error_of(fleet.run) == FluxVMException.BUSY
        assert join(url).ask(1, 40, PATIENCE) == 40

    in_child(join_again)
    assert join(url).ask(1, 2, PATIENCE) == 42


def fork_beside_a_delivery(url):
    fleet = join(url)
    start_delivering(fleet)

    def never_hang():
        assert error_of(lambda: fleet.deliver(3, 0, 0)) in (None, FluxVMException.BUSY)

    for _ in range(20):
        in_child(never_hang)


def leave(url):
    fleet, vm = worker(url)
    vm.set_gp(5, 7)
    KEPT.append(fleet)


def leave_a_thread(url, call):
    fleet, _ = worker(url)
    {"run": start_waiting, "deliver": start_delivering}[call](fleet)
    sys.slow_to_go = SlowToGo()


if __name__ == "__main__":
    # Unlike faulthandler's timer, an alarm needs no thread, which a forked child would lack.
    faulthandler.register(signal.SIGALRM, chain=True)
    signal.alarm(2 * PATIENCE)
    globals()[sys.argv[1]](*sys.argv[2:])
    print("done")
