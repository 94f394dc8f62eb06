"""What the Python workers share."""

import ctypes
import re
from pathlib import Path

RV = 8
A0 = 9
BUDGET = 1 << 40
APPLICATION_MEMORY = 2 << 20


def _status_bytes(field: str) -> int:
    return int(re.findall(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())[0]) * 1024


def resident() -> int:
    return _status_bytes("VmRSS")


def peak_resident() -> int:
    return _status_bytes("VmHWM")


def reset_peak() -> None:
    """Also has glibc give back freed pages, since reusing those would not show as growth."""
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
