"""The GIL, other threads and signals."""

import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from flux_vm import Assembler, Disassembler, FluxVM, Program, VMState
from support import PATIENCE, SPIN, python, refused


def run_until_stopped(vm, stop):
    """Start a run on another thread, which must let this one see it and stop it."""
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(vm.run, timeout=PATIENCE)
        while repr(vm) != "<flux_vm.FluxVM busy>":
            assert not run.done()
            time.sleep(0.001)
        try:
            for use in (vm.run, vm.reset, vm.regs):
                with refused("BUSY"):
                    use()
        finally:
            stop(vm)
        run.result()


def test_another_thread_interrupts_and_the_run_resumes(loaded):
    vm = loaded("spin: JumpIfNot R0, spin; Halt")
    with refused("INTERRUPTED", "Interrupted"):
        run_until_stopped(vm, FluxVM.interrupt)
    assert vm.get_state() is VMState.Running
    vm.set_gp(0, 1)
    vm.run()
    assert vm.get_state() is VMState.Halted


def test_another_thread_halts(loaded):
    vm = loaded(SPIN)
    run_until_stopped(vm, FluxVM.halt)
    assert vm.get_state() is VMState.Halted


def test_an_interrupt_between_runs_does_nothing(loaded):
    vm = loaded(SPIN)
    vm.interrupt()
    with refused("CYCLE_BUDGET_EXCEEDED"):
        vm.run(200_000)


@pytest.fixture
def on_signal():
    """Sends the handler a signal once the process has worked for a little while."""
    previous = signal.getsignal(signal.SIGVTALRM)

    def arm(handler):
        signal.signal(signal.SIGVTALRM, handler)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)

    yield arm
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, previous)


def test_ctrl_c_ends_a_run(loaded, on_signal):
    vm = loaded(SPIN)
    on_signal(signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt) as caught:
        vm.run(timeout=PATIENCE)
    assert caught.value.__context__ is None
    with refused("CYCLE_BUDGET_EXCEEDED"):
        vm.run(vm.stats()["cycles_used"] + 1)


def test_a_signal_handler_may_use_and_interrupt_the_vm(loaded, on_signal):
    vm = loaded(SPIN)
    on_signal(lambda *_: (vm.set_gp(0, 5), vm.interrupt()))
    with refused("INTERRUPTED", "Interrupted"):
        vm.call("spin", timeout=PATIENCE)
    assert vm.get_gp(0) == 5


@pytest.mark.parametrize(
    "work",
    [
        lambda: Assembler.assemble("Nop\n" * 100_000),
        lambda: Program.from_source("Nop\n" * 100_000),
        lambda: Disassembler(bytes(100_000)).disassemble(),
        lambda: Disassembler.disassemble_string(bytes(100_000)),
    ],
)
def test_long_work_releases_the_gil(work):
    go, ran = threading.Event(), threading.Event()
    thread = threading.Thread(target=lambda: (go.wait(), ran.set()))
    interval = sys.getswitchinterval()
    # The other thread now runs only if this one lets go of its own accord.
    sys.setswitchinterval(10 * PATIENCE)
    try:
        thread.start()
        go.set()
        assert any(work() and ran.is_set() for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def test_python_exits_while_a_daemon_thread_runs(engine):
    script = f"""
import threading, time, flux_vm
vm = flux_vm.FluxVM(engine={engine!r})
vm.load(flux_vm.Program.from_source({SPIN!r}))
threading.Thread(target=vm.run, daemon=True).start()
while "busy" not in repr(vm):
    time.sleep(0.001)
print("done")
"""
    assert python("-c", script) == "done\n"
