"""Everything works in a thread with the smallest stack that Python gives, each in a new process."""

import platform
import socketserver
import sys
import threading

import pytest

from support import ROOT, python

# glibc on AArch64 makes no thread with less than 128 KiB, and Python 3.14 none with less than 52.
KIB = 128 if platform.machine() == "aarch64" else 52 if sys.version_info >= (3, 14) else 32


def scenario(name: str, *arguments: str) -> str:
    script = ROOT / "python/tests/scenarios/small_stack.py"
    return python(script, str(KIB), name, *arguments)


def test_a_vm_compiles_runs_traces_and_takes_snapshots(engine):
    assert scenario("run", engine) == "done\n"


def test_the_assembler_takes_long_chains_of_names_and_reports_errors():
    assert scenario("assemble") == "done\n"


def test_deep_rules_compile_check_and_give_reasons():
    assert scenario("check") == "done\n"


@pytest.mark.parametrize("threads", ["1", "2"])
def test_a_fleet_runs_and_takes_the_deepest_protocol(threads):
    assert scenario("converse", threads) == "done\n"


def test_a_fleet_runs_on_redis(server):
    assert scenario("join", server.url) == "done\n"


@pytest.mark.parametrize("depth", [99, 10_000])
def test_a_deeply_nested_reply_is_an_error(depth):
    class Nesting(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            self.request.recv(4096)
            self.request.sendall(b"*1\r\n" * depth + b":1\r\n")

    with socketserver.TCPServer(("127.0.0.1", 0), Nesting) as mock:
        threading.Thread(target=mock.handle_request, daemon=True).start()
        url = f"redis://:password@127.0.0.1:{mock.server_address[1]}"
        assert scenario("be_refused", url) == "done\n"
