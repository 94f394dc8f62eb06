"""VMState."""

from enum import Enum


class VMState(str, Enum):
    """What a VM was doing when it last stopped. Each member equals, and prints as, its value."""

    __module__ = "flux_vm"

    Running = "running"
    Halted = "halted"
    Panicked = "panicked"
    Yielded = "yielded"

    # As StrEnum does, which Python 3.10 lacks. Formatting follows __str__.
    def __str__(self) -> str:
        return self.value
