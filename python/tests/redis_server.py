"""A real redis-server that belongs to one test."""

import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from support import PATIENCE


class Server:
    def __init__(self, process, path):
        self.process, self.path, self.url = process, path, f"unix://{path}"

    def command(self, *words):
        """The reply to one command as text, with its framing."""
        packed = f"*{len(words)}\r\n" + "".join(f"${len(w.encode())}\r\n{w}\r\n" for w in words)
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(self.path)
            connection.sendall(packed.encode() + b"QUIT\r\n")
            with connection.makefile(errors="replace") as replies:
                return replies.read().removesuffix("+OK\n").strip()

    def answers(self):
        assert self.process.poll() is None, "redis-server has exited"
        try:
            return self.command("PING") == "+PONG"
        except (FileNotFoundError, ConnectionRefusedError):
            return False

    def await_blocked_client(self):
        wait_until(lambda: "\nblocked_clients:1\n" in self.command("INFO", "clients"))

    @contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@contextmanager
def running_server():
    # Not under pytest's tmp_path, which can be too long for a socket's.
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "redis"))
        options = ["--port", "0", "--unixsocket", path, "--save", "", "--loglevel", "warning"]
        with subprocess.Popen(["redis-server", *options], cwd=folder) as process:
            try:
                server = Server(process, path)
                wait_until(server.answers)
                yield server
            finally:
                process.kill()
