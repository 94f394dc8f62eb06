"""A redis-server of the harness's own, and the leanest of clients for it."""

import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import hiredis

from .measure import BenchError

HOST = "127.0.0.1"
PATIENCE = 60


def pack(*words: str | bytes | int) -> bytes:
    # Its stub allows only one word.
    return bytes(hiredis.pack_command(words))  # type: ignore[arg-type]


class Client:
    """A plain socket, and hiredis to parse the replies."""

    def __init__(self, port: int) -> None:
        self.socket, self.reader = socket.create_connection((HOST, port)), hiredis.Reader()
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def reply(self) -> Any:
        while (reply := self.reader.gets()) is False:
            if not (data := self.socket.recv(1 << 16)):
                raise BenchError("redis-server closed the connection")
            self.reader.feed(data)
        if isinstance(reply, hiredis.ReplyError):
            raise BenchError(f"redis-server said: {reply}")
        return reply

    def call(self, *words: str | bytes | int) -> Any:
        self.socket.sendall(pack(*words))
        return self.reply()

    def info(self, section: str) -> dict[str, str]:
        lines = self.call("INFO", section).decode().splitlines()
        return dict(line.split(":", 1) for line in lines if ":" in line)

    def cpu_seconds(self) -> float:
        info = self.info("cpu")
        return float(info["used_cpu_sys"]) + float(info["used_cpu_user"])

    def sync_every_write(self) -> None:
        self.call("FLUSHALL")
        self.call("CONFIG", "SET", "appendfsync", "always", "appendonly", "yes")
        # A rewrite of the log would fork, and take a core from the work.
        self.call("CONFIG", "SET", "auto-aof-rewrite-percentage", 0)
        pending = ("aof_rewrite_in_progress", "aof_rewrite_scheduled")
        while "1" in map(self.info("persistence").get, pending):
            time.sleep(0.01)


@contextmanager
def running_server(parent: Path) -> Iterator[int]:
    """Gives its port. Its files go under `parent`, since a temporary folder may be in memory."""
    with socket.create_server((HOST, 0)) as holder:
        port = holder.getsockname()[1]
    options = ["--bind", HOST, "--port", str(port), "--save", "", "--logfile", "log"]
    parent.mkdir(parents=True, exist_ok=True)
    with (
        TemporaryDirectory(dir=parent) as folder,
        subprocess.Popen(["redis-server", *options], cwd=folder) as process,
    ):
        try:
            _await_start(process, Path(folder, "log"))
            yield port
        finally:
            process.kill()


def _await_start(process: subprocess.Popen[bytes], log: Path) -> None:
    """Goes by the log, since whatever answers on the port may be another's."""
    deadline, text = time.monotonic() + PATIENCE, ""
    while "Ready to accept connections" not in text:
        if process.poll() is not None or time.monotonic() > deadline:
            raise BenchError(f"redis-server did not start\n{text}")
        time.sleep(0.01)
        with suppress(FileNotFoundError):
            text = log.read_text()
