"""SHA-256, unrolled. Each round hashes a message that begins with the last round's digest."""

import hashlib
from math import isqrt

from .expressions import Array, Expression, Variable
from .language import ENTRY, Program

_MESSAGE = bytes(n * n % 251 for n in range(1000))
_PRIMES = [n for n in range(2, 312) if all(n % divisor for divisor in range(2, n))]


def _cube_root(number: int) -> int:
    root = 0
    for bit in reversed(range(number.bit_length() // 3 + 1)):
        if (root | 1 << bit) ** 3 <= number:
            root |= 1 << bit
    return root


# The standard's constants are the first 32 bits of the fractions of these roots.
_INITIAL = [isqrt(prime << 64) & 0xFFFFFFFF for prime in _PRIMES[:8]]
_ADDENDS = [_cube_root(prime << 96) & 0xFFFFFFFF for prime in _PRIMES]


def _rotated(value: Variable, *counts: int) -> Expression:
    """The exclusive or of the value rotated right by each count."""
    first, *others = ((value >> count) | (value << 32 - count) for count in counts)
    for other in others:
        first ^= other
    return first


def _add_compress(program: Program, message: Array, state: Array) -> None:
    schedule = program.array("schedule", 4, [0] * 16)
    f = program.function("compress", 1)
    (start,) = f.parameters
    working = [f.let(state[n]) for n in range(8)]
    for step, addend in enumerate(_ADDENDS):
        if step < 16:
            b0, b1, b2, b3 = (message[start + (4 * step + n)] for n in range(4))
            word = f.let(b0 << 24 | b1 << 16 | b2 << 8 | b3)
        else:
            far = f.let(schedule[(step - 15) % 16])
            word = f.let((_rotated(far, 7, 18) ^ far >> 3) + schedule[step % 16])
            near = f.let(schedule[(step - 2) % 16])
            f.set(word, word + (_rotated(near, 17, 19) ^ near >> 10) + schedule[(step - 7) % 16])
        f.set(schedule[step % 16], word)
        a, b, c, d, e, p, q, h = working
        f.set(word, word + addend + h + _rotated(e, 6, 11, 25) + (q ^ e & (p ^ q)))
        f.set(d, d + word)
        f.set(h, word + _rotated(a, 2, 13, 22) + (a & b | c & (a | b)))
        working = [h, *working[:-1]]
    for n, value in enumerate(working):
        f.set(state[n], state[n] + value)
    f.give(0)


def build() -> Program:
    program = Program()
    padded = _MESSAGE + b"\x80" + bytes(-(len(_MESSAGE) + 9) % 64)
    padded += (8 * len(_MESSAGE)).to_bytes(8, "big")
    message = program.array("message", 1, padded)
    state = program.array("state", 4, [0] * 8)
    _add_compress(program, message, state)

    f = program.function(ENTRY, 1)
    with f.count(0, f.parameters[0]):
        for n, value in enumerate(_INITIAL):
            f.set(state[n], value)
        with f.count(0, len(padded), 64) as start:
            f.call_into(None, "compress", start)
        with f.count(0, 32) as place:
            f.set(message[place], state[place >> 2] >> ((~place & 3) << 3))
    f.give(state[0])
    return program


def expected(rounds: int) -> int:
    """What a new instance of the program gives, by hashlib."""
    digest = _MESSAGE[:32]
    for _ in range(rounds):
        digest = hashlib.sha256(digest + _MESSAGE[32:]).digest()
    return int.from_bytes(digest[:4], "big", signed=True)
