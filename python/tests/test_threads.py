"""The GIL, other threads and signals."""

import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest

from flux_vm import Assembler, Constraint, Disassembler, FluxVM, Program, VMState
from support import PATIENCE, RV, SPIN, refused

SUM = "sum: IAdd RV, RV, A0; IDec A0, 1; JumpIf A0, sum; Ret"
HASH = Constraint.compile(f".inputs data:bytes\nVERIFY_HASH {'0' * 64}")


def run_until_stopped(vm, stop):
    """Start a run on another thread, which must let this one see it and stop it."""
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(vm.run, timeout=PATIENCE)
        while repr(vm) != "<flux_vm.FluxVM busy>":
            assert not run.done()
            time.sleep(0.001)
        try:
            for use in (vm.run, vm.reset, vm.regs, vm.snapshot, vm.__copy__):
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


def test_two_vms_run_at_once_while_python_does(loaded):
    """A VM is busy only inside its native loop, which it can enter again only with the GIL."""
    vms = [loaded(SPIN), loaded(SPIN)]
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(vm.run, timeout=PATIENCE) for vm in vms]
        while not all("busy" in repr(vm) for vm in vms):
            assert not any(run.done() for run in runs)
            time.sleep(0.001)
        for vm in vms:
            vm.interrupt()
    assert [str(run.exception()) for run in runs] == ["Interrupted"] * 2


def test_threads_that_share_a_program_get_their_own_results(loaded):
    def add_up(last):
        return loaded(SUM).call("sum", [last])

    lasts = range(60_000, 60_016)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(add_up, lasts)) == [sum(range(last + 1)) for last in lasts]


def test_timeouts_stop_compiled_code_and_change_no_result(loaded, engine):
    vm = loaded("loop: IInc RV, 3; JumpIfNot R0, loop; Halt")
    while vm.stats()["cycles_used"] < 5_000_000:
        with refused("INTERRUPTED"):
            vm.run(timeout=0.001)
    assert vm.get_engine() == {"auto": "jit"}.get(engine, engine)
    vm.set_gp(0, 1)
    vm.run()
    assert (vm.get_gp(RV) - vm.stats()["cycles_used"] // 2 * 3) % 2**32 == 0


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


def test_ctrl_c_ends_a_batch(on_signal):
    """The batch would take minutes, and end by refusing its last row."""
    rule = Constraint.compile(".inputs n\n" + "INC\n" * 60_000 + "ISZERO")
    column = numpy.zeros(10_000_000, "float32")
    column[-1] = 0.5
    on_signal(signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt) as caught:
        rule.check_many([column])
    assert caught.value.__context__ is None


def test_a_signal_handler_may_use_and_interrupt_the_vm(loaded, on_signal):
    vm = loaded(SPIN)
    on_signal(lambda *_: (vm.set_gp(0, 5), vm.interrupt()))
    with refused("INTERRUPTED", "Interrupted"):
        vm.call("spin", timeout=PATIENCE)
    assert vm.get_gp(0) == 5


def test_a_run_goes_on_after_a_handler_that_returns(loaded, on_signal):
    vm = loaded("spin: JumpIfNot R0, spin; Halt")
    on_signal(lambda *_: vm.set_gp(0, 1))
    vm.run(timeout=PATIENCE)
    assert vm.get_state() is VMState.Halted


@pytest.mark.parametrize(
    "work",
    [
        lambda: Assembler.assemble("Nop\n" * 100_000),
        lambda: Program.from_source("Nop\n" * 100_000),
        lambda: Disassembler(bytes(100_000)).disassemble(),
        lambda: Disassembler.disassemble_string(bytes(100_000)),
        lambda: Constraint.compile(".inputs n\n" + "ISZERO\n" * 60_000),
        lambda: HASH.check([bytes(1_000_000)]),
        lambda: HASH.check_many([[b""] * 10_000]),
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
