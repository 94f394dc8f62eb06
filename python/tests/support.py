"""What several test modules use."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from flux_vm import FluxVMException

ROOT = Path(__file__).resolve().parents[2]
RV, A0, A1, SP, TP = 8, 9, 10, 11, 14
SPIN = "spin: Jump spin"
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
