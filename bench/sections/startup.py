"""A new VM, `load` and `run` of a short program, from each host."""

from collections.abc import Iterator

from harness.measure import Job, best
from harness.programs import SHORT
from harness.report import at_least, number, table, verdicts
from harness.section import Options
from harness.system import HOSTS, pure_php

NEEDS = ["build-php", "build-node"]

VMS = 50_000
PURE_PHP_VMS = 2000
PURE_PHP = "PHP, the pure-PHP package"


def run(options: Options) -> Iterator[str]:
    commands = {host: [*start("startup"), SHORT.code, VMS] for host, start in HOSTS.items()}
    if options.php_package:
        commands[PURE_PHP] = [*pure_php("startup", options.php_package), SHORT.code, PURE_PHP_VMS]
    jobs = {host: Job(command, SHORT.result) for host, command in commands.items()}
    times = {host: seconds for host, (seconds,) in best(jobs, options.repeat).items()}

    rows = ([host, number(seconds * 1e6)] for host, seconds in times.items())
    yield table(["A new VM, `load` and `run`", "Microseconds"], rows)
    if PURE_PHP in times:
        gain = times[PURE_PHP] / times["PHP"]
        yield verdicts([at_least("From PHP: speed against the pure-PHP package", gain, 30)])
    else:
        yield "The target is set against the pure-PHP package: pass `--php-package` to judge it."
