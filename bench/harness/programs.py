"""The small programs of bench/programs, and what each leaves in RV."""

from dataclasses import dataclass

from .system import bytecode


@dataclass(frozen=True)
class Sample:
    code: str
    result: int


SHORT = Sample(bytecode("programs/short.asm"), 3 * 250 * 90 // 100 + 40)
LOOP = Sample(bytecode("programs/loop.asm"), sum(range(10_001)))
BRIEF = Sample(bytecode("programs/brief.asm"), sum(range(3333)))
