"""A fleet in two processes, beside bare Redis Streams on the same server."""

from collections.abc import Iterator

from harness.measure import Job, best, figures_of
from harness.report import at_least, at_most, below, number, table, verdicts
from harness.section import Options
from harness.server import Client, running_server
from harness.system import BUILD, python

NEEDS = ["bench-server"]

IDLE_SECONDS = 10
PIPELINE = "Bare: pipelined `XADD` and `XREAD`"
STREAM = "One VM sends to another"
PAIRS = "1,000 pairs, with one message each in flight"
DELIVER = "`deliver` from a client"
TRIP = "Bare: a stream round trip"
VM_ASK = "`AAsk` from a VM"
HEAVY_ASK = "`AAsk`, with 64 KiB of state in each VM"
CLIENT_ASK = "`ask` from a client"

Figures = dict[str, list[float]]


def jobs(port: int, divisor: int) -> dict[str, Job]:
    """`divisor` shortens the work that waits for the disk at each message."""

    def job(worker: str, work: str, *numbers: int) -> Job:
        return Job([*python(worker), work, port, *numbers], 0)

    return {
        PIPELINE: job("streams", "pipeline", 300_000),
        STREAM: job("joined", "stream", 2_000_000 // divisor),
        PAIRS: job("joined", "pairs", 1000, 20, 0),
        DELIVER: job("joined", "deliver", 5000 // divisor),
        TRIP: job("streams", "round_trip", 5000 // divisor),
        VM_ASK: job("joined", "pairs", 1, 1500 // divisor, 0),
        HEAVY_ASK: job("joined", "pairs", 1, 500 // divisor, 65536),
        CLIENT_ASK: job("joined", "ask", 1500 // divisor),
    }


def measure(port: int, divisor: int, repeat: int) -> Figures:
    figures = best(jobs(port, divisor), repeat)
    # The worker counts asks, each of which is two messages.
    figures[PAIRS][:2] = (figure / 2 for figure in figures[PAIRS][:2])
    return figures


def tables(setting: str, figures: Figures) -> Iterator[str]:
    def row(name: str, speed: float) -> list[str]:
        _, cpu, *each_commit = figures[name]
        commit = number(each_commit[0] * 1e6) if each_commit and name != DELIVER else ""
        return [name, number(speed), number(cpu * 1e6), commit]

    costs = ["Server CPU for each, µs", "For each commit, µs"]
    yield table(
        [setting, "Messages a second", *costs],
        (row(name, 1 / figures[name][0]) for name in (PIPELINE, STREAM, PAIRS, DELIVER)),
    )
    yield table(
        [setting, "An ask and its answer, µs", *costs],
        (row(name, figures[name][0] * 1e6) for name in (TRIP, VM_ASK, HEAVY_ASK, CLIENT_ASK)),
    )


def run(options: Options) -> Iterator[str]:
    with running_server(BUILD) as port:
        worker = python("joined")
        commands, cpu, wakes = figures_of(Job([*worker, "idle", port, IDLE_SECONDS], 0))
        sizes = figures_of(Job([*worker, "memory", port, 1_000_000], 0))
        plain = measure(port, 1, options.repeat)
        Client(port).sync_every_write()
        durable = measure(port, 5, options.repeat)

    yield from tables("No persistence", plain)
    yield from tables("`appendfsync always`", durable)
    yield table(
        ["An idle process", "Each second"],
        [
            ["Commands sent", number(commands)],
            ["CPU, ms", number(cpu * 1e3)],
            ["Wake-ups, to look for signals", number(wakes)],
        ],
    )
    yield table(
        ["The server's memory, bytes", "The fleet's keys", "All but clients' buffers"],
        [
            ["Before", *map(number, sizes[:2])],
            ["After a million messages", *map(number, sizes[2:])],
        ],
    )
    time = {name: found[0] for name, found in plain.items()}
    yield verdicts(
        [
            *(
                at_least(f"{name}, against the bare rate", time[PIPELINE] / time[name], 0.5)
                for name in (STREAM, PAIRS)
            ),
            *(
                at_most(f"{name}, against a bare round trip", time[name] / time[TRIP], 8)
                for name in (VM_ASK, CLIENT_ASK)
            ),
            below("Commands of an idle process", commands, 2, " a second"),
            at_most("The keys' memory after a million messages", sizes[2] / sizes[0], 1.1),
        ]
    )
