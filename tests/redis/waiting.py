"""Tests wait for conditions, and never for a length of time."""

import os
import time

SCALE = int(os.environ.get("FLUX_TEST_SCALE", 1))
# In seconds. Only a test that fails waits this long.
PATIENCE = 60


def wait_until(condition, what):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.002)
    return value
