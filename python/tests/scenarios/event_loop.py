"""NAME ARGUMENT...: runs that function for test_async_cancelling.py, and prints `done`."""

import asyncio
import faulthandler
import os
import signal
import sys
import threading
import time

from processes import (
    ENDLESS,
    PATIENCE,
    SUM,
    SlowToGo,
    error_of,
    expect_success,
    in_background,
    in_child,
    loaded,
)

from flux_vm import FluxVMException


def endless(where):
    """A VM that spends most of its time in that place, and an event for when it has begun."""
    code = ENDLESS["loop" if where == "loop" else "function"]
    vm, started = loaded(f"ATell 2, R0\n{code}", "auto"), threading.Event()
    functions = {"plain function": lambda *_: time.sleep(0.001)}
    vm.bind(1, functions.get(where, lambda *_: asyncio.sleep(PATIENCE)))
    vm.bind(2, lambda *_: started.set())
    return vm, started


def ctrl_c(where):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    vm, started = endless(where)
    in_background(lambda: (started.wait(), time.sleep(0.02), os.kill(os.getpid(), signal.SIGINT)))
    try:
        asyncio.run(vm.run_async())
    except KeyboardInterrupt:
        return vm.reset()
    raise AssertionError


def leave(where):
    """With a loop that has stopped, and is not closed."""
    (vm, started), loop = endless(where), asyncio.new_event_loop()
    sys.task = loop.create_task(vm.run_async())
    while not started.is_set():
        loop.run_until_complete(asyncio.sleep(0.01))
    sys.slow_to_go = SlowToGo()


def in_another_loop(where):
    vm, started = endless(where)
    in_background(asyncio.run, vm.run_async())
    started.wait()
    return vm


def leave_a_thread(where):
    in_another_loop(where)
    sys.slow_to_go = SlowToGo()


def fork_beside_a_run(where):
    vm = in_another_loop(where)

    def use_both():
        assert error_of(lambda: asyncio.run(vm.run_async())) == FluxVMException.BUSY
        assert asyncio.run(loaded(SUM, "auto").call_async("sum", [50_000])) == sum(range(50_001))

    in_child(use_both)


def fork_in_a_function():
    vm, parent = loaded("AAsk 1, R0; Halt", "auto"), os.getpid()
    vm.bind(1, lambda *_: os.fork())

    async def run():
        try:
            await vm.run_async()
        except FluxVMException as error:
            assert os.getpid() != parent
            os._exit(error.error_code != FluxVMException.BUSY)

    asyncio.run(run())
    expect_success(vm.get_gp(0))


if __name__ == "__main__":
    faulthandler.dump_traceback_later(2 * PATIENCE, exit=True)
    globals()[sys.argv[1]](*sys.argv[2:])
    print("done")
