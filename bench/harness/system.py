"""The machine, what is built on it, and how each host starts a worker."""

import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path

import flux_vm
from flux_vm._native import ENGINES

from .measure import BENCH, BenchError, Command, output_of

ROOT = BENCH.parent
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
BUILD = TARGET / "bench"

FAST_ENGINES = [engine for engine in ENGINES if engine != "reference"]

_PYTHON_PEERS = ("numpy", "zen-engine", "common-expression-language", "wasmtime", "hiredis")

# Without php.ini, so that no debugger, and no installed copy of the extension, is loaded.
_PHP = ("php", "-n", "-d", "memory_limit=-1")


def python(worker: str) -> Command:
    return [sys.executable, "-m", f"workers.{worker}"]


def php(worker: str) -> Command:
    return [*_PHP, "-d", f"extension={TARGET}/release/libflux_vm_php.so", f"workers/{worker}.php"]


def pure_php(worker: str, package: Path) -> Command:
    prelude = "auto_prepend_file=workers/pure-package.php"
    return [*_PHP, "-d", prelude, "-d", f"include_path={package}:.", f"workers/{worker}.php"]


def node(worker: str) -> Command:
    return ["node", "--expose-gc", f"workers/{worker}.cjs"]


HOSTS: dict[str, Callable[[str], Command]] = {"PHP": php, "Python": python, "Node": node}


def bytecode(path: str) -> str:
    """The code of a source file in bench/, in hexadecimal, which is how workers take it."""
    return flux_vm.Program.from_file(BENCH / path).code.hex()


def make(targets: Iterable[str]) -> None:
    names = list(dict.fromkeys(targets))
    command = ["make", "--no-print-directory", *names]
    if names and subprocess.run(command, cwd=ROOT, stdout=sys.stderr).returncode:
        raise BenchError(f"cannot make {' '.join(names)}")


def describe() -> str:
    """The CPU, and the version of each tool that is installed."""
    model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    cpu = f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores"
    lock = (BENCH / "wasmi/Cargo.lock").read_text()
    versions = {
        "flux-vm": flux_vm.__version__,
        "Python": platform.python_version(),
        **{name: version(name) for name in _PYTHON_PEERS},
        "wasmi": re.findall(r'name = "wasmi"\nversion = "(.+)"', lock)[0],
    }
    for name in ("rustc", "PHP", "Node", "clang", "LuaJIT", "redis-server"):
        tool = name.lower()
        if shutil.which(tool):
            banner = output_of([tool, "-v" if tool == "luajit" else "--version"])
            versions[name] = re.findall(r"\d+\.\d+\.\d+", banner)[0]
    return f"{cpu}; " + ", ".join(f"{name} {number}" for name, number in versions.items())
