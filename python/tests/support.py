"""What several test modules use."""

import asyncio
import functools
import os
import subprocess
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path

import pytest

from flux_vm import Constraint, Fleet, FluxVM, FluxVMException, Program

ROOT = Path(__file__).resolve().parents[2]
RV, A0, A1, SP, TP = 8, 9, 10, 11, 14
SPIN = "spin: Jump spin"
DOUBLER = "next: ARecv any, R0; IAdd R0, R0, R0; ATell TP, R0; Jump next"
COUNTDOWN_MISTAKE = "loop: Nop\nIDec R0, 1\nJumpIfNot R0, loop\nHalt"
# Seconds after which a test that would otherwise hang fails.
PATIENCE = 60
# `make test-full` makes this 50.
SCALE = int(os.environ.get("FLUX_TEST_SCALE", 1))


@contextmanager
def refused(name, message=None):
    """Expect the FluxVMException with that constant's code, and exactly that message."""
    with pytest.raises(FluxVMException) as caught:
        yield caught
    assert caught.value.error_code == getattr(FluxVMException, name), repr(caught.value)
    if message is not None:
        assert str(caught.value) == message


def output_of(*command, cwd=ROOT, **options):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def python(*arguments, **options):
    return output_of(sys.executable, *arguments, timeout=10 * PATIENCE, **options)


def lax_rule(source):
    """A rule that may pass every row, for a test that looks only at its value or its inputs."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return Constraint.compile(source)


def in_loop(test):
    """Makes a test of a coroutine function, with an event loop of its own."""

    @functools.wraps(test)
    def run(**arguments):
        asyncio.run(asyncio.wait_for(test(**arguments), PATIENCE))

    return run


def vm_of(source, **options):
    vm = FluxVM(**options)
    vm.load(Program.from_source(source))
    return vm


def fleet_of(*sources, **options):
    """Agents 1, 2 and so on, with 4,096 bytes each."""
    fleet = Fleet(**options)
    for id, source in enumerate(sources, 1):
        fleet.spawn(id, Program.from_source(source), 4096)
    return fleet
