"""Cancelling run_async, call_async and ask_async, and what else ends their task."""

import asyncio
import random
import sys
import threading
from contextlib import suppress

import pytest

from flux_vm import Program
from support import DOUBLER, PATIENCE, ROOT, RV, SCALE, SPIN, fleet_of, in_loop, python, vm_of

# Endless while R0 is 0. The rest is long enough to notice a stale interrupt.
GATED = "spin: JumpIfNot R0, spin\nnext: IDec R0, 1; JumpIf R0, next; Halt"


async def cancel(task):
    task.cancel()
    with pytest.raises(asyncio.CancelledError) as caught:
        await task
    return caught.value


@pytest.mark.parametrize("turns", [0, 1, 2, 50])
@pytest.mark.parametrize("method", ["run", "call", "fleet's run", "ask"])
@in_loop
async def test_however_early_it_is_the_guest_stops_and_then_carries_on(method, turns, engine):
    is_vm = method in ("run", "call")
    guest = (vm_of if is_vm else fleet_of)(GATED, engine=engine)
    vm = guest if is_vm else guest.get_agent(1)
    starts = {"call": lambda: guest.call_async("spin"), "ask": lambda: guest.ask_async(1, 0)}
    task = asyncio.create_task(starts.get(method, guest.run_async)())
    for _ in range(turns):
        await asyncio.sleep(0)
    await cancel(task)
    assert (vm.stats()["cycles_used"] > 0, vm.get_state()) == (turns > 0, "running")
    vm.set_gp(0, 200_000)
    guest.run()
    assert (vm.get_state(), vm.get_gp(0)) == ("halted", 0)


@in_loop
async def test_a_task_that_is_cancelled_already_or_again_and_again():
    vm = vm_of(SPIN)

    async def run():
        asyncio.current_task().cancel()
        await vm.run_async()

    task = asyncio.create_task(run())
    while not task.done():
        await asyncio.sleep(0)
        task.cancel()
    assert task.cancelled()
    vm.reset()


async def in_timeout(run, seconds):
    async with asyncio.timeout(seconds):
        await run


@pytest.mark.parametrize("limit", [asyncio.wait_for] + [in_timeout] * (sys.version_info >= (3, 11)))
@pytest.mark.parametrize("seconds", [0, 0.01])
@pytest.mark.parametrize("source", [SPIN, "AAsk 1, R0", "next: ATell 2, R0; Jump next"])
@in_loop
async def test_asyncios_timeouts(limit, seconds, source):
    vm = vm_of(source)
    vm.bind(1, lambda *_: asyncio.Event().wait())
    vm.bind(2, lambda *_: None)
    with pytest.raises(asyncio.TimeoutError):
        await limit(vm.run_async(), seconds)
    vm.reset()


@pytest.mark.parametrize("make", [vm_of, fleet_of])
@in_loop
async def test_a_function_is_cancelled_and_tidies_up_and_its_ask_waits(make):
    guest, entered, log = make("AAsk 9, RV; Halt"), asyncio.Event(), []
    vm = guest if make is vm_of else guest.get_agent(1)

    async def hang(*_):
        entered.set()
        try:
            await asyncio.Event().wait()
        finally:
            log.append(await asyncio.sleep(0, "tidied"))

    guest.bind(9, hang)
    task = asyncio.create_task(guest.run_async())
    await entered.wait()
    await cancel(task)
    assert (log, vm.waiting_on()) == (["tidied"], {"kind": "ask", "agent": 9})
    vm.deliver(9, 5)
    await guest.run_async()
    assert (vm.get_state(), vm.get_gp(RV)) == ("halted", 5)


@pytest.mark.parametrize("error", [None, KeyError()])
@in_loop
async def test_a_function_cannot_hide_the_cancellation(error):
    vm, entered = vm_of(f"AAsk 1, RV\n{SPIN}"), asyncio.Event()

    async def stubborn(*_):
        entered.set()
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        if error:
            raise error
        return 5

    async def run():
        try:
            await vm.run_async()
        except asyncio.CancelledError as cancellation:
            return [cancellation.__cause__]

    vm.bind(1, stubborn)
    task = asyncio.create_task(run())
    await entered.wait()
    task.cancel()
    assert (await task, vm.get_gp(RV)) == ([error], 0 if error else 5)


@in_loop
async def test_a_cancellation_goes_before_the_fault_that_it_meets():
    task = asyncio.create_task(vm_of("Panic").run_async())
    await asyncio.sleep(0)
    await cancel(task)


@pytest.mark.parametrize("is_async", [False, True])
@pytest.mark.parametrize("make", [vm_of, fleet_of])
@in_loop
async def test_no_message_is_lost_or_repeated(make, is_async):
    count, seen, chance = 200 * SCALE, [], random.Random(1)
    guest = make(f"IMov R0, {count}\nnext: ATell 9, R0; IDec R0, 1; JumpIf R0, next; Halt")

    async def note(value, *_):
        seen.append(value)
        await asyncio.sleep(0)

    guest.bind(9, note if is_async else lambda value, *_: seen.append(value))
    while len(seen) < count:
        task = asyncio.create_task(guest.run_async())
        for _ in range(chance.randrange(8)):
            await asyncio.sleep(0)
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
    assert seen == list(range(count, 0, -1))


@in_loop
async def test_waits_for_a_server_are_cancelled(join):
    worker, client = join(), join()
    worker.spawn(1, Program.from_source(DOUBLER))
    for wait in (worker.run_async, lambda: client.ask_async(1, 1)):
        with pytest.raises(asyncio.TimeoutError):
            await asyncio.wait_for(wait(), 0.05)
    serving = asyncio.create_task(worker.run_async())
    assert await client.ask_async(1, 21) == 42
    await cancel(serving)


@pytest.mark.parametrize("source", [SPIN, "ATell 1, R0"])
def test_a_run_ends_when_its_loop_is_closed(source):
    vm, loop, others = vm_of(source), asyncio.new_event_loop(), set(threading.enumerate())
    vm.bind(1, lambda *_: loop.create_future())
    # Or it would log that the task was left pending.
    loop.set_exception_handler(lambda *_: None)
    task = loop.create_task(vm.run_async())
    loop.run_until_complete(asyncio.sleep(0.01))
    [thread] = set(threading.enumerate()) - others
    loop.close()
    thread.join(PATIENCE)
    vm.reset()
    assert not task.done()


@in_loop
async def test_closing_the_coroutine_ends_the_run():
    vm, others = vm_of(SPIN), set(threading.enumerate())
    run = vm.run_async()
    run.send(None)
    [thread] = set(threading.enumerate()) - others
    run.close()
    thread.join(PATIENCE)
    vm.reset()


def scenario(name, *arguments):
    return python(ROOT / "python/tests/scenarios/event_loop.py", name, *arguments)


@pytest.mark.parametrize("where", ["loop", "plain function", "async function"])
@pytest.mark.parametrize("name", ["ctrl_c", "leave", "leave_a_thread", "fork_beside_a_run"])
def test_what_happens_to_the_process(name, where):
    assert scenario(name, where) == "done\n"


def test_a_child_that_a_function_forks_does_not_wait_for_its_parents_thread():
    assert scenario("fork_in_a_function") == "done\n"
