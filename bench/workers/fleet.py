"""WORK NUMBER...: prints 0 if the fleet did all of the work, and then its figures."""

import multiprocessing
import sys
from collections.abc import Callable
from time import perf_counter

from flux_vm import Fleet, Program

from .common import BUDGET, RV, peak_resident

RING = """
next:   ARecv any, R0
        JumpIfNot R0, done
        IDec R0, 1
        ASend R1, R0
        IInc RV, 1
        Jump next
done:   Halt
"""
COLLATZ = """
        IMov R3, 1; IMov R4, 3
number: IMov R0, A0
step:   IAnd R1, R0, R3; JumpIf R1, odd
        IShrU R0, R0, R3; Jump test
odd:    IMul R0, R0, R4; IInc R0, 1
test:   ICmpLe R1, R0, R3; JumpIfNot R1, step
        IInc RV, 1; ICmpLt R1, RV, A1; JumpIf R1, number
        ASend 200, RV; Halt
"""
# Each of its messages comes to it behind all those of agent 2, which it never reads.
PICKY = "next: ASend 1, R0; ARecv 1, R0; IInc RV, 1; ICmpLt R1, RV, A0; JumpIf R1, next; Halt"


def timed(fleet: Fleet) -> float:
    began = perf_counter()
    fleet.run(BUDGET)
    return perf_counter() - began


def ring(size: int, agents: int, hops: int) -> list[float]:
    """Seconds a message, less what a run's report takes, and the peak memory."""
    fleet, program = Fleet(), Program.from_source(RING)
    vms = [fleet.spawn(number, program, 4096) for number in range(agents)]
    for number, vm in enumerate(vms):
        vm.set_gp(1, (number + 1) % size)
        vm.write_memory(64, b"\1" * (4096 - 64))
    fleet.run()
    idle = timed(fleet)
    fleet.deliver(0, 0, hops)
    seconds = timed(fleet) - idle
    return [hops - sum(vm.get_gp(RV) for vm in vms), seconds / hops, peak_resident()]


def compute(threads: int, agents: int, numbers: int) -> list[float]:
    fleet, program = Fleet(threads=threads), Program.from_source(COLLATZ)
    results: list[int] = []
    fleet.bind(200, lambda value, sender, vm: results.append(value))
    for number in range(agents):
        vm = fleet.spawn(number, program, 4096)
        vm.set_gp(9, 27 + 2 * number)
        vm.set_gp(10, numbers)
    seconds = timed(fleet)
    return [agents * numbers - sum(results), seconds]


def apart(processes: int, agents: int, numbers: int) -> list[float]:
    """The same work in processes that share nothing, which shows what the cores can give."""
    with multiprocessing.Pool(processes) as pool:
        shares = pool.starmap(compute, [(1, agents, numbers // processes)] * processes)
    return [sum(missing for missing, _ in shares), max(seconds for _, seconds in shares)]


def picky(unread: int, messages: int) -> list[float]:
    fleet = Fleet(mailbox_size=unread + 1)
    vm = fleet.spawn(1, Program.from_source(PICKY), 4096)
    vm.set_gp(9, messages)
    for value in range(unread):
        fleet.deliver(1, 2, value)
    seconds = timed(fleet)
    return [messages - vm.get_gp(RV), seconds / messages]


WORK: dict[str, Callable[..., list[float]]] = {
    work.__name__: work for work in (ring, compute, apart, picky)
}
print(*WORK[sys.argv[1]](*map(int, sys.argv[2:])))
