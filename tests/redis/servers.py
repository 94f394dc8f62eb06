"""A real `redis-server` of a test's own."""

import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import resp
from waiting import PATIENCE, wait_until

HOST = "127.0.0.1"


def tool(name):
    path = shutil.which(name)
    assert path, f"the tests need {name}"
    return path


def hold_port():
    """A socket that refuses connections. A server can listen beside it, and while that server is
    down, the system gives the port to nobody else."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind((HOST, 0))
    return holder


class Server(ExitStack):
    """`{port}` and `{bus}` in a setting are its two ports. Tests reach it by a Unix socket."""

    def __init__(self, **settings):
        super().__init__()
        # Not pytest's folder, which may be too long for a socket's path.
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="flux-vm-")))
        self.port, self.bus = (self.enter_context(hold_port()).getsockname()[1] for _ in range(2))
        self.place = f"{HOST}:{self.port}"
        self.url = f"redis://{self.place}"
        self.settings = {"bind": HOST, "port": "{port}", "unixsocket": "socket", "save": ""}
        self.settings |= {"logfile": "log", **settings}

    def start(self):
        command = [tool("redis-server")]
        for name, value in self.settings.items():
            setting = str(value).format(port=self.port, bus=self.bus)
            command += [f"--{name.replace('_', '-')}", setting]
        self.process = subprocess.Popen(command, cwd=self.folder)
        self.callback(self.kill)
        wait_until(self._is_up, "the server is up")
        return self

    def _is_up(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        try:
            return self.say("PING")
        except (OSError, resp.Refusal):
            return False

    def kill(self):
        self.process.kill()
        self.process.wait()

    def say(self, *words):
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(PATIENCE)
            connection.connect(str(self.folder / "socket"))
            if password := self.settings.get("requirepass"):
                resp.request(connection, ["AUTH", password])
            reply = resp.request(connection, words)
        if isinstance(reply, resp.Refusal):
            raise reply
        return reply

    def info(self, *command):
        lines = self.say(*command or ["INFO"]).decode().splitlines()
        return dict(line.split(":", 1) for line in lines if ":" in line)
