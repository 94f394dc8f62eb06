"""What a piece of work costs a Redis server."""

from time import perf_counter

from harness.server import Client


def emptied(port: int) -> Client:
    client = Client(port)
    client.call("FLUSHALL")
    return client


class Meter:
    def __init__(self, client: Client) -> None:
        self.client, self.cpu, self.began = client, client.cpu_seconds(), perf_counter()

    def each_of(self, count: int) -> list[float]:
        """The seconds, and the server's CPU seconds."""
        return [
            (perf_counter() - self.began) / count,
            (self.client.cpu_seconds() - self.cpu) / count,
        ]
