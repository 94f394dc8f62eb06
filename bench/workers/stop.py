"""ENGINE WAY COUNT: stops an endless loop COUNT times, by `interrupt`, `timeout` or `signal`.

Prints how many runs were interrupted, and the most seconds that one went on after it was due.
"""

import signal
import sys
from threading import Timer
from time import perf_counter

from flux_vm import FluxVM, FluxVMException, Program


def main(engine: str, way: str, count: int) -> None:
    vm = FluxVM(engine=engine)
    vm.load(Program.from_source("spin: IInc R0, 1; Jump spin"))
    signal.signal(signal.SIGALRM, lambda *_: vm.interrupt())
    delays = []
    for attempt in range(count):
        # Each falls at another point between two of the host's turns.
        seconds = 0.02 + 0.02 * attempt / count
        due = perf_counter() + seconds
        if way == "interrupt":
            Timer(seconds, vm.interrupt).start()
        elif way == "signal":
            signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            # An interrupt that came before its run would be lost, and leave it endless.
            vm.run(timeout=seconds if way == "timeout" else 5)
        except FluxVMException as error:
            if error.error_code == FluxVMException.INTERRUPTED:
                delays.append(perf_counter() - due)
    print(len(delays), max(delays))


main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
