"""run_async, call_async and ask_async, when nothing cancels them."""

import asyncio
import contextvars
import gc
import inspect
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from flux_vm import Fleet, FluxVM, Program
from support import DOUBLER, RV, SPIN, fleet_of, in_loop, refused, vm_of

ASK = "ask: AAsk 1, A0; IMov RV, A0; Ret"


async def double(value, *_):
    await asyncio.sleep(0)
    return 2 * value


@pytest.mark.parametrize(
    ("cls", "name"), [(FluxVM, "run"), (FluxVM, "call"), (Fleet, "run"), (Fleet, "ask")]
)
def test_each_is_a_coroutine_function_with_the_plain_methods_parameters(cls, name):
    plain, twin = getattr(cls(), name), getattr(cls(), f"{name}_async")
    assert inspect.iscoroutinefunction(twin)
    assert inspect.signature(twin) == inspect.signature(plain)


@in_loop
async def test_a_run_ends_as_a_plain_one_does(loaded):
    source = "IMov R1, 30000\nnext: IAdd R0, R0, R1; IMul R2, R0, R0; Nop; IDec R1, 1\n"
    source += "JumpIf R1, next; AAsk 1, R0; Halt"
    plain, vm = loaded(source), loaded(source)
    plain.bind(1, lambda value, *_: 2 * value)
    vm.bind(1, double)
    plain.run()
    with refused("CYCLE_BUDGET_EXCEEDED"):
        await vm.run_async(140_000)
    assert vm.stats()["cycles_used"] == 140_000
    assert await vm.run_async() is None
    assert vm.snapshot() == plain.snapshot()


@in_loop
async def test_limits_and_arguments_are_the_plain_methods():
    vm, fleet = vm_of(SPIN), fleet_of(SPIN)
    for run in (vm.run_async, fleet.run_async):
        with refused("INTERRUPTED", "Interrupted: timed out after 0.01 s"):
            await run(timeout=0.01)
        with pytest.raises(TypeError, match="max_cycles must be an integer, not str"):
            await run("9")
    with refused("CYCLE_BUDGET_EXCEEDED", "Cycle budget exceeded: 9"):
        await vm.call_async("spin", max_cycles=9)
    with refused("INTERRUPTED"):
        await vm.call_async("spin", timeout=0)
    with refused("INTERRUPTED"):
        await fleet.ask_async(1, 0, timeout=0)
    with refused("CYCLE_BUDGET_EXCEEDED"):
        await fleet.ask_async(1, 0, max_cycles=9)
    with pytest.raises(TypeError, match="args must be a sequence of integers, not NoneType"):
        await vm.call_async("spin", None)


@pytest.mark.parametrize("make", [vm_of, fleet_of])
@in_loop
async def test_from_its_first_step_a_run_is_busy_and_hears_an_interrupt(make):
    guest = make(SPIN)
    for _ in range(5):
        run = asyncio.create_task(guest.run_async())
        await asyncio.sleep(0)
        with refused("BUSY"):
            await guest.run_async(timeout=0)
        guest.interrupt()
        with refused("INTERRUPTED", "Interrupted"):
            await run


@in_loop
async def test_even_the_shortest_run_gives_the_loop_a_turn():
    turns = []
    asyncio.get_running_loop().call_soon(turns.append, 1)
    await vm_of("Halt").run_async()
    assert turns == [1]


@in_loop
async def test_functions_run_on_the_loop_with_the_callers_context():
    variable, seen = contextvars.ContextVar("variable"), []

    def plain(value, sender, vm):
        seen.append((variable.get(), threading.current_thread(), asyncio.get_running_loop()))
        return vm.get_gp(0) + 1

    async def later(*arguments):
        await asyncio.sleep(0)
        return plain(*arguments)

    source = "AAsk 8, R0; AAsk 9, R0; Halt"
    vm, fleet = vm_of(source), fleet_of(source)
    variable.set("request")
    for guest in (vm, fleet):
        guest.bind(8, plain)
        guest.bind(9, later)
        await guest.run_async()
    assert seen == [("request", threading.current_thread(), asyncio.get_running_loop())] * 4
    assert vm.get_gp(0) == fleet.get_agent(1).get_gp(0) == 2


class Awaitable:
    def __await__(self):
        return double(21).__await__()


@pytest.mark.parametrize(
    "function",
    [
        double,
        lambda *_: Awaitable(),
        lambda *_: asyncio.create_task(double(21)),
        lambda *_: asyncio.get_running_loop().run_in_executor(None, int, "42"),
    ],
    ids=["coroutine", "object", "task", "future"],
)
@in_loop
async def test_any_awaitable_result_is_awaited(function):
    vm = vm_of(ASK)
    vm.bind(1, function)
    assert await vm.call_async("ask", [21]) == 42


