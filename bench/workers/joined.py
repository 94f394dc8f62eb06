"""WORK PORT NUMBER...: a fleet in two processes. Prints 0 if all arrived, and then its figures.

Timed work gives the seconds and the server's CPU seconds for each message or ask, and then the
server's CPU seconds for each commit.
"""

import random
import resource
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from time import process_time

from flux_vm import Fleet, FluxVM, Program
from harness.server import HOST, PATIENCE, Client

from .common import A0, RV
from .meter import Meter, emptied
from .partner import partner

NAME = "bench"
PREFIX = f"flux:{{{NAME}}}:"
SMALL = 4096

# Each is told how many messages to send, and sends the numbers from that down to 1.
SOURCE = "go: ARecv any, R0; next: ASend 2, R0; IDec R0, 1; JumpIf R0, next; Jump go"
SINK = "next: ARecv any, R0; IAdd RV, RV, R0; IDec A0, 1; JumpIf A0, next; Halt"
ASKER = "next: AAsk R1, RV; IDec A0, 1; JumpIf A0, next; Halt"
ANSWERER = "next: ARecv any, R0; IInc R0, 1; ATell TP, R0; Jump next"


def join(port: int, mailbox_size: int = 1024) -> Fleet:
    return Fleet(mailbox_size, url=f"redis://{HOST}:{port}", name=NAME)


def spawn(fleet: Fleet, id: int, source: str, count: int = 0, state: int = 0) -> FluxVM:
    """With `state` bytes that no snapshot can leave out."""
    vm = fleet.spawn(id, Program.from_source(source), SMALL + state)
    vm.set_gp(A0, count)
    vm.write_memory(SMALL, random.Random(id).randbytes(state))
    return vm


def serving(port: int, source: str, ids: range, state: int = 0) -> AbstractContextManager[None]:
    def serve(say_ready: Callable[[], None]) -> None:
        fleet = join(port)
        for id in ids:
            spawn(fleet, id, source, state=state)
        fleet.run(idle_timeout=0)
        say_ready()
        fleet.run()

    return partner(serve)


def shortfall(sink: FluxVM, *counts: int) -> int:
    return (sum(count * (count + 1) // 2 for count in counts) - sink.get_gp(RV)) % 2**32


def commits(client: Client) -> int:
    return sum(int(lease.split()[1]) for lease in client.call("HVALS", PREFIX + "leases"))


def timed(client: Client, count: int, work: Callable[[], object]) -> list[float]:
    before, meter = commits(client), Meter(client)
    work()
    seconds, cpu = meter.each_of(count)
    return [seconds, cpu, cpu * count / max(commits(client) - before, 1)]


def stream(port: int, count: int) -> list[float]:
    client = emptied(port)
    with serving(port, SOURCE, range(1, 2)), join(port) as fleet:
        sink = spawn(fleet, 2, SINK, count)

        def work() -> None:
            fleet.deliver(1, 0, count)
            fleet.run(timeout=PATIENCE)

        figures = timed(client, count, work)
        return [shortfall(sink, count), *figures]


def pairs(port: int, size: int, asks: int, state: int) -> list[float]:
    """Each of `size` VMs asks its own partner, again and again."""
    client = emptied(port)
    with serving(port, ANSWERER, range(size), state), join(port) as fleet:
        askers = [spawn(fleet, size + id, ASKER, asks, state) for id in range(size)]
        for id, vm in enumerate(askers):
            vm.set_gp(1, id)
        figures = timed(client, size * asks, lambda: fleet.run(timeout=PATIENCE))
        return [sum(vm.get_gp(RV) != asks for vm in askers), *figures]


def ask(port: int, count: int) -> list[float]:
    client, answers = emptied(port), list[int]()
    with serving(port, ANSWERER, range(1)), join(port) as fleet:
        asks = (fleet.ask(0, value, PATIENCE) for value in range(count))
        figures = timed(client, count, lambda: answers.extend(asks))
    return [int(answers != [*range(1, count + 1)]), *figures]


def deliver(port: int, count: int) -> list[float]:
    """The agent runs only afterwards, so the figures are the client's alone."""
    client = emptied(port)
    with join(port, count) as worker, join(port) as fleet:
        sink = spawn(worker, 2, SINK, count)

        def work() -> None:
            for value in range(1, count + 1):
                fleet.deliver(2, 0, value)

        figures = timed(client, count, work)
        worker.run(timeout=PATIENCE)
        return [shortfall(sink, count), *figures]


def idle(port: int, seconds: int) -> list[float]:
    """For each second: commands sent, the process's CPU seconds, and its wake-ups."""

    def counts() -> list[float]:
        stats = client.info("commandstats")
        # The rest of the list is what scripts call.
        sent = (stats.get(f"cmdstat_{name}", "calls=0") for name in ("eval", "evalsha", "xread"))
        commands = sum(int(line.split(",")[0].removeprefix("calls=")) for line in sent)
        return [commands, process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw]

    client = emptied(port)
    with join(port) as fleet:
        spawn(fleet, 1, ANSWERER)
        fleet.run(idle_timeout=0)
        before = counts()
        fleet.run(idle_timeout=seconds)
        rates = [(new - old) / seconds for new, old in zip(counts(), before, strict=True)]
        return [fleet.ask(1, -1, PATIENCE), *rates]


def memory(port: int, count: int) -> list[float]:
    """Bytes in all keys and in the whole server, before and then after."""

    def sizes_after(messages: int) -> list[float]:
        fleet.deliver(1, 0, messages)
        fleet.run(idle_timeout=0.5)
        keys = [
            client.call("MEMORY", "USAGE", key, "SAMPLES", 0) for key in client.call("KEYS", "*")
        ]
        info = client.info("memory")
        return [sum(keys), int(info["used_memory"]) - int(info["mem_clients_normal"])]

    client = emptied(port)
    with serving(port, SOURCE, range(1, 2)), join(port) as fleet:
        sink = spawn(fleet, 2, SINK)
        # The server keeps each script, and a histogram for each command, from their first use.
        sizes_after(SMALL)
        sizes = [*sizes_after(1), *sizes_after(count)]
        return [shortfall(sink, SMALL, 1, count), *sizes]


WORK: dict[str, Callable[..., list[float]]] = {
    work.__name__: work for work in (stream, pairs, ask, deliver, idle, memory)
}
print(*WORK[sys.argv[1]](*map(int, sys.argv[2:])))
