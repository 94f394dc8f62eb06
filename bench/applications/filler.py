"""Random statements for the bodies of generated functions.

Each statement folds its result into a variable or stores it, and each variable reaches the
function's result, so a C compiler finds no dead work.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import add, sub, xor
from random import Random

from .expressions import Array, Expression, Operand, Variable
from .language import Function, Program

_FOLDS: list[Callable[[Expression, Expression], Expression]] = [add, sub, xor]


@dataclass(frozen=True)
class Tables:
    """The global data that all functions share."""

    words: Array
    text: Array
    fields: Array

    @staticmethod
    def add_to(program: Program, random: Random) -> "Tables":
        return Tables(
            program.array("words", 4, [random.getrandbits(32) for _ in range(1024)]),
            program.array("text", 1, random.randbytes(1024)),
            program.array("fields", 4, [random.getrandbits(32) for _ in range(256)]),
        )


class Filler:
    """Writes into a function whose first parameters are a value and the number of the round."""

    def __init__(self, function: Function, tables: Tables, random: Random, variables: int) -> None:
        self.function = function
        self.tables = tables
        self.random = random
        seed, self.turn = function.parameters[:2]
        self.variables = [seed]
        for _ in range(variables - 1):
            start = random.choice([seed, self.turn, self.field()])
            self.variables.append(function.let(start + random.randrange(1, 30_000)))

    def any(self) -> Variable:
        return self.random.choice(self.variables)

    def field(self) -> Expression:
        return self.tables.fields[self.random.randrange(len(self.tables.fields.values))]

    def fold(self, target: Variable, value: Expression) -> None:
        self.function.set(target, self.random.choice(_FOLDS)(target, value))

    def _arithmetic(self, a: Expression, b: Expression) -> Expression:
        constant, shift = self.random.randrange(3, 30_000), self.random.randrange(1, 16)
        return self.random.choice(
            [a + constant, a * constant, a * b, a >> shift, (a << shift) + b, a & b, a | constant]
        )

    def _division(self, a: Expression, b: Expression) -> Expression:
        divisors: list[Operand] = [(b & 255) + 1, 10, self.random.randrange(3, 1000)]
        divisor = self.random.choice(divisors)
        return self.random.choice([a / divisor, a % divisor])

    def _floats(self, a: Expression, b: Expression) -> Expression:
        x = self.function.let((a & 4095).to_float())
        y = self.function.let((b & 255).to_float() + 1.5)
        scale = self.random.randrange(1, 64) / 16
        return self.random.choice([x * scale + y, (x - y) * (y + scale), x / y + scale]).to_int()

    def plain(self) -> None:
        """One statement with no branch."""
        target, a, b = self.random.sample(self.variables, 3)
        words, text, fields = self.tables.words, self.tables.text, self.tables.fields
        roll = self.random.randrange(100)
        if roll < 48:
            self.fold(target, self._arithmetic(a, b))
        elif roll < 64:
            self.fold(target, words[a & 1023])
        elif roll < 72:
            self.fold(target, self.field())
        elif roll < 78:
            self.fold(target, text[a & 1023])
        elif roll < 86:
            self.function.set(words[a & 1023], b)
        elif roll < 90:
            self.function.set(fields[self.random.randrange(len(fields.values))], a)
        elif roll < 94:
            self.function.set(text[a & 1023], b)
        elif roll < 97:
            self.fold(target, self._division(a, b))
        else:
            self.fold(target, self._floats(a, b))

    def _condition(self) -> Expression:
        """Most are easy to predict, or mispredictions would hide what the runners differ in."""
        a, b = self.random.sample(self.variables, 2)
        mask = self.random.choice([3, 7, 15, 31])
        roll = self.random.randrange(100)
        if roll < 50:
            return (self.turn & mask).differs(0)
        if roll < 65:
            return (self.turn & mask).equals(self.random.randrange(mask))
        if roll < 75:
            return (self.turn & 255) < self.random.randrange(64, 250)
        if roll < 96:
            return (a & 1023) >= self.random.randrange(4, 64)
        return a < b

    def _branch(self, nesting: int) -> None:
        with self.function.when(self._condition()):
            self.statements(self.random.randint(1, 3), nesting - 1)
        if self.random.random() < 0.3:
            with self.function.otherwise():
                self.statements(self.random.randint(1, 2), nesting - 1)

    def _loop(self) -> None:
        varying = self.random.random() < 0.5
        turns = self.function.let((self.turn & 3) + 2) if varying else self.random.randint(2, 6)
        with self.function.count(0, turns) as index:
            target, start = self.random.sample(self.variables, 2)
            array = self.random.choice([self.tables.words, self.tables.text])
            self.fold(target, array[(start + index) & 1023])
            self.statements(self.random.randint(1, 2), 0)

    def statements(self, count: int, nesting: int = 2) -> None:
        for _ in range(count):
            roll = self.random.random() if nesting else 1
            if roll < 0.22:
                self._branch(nesting)
            elif roll < 0.27:
                self._loop()
            else:
                self.plain()

    def finish(self) -> None:
        values: list[Expression] = [*self.variables]
        self.function.give(reduce(lambda a, b: self.random.choice(_FOLDS)(a, b), values))
