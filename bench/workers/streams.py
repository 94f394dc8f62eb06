"""WORK PORT COUNT: bare Redis Streams between two processes.

Prints 0 if all arrived, then the seconds and the server's CPU seconds for each message or trip.
"""

import sys
from collections.abc import Callable

from harness.server import Client, pack

from .meter import Meter, emptied
from .partner import partner

BATCH = 1000


def pipeline(port: int, count: int) -> list[float]:
    def write(say_ready: Callable[[], None]) -> None:
        writer, commands = Client(port), [pack("XADD", "s", "*", "v", n) for n in range(count)]
        batches = [b"".join(commands[at : at + BATCH]) for at in range(0, count, BATCH)]
        say_ready()
        writer.call("BLPOP", "go", 0)
        # One batch ahead of the replies, so that the server never waits.
        writer.socket.sendall(batches[0])
        for batch in [*batches[1:], b""]:
            writer.socket.sendall(batch)
            for _ in range(BATCH):
                writer.reply()

    client = emptied(port)
    with partner(write):
        meter = Meter(client)
        client.call("LPUSH", "go", 1)
        last, left, total = b"0", count, 0
        while left:
            entries = client.call("XREAD", "COUNT", BATCH, "BLOCK", 0, "STREAMS", "s", last)[0][1]
            total += sum(int(fields[1]) for _, fields in entries)
            last, left = entries[-1][0], left - len(entries)
        return [total - count * (count - 1) // 2, *meter.each_of(count)]


def trade(own: Client, to: str, value: int, source: str, last: bytes) -> tuple[bytes, int]:
    """Sends, and waits for the next entry, in one write."""
    read = pack("XREAD", "BLOCK", 0, "STREAMS", source, last)
    own.socket.sendall(pack("XADD", to, "*", "v", value) + read)
    own.reply()
    [(entry, fields)] = own.reply()[0][1]
    return entry, int(fields[1])


def round_trip(port: int, count: int) -> list[float]:
    def answer(say_ready: Callable[[], None]) -> None:
        own = Client(port)
        say_ready()
        [(last, fields)] = own.call("XREAD", "BLOCK", 0, "STREAMS", "asks", 0)[0][1]
        value = int(fields[1])
        while True:
            last, value = trade(own, "answers", value + 1, "asks", last)

    client = emptied(port)
    with partner(answer):
        meter = Meter(client)
        last, value = b"0", 0
        for _ in range(count):
            last, value = trade(client, "asks", value, "answers", last)
        return [count - value, *meter.each_of(count)]


WORK = {work.__name__: work for work in (pipeline, round_trip)}
print(*WORK[sys.argv[1]](*map(int, sys.argv[2:])))
