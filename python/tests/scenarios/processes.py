"""NAME ARGUMENT...: runs the function of that name for test_processes.py, and prints `done`."""

import faulthandler
import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import traceback

from flux_vm import Disassembler, Fleet, FluxVM, FluxVMException, Program
from flux_vm._native import ENGINES

PATIENCE = 60
RV = 8
SUM = "sum: IMov RV, 0\nloop: IAdd RV, RV, A0; IDec A0, 1; JumpIf A0, loop\nRet\n"
ENDLESS = {
    "loop": "spin: JumpIfNot R0, spin; Halt",
    "function": "spin: ATell 1, R0; Jump spin",
    "tracer": "spin: Jump spin",
}


def loaded(source, engine):
    vm = FluxVM(engine=engine)
    vm.load(Program.from_source(source))
    return vm


def error_of(use):
    try:
        use()
    except FluxVMException as error:
        return error.error_code
    return None


def add_up(engine, variant=0):
    """Long enough to be compiled. Each variant is another program."""
    vm = loaded(f"{SUM} IInc R1, {variant % 30_000}", engine)
    assert vm.call("sum", [50_000]) == sum(range(50_001))


def compile_for_ever(started):
    for variant in itertools.count():
        add_up("jit", variant)
        started.set()


def in_background(work, *arguments):
    threading.Thread(target=work, args=arguments, daemon=True).start()


def running(engine, where):
    """A VM that another thread runs for ever, most of the time in that place."""
    vm, started = loaded(ENDLESS[where], engine), threading.Event()

    def linger(*_):
        started.set()
        time.sleep(0.001)

    vm.bind(1, linger)
    vm.set_trace(linger if where == "tracer" else None)
    in_background(vm.run)
    while not started.wait(0.001) and "busy" not in repr(vm):
        pass
    return vm


def expect_success(child):
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 0


def in_child(work):
    if child := os.fork():
        return expect_success(child)
    signal.alarm(PATIENCE)
    try:
        work()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def fork_idle(engine):
    vm = loaded(SUM.replace("Ret", "Halt"), engine)
    vm.set_gp(9, 60_000)
    assert error_of(lambda: vm.run(100_000)) == FluxVMException.CYCLE_BUDGET_EXCEEDED

    def finish():
        assert vm.stats()["cycles_used"] == 100_000
        vm.run()
        assert vm.get_gp(RV) == sum(range(60_001))

    in_child(finish)
    finish()


def fork_beside_a_run(engine, where):
    vm = running(engine, where)

    def use_both():
        for use in (vm.run, vm.step, vm.reset, lambda: vm.call("spin")):
            assert error_of(use) == FluxVMException.BUSY
        assert error_of(vm.regs) in (None, FluxVMException.BUSY)
        vm.interrupt()
        vm.halt()
        add_up(engine)
        same = loaded(ENDLESS["loop"], engine)
        assert error_of(lambda: same.run(200_000)) == FluxVMException.CYCLE_BUDGET_EXCEEDED

    for _ in range(3):
        in_child(use_both)


def fork_in_a_function(engine):
    vm = loaded(f"start: AAsk 1, R0\n{SUM}", engine)
    vm.bind(1, lambda *_: os.fork())
    assert vm.call("start", [50_000]) == sum(range(50_001))
    if not vm.get_gp(0):
        os._exit(0)
    expect_success(vm.get_gp(0))


def fork_beside_the_compiler():
    started = threading.Event()

    def compile_large_loops():
        # Only what follows a run's first slice is done without the GIL, and so during a fork.
        for variant in itertools.count():
            body = f"IAdd R1, R1, R2; IXor R2, R2, R1; IInc R3, {variant % 30_000}\n" * 60
            vm = loaded(
                f"IInc R0, 25000\na: Nop; IDec R0, 1; JumpIf R0, a\nb: {body} Jump b", "jit"
            )
            error_of(lambda vm=vm: vm.run(80_000))
            started.set()

    in_background(compile_large_loops)
    started.wait()
    for variant in range(20 * int(os.environ.get("FLUX_TEST_SCALE", 1))):
        time.sleep(0.001)
        in_child(lambda variant=variant: add_up("jit", variant))


def fork_beside_a_listing():
    lister = Disassembler(bytes(100_000))
    in_background(lambda: all(iter(lister.disassemble, None)))
    for _ in range(5):
        time.sleep(0.001)
        in_child(lambda: (lister.load(b"\0"), lister.disassemble()))


def pool(method):
    running("auto", "loop")
    with multiprocessing.get_context(method).Pool(2) as workers:
        workers.map(add_up, ENGINES)
        faulty = workers.apply_async(Program.from_source, ["Halt\nNonsense"])
        assert error_of(faulty.get) == error_of(lambda: Program.from_source("Nonsense")) > 0


class SlowToGo:
    """Gives the other thread time to ask for the GIL while the interpreter shuts down."""

    def __del__(self, sleep=time.sleep):
        sleep(0.05)


def leave(engine, where):
    if where == "compiler":
        started = threading.Event()
        in_background(compile_for_ever, started)
        started.wait()
    else:
        running(engine, where)
    sys.slow_to_go = SlowToGo()


def ctrl_c(engine):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    vm = loaded("ATell 1, R0\n" + ENDLESS["loop"], engine)
    senders = []
    command = ["sh", "-c", f"sleep 0.1; kill -INT {os.getpid()}"]
    vm.bind(1, lambda *_: senders.append(subprocess.Popen(command)))
    try:
        vm.run()
    except KeyboardInterrupt:
        vm.set_gp(0, 1)
    vm.run()
    assert (vm.get_state(), senders[0].wait()) == ("halted", 0)


def parallel_fleet(source, engine):
    fleet = Fleet(threads=2, engine=engine)
    for id in range(2, 6):
        fleet.spawn(id, Program.from_source(source)).set_gp(9, 60_000)
    return fleet


def finish_sums(fleet):
    assert fleet.run()["halted"] == [2, 3, 4, 5]
    assert fleet.get_agent(5).get_gp(RV) == sum(range(60_001))


def fork_after_a_fleet(engine):
    source = SUM.replace("Ret", "Halt")
    used, dropped = fleets = [parallel_fleet(source, engine) for _ in range(2)]
    assert len(used.run(100_000)["faulted"]) == len(dropped.run(100_000)["faulted"]) == 4
    del dropped
    in_child(lambda: (fleets.pop(), finish_sums(used), finish_sums(parallel_fleet(source, engine))))
    finish_sums(used)


def leave_a_fleet(where):
    fleet, started = parallel_fleet(ENDLESS[where], "auto"), threading.Event()
    fleet.bind(1, lambda *_: started.set() or time.sleep(0.001))
    in_background(fleet.run)
    while not started.wait(0.001) and "busy" not in repr(fleet):
        pass

    def use_both():
        assert error_of(fleet.run) == FluxVMException.BUSY
        finish_sums(parallel_fleet(SUM.replace("Ret", "Halt"), "auto"))

    in_child(use_both)
    sys.slow_to_go = SlowToGo()


if __name__ == "__main__":
    faulthandler.dump_traceback_later(2 * PATIENCE, exit=True)
    globals()[sys.argv[1]](*sys.argv[2:])
    print("done")
