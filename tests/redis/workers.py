"""The test's end of `worker.py`."""

import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

from flux_vm import FluxVMException
from waiting import PATIENCE


def freeze(process):
    process.send_signal(signal.SIGSTOP)
    assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])


def thaw(process):
    process.send_signal(signal.SIGCONT)


class Worker:
    def __init__(self, **options):
        command = [sys.executable, Path(__file__).with_name("worker.py"), json.dumps(options)]
        # Unbuffered, or `select` would miss an answer that was read with the one before.
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        self.process = subprocess.Popen(command, **pipes)

    def begin(self, *command):
        self.process.stdin.write(json.dumps(command).encode() + b"\n")

    def has_answered(self, patience=0):
        return bool(select.select([self.process.stdout], [], [], patience)[0])

    def answer(self):
        """Returns or raises what the oldest command did."""
        assert self.has_answered(PATIENCE), "the worker hangs"
        line = self.process.stdout.readline()
        assert line, "the worker died"
        answer = json.loads(line)
        if "error" in answer:
            raise FluxVMException(*answer["error"])
        return answer["value"]

    def do(self, *command):
        self.begin(*command)
        return self.answer()

    def kill(self):
        with self.process:
            self.process.kill()
