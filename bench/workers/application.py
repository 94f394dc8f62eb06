"""RUNNER FILE ROUNDS...: runs a program once for each number of rounds, keeping its state.

RUNNER is `native`, `wasmtime` or an engine. Prints the sum of the results, the growth of the
resident size and of its peak, and the seconds of each run. The first includes loading and
compiling.
"""

import ctypes
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import TypeAlias

from flux_vm import FluxVM

from .common import A0, APPLICATION_MEMORY, BUDGET, RV, peak_resident, reset_peak, resident

Run: TypeAlias = Callable[[int], int]
Load: TypeAlias = Callable[[], Run]


def native(path: Path) -> Load:
    return lambda: ctypes.CDLL(str(path))["run"]


def wasm(path: Path) -> Load:
    # Importing it takes longer than some of the other runners' work.
    from wasmtime import Config, Engine, Func, Instance, Module, Store

    binary = path.read_bytes()

    def load() -> Run:
        config = Config()
        config.consume_fuel = True
        engine = Engine(config)
        store = Store(engine)
        store.set_fuel(1 << 60)
        export = Instance(store, Module(engine, binary), []).exports(store)["run"]
        assert isinstance(export, Func)
        return partial(export, store)

    return load


def flux(engine: str, path: Path) -> Load:
    code = path.read_bytes()

    def run(vm: FluxVM, rounds: int) -> int:
        vm.set_pc(0)
        vm.set_gp(A0, rounds)
        vm.run(BUDGET)
        return vm.get_gp(RV)

    def load() -> Run:
        vm = FluxVM(APPLICATION_MEMORY, engine)
        vm.load(code)
        return partial(run, vm)

    return load


def main(runner: str, path: Path, lengths: list[int]) -> None:
    load = {"native": native, "wasmtime": wasm}.get(runner, partial(flux, runner))(path)
    reset_peak()
    before = resident()
    total, times = 0, []
    began = perf_counter()
    run = load()
    for rounds in lengths:
        total += run(rounds)
        times.append(perf_counter() - began)
        began = perf_counter()
    print(total, resident() - before, peak_resident() - before, *times)


main(sys.argv[1], Path(sys.argv[2]), [int(rounds) for rounds in sys.argv[3:]])