@in_loop
async def test_a_tracing_function_may_be_async():
    vm, steps = vm_of("Nop; Halt"), []

    async def trace(step, vm):
        steps.append(await double(step["pc"]))

    vm.set_trace(trace)
    await vm.run_async()
    assert steps == [0, 2]


@pytest.mark.parametrize("is_async", [False, True])
@in_loop
async def test_what_a_function_raises_comes_out_and_its_ask_waits(is_async):
    vm, error = vm_of("AAsk 1, RV; Halt"), KeyError(7)

    def fail(*_):
        raise error

    async def fail_later(*_):
        fail(await double(0))

    vm.bind(1, fail_later if is_async else fail)
    with pytest.raises(KeyError) as caught:
        await vm.run_async()
    assert caught.value is error
    vm.deliver(1, 5)
    await vm.run_async()
    assert (vm.get_state(), vm.get_gp(RV)) == ("halted", 5)


@in_loop
async def test_an_awaited_result_is_checked():
    vm = vm_of(ASK)
    vm.bind(1, lambda *_: asyncio.sleep(0, "7"))
    with pytest.raises(TypeError, match=r"function bound to 1 must be None or .*, not str$"):
        await vm.call_async("ask")


@pytest.mark.parametrize("function", [double, lambda *_: Awaitable()])
def test_a_plain_run_says_what_awaits_a_result(function):
    vm, fleet = vm_of(ASK), Fleet()
    vm.bind(1, function)
    fleet.bind(1, function)
    for use in (vm.run, lambda: vm.call("ask"), lambda: fleet.ask(1, 0)):
        with pytest.raises(TypeError, match=r"not (coroutine|Awaitable): use run_async"):
            use()


@in_loop
async def test_a_function_may_await_another_vm_but_not_its_own():
    outer, inner = vm_of(ASK), vm_of(ASK)
    inner.bind(1, double)
    outer.bind(1, lambda value, *_: inner.call_async("ask", [value]))
    assert await outer.call_async("ask", [4]) == 8
    outer.bind(1, lambda value, sender, vm: vm.call_async("ask"))
    with refused("BUSY"):
        await outer.call_async("ask")


@in_loop
async def test_runs_that_wait_for_each_other_need_no_executor():
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(1))
    vms, arrived, everyone = [vm_of(ASK) for _ in range(100)], [], asyncio.Event()

    async def meet(value, *_):
        arrived.append(value)
        if len(arrived) == len(vms):
            await asyncio.to_thread(int)
            everyone.set()
        await everyone.wait()
        return value

    for vm in vms:
        vm.bind(1, meet)
    calls = [vm.call_async("ask", [number]) for number, vm in enumerate(vms)]
    assert await asyncio.gather(*calls) == list(range(100))


@in_loop
async def test_a_fleet_answers_and_reports():
    fleet = fleet_of("next: ARecv any, R0; AAsk 9, R0; ATell TP, R0; Jump next", "Halt", threads=2)
    fleet.bind(9, double)
    assert [await fleet.ask_async(1, 21), await fleet.ask_async(9, 4)] == [42, 8]
    assert await fleet.run_async() == fleet.run()


@in_loop
async def test_one_loop_serves_a_fleet_on_a_server_and_asks_it(join):
    worker, client = join(), join()
    worker.bind(9, double)
    worker.spawn(1, Program.from_source(DOUBLER))
    assert (await worker.run_async(idle_timeout=0))["set_aside"] == 0
    serving = asyncio.create_task(worker.run_async())
    assert [await client.ask_async(9, 21), await client.ask_async(1, 4)] == [42, 8]
    worker.close()
    with refused("INTERRUPTED"):
        await serving


@in_loop
async def test_a_refused_thread_is_an_error_and_leaves_the_vm_free():
    vm, usual = vm_of("Halt"), threading.stack_size(1 << 60)
    try:
        with refused("LIMIT_EXCEEDED"):
            await vm.run_async()
    finally:
        threading.stack_size(usual)
    await vm.run_async()
    assert vm.get_state() == "halted"


@pytest.mark.parametrize("source", ["Halt", "Panic", "AAsk 1, R0; Halt", "AAsk 2, R0; Halt"])
@in_loop
async def test_a_run_leaves_no_thread_and_no_cycle(source):
    async def fail(*_):
        raise KeyError

    vm, threads = vm_of(source), threading.active_count()
    vm.bind(1, double)
    vm.bind(2, fail)
    reference = weakref.ref(vm)
    gc.disable()
    try:
        await asyncio.gather(vm.run_async(), return_exceptions=True)
        del vm
        await asyncio.sleep(0)
        assert (reference(), threading.active_count()) == (None, threads)
    finally:
        gc.enable()
