"""The expressions of a small language, built with Python's operators.

Integers have 32 bits and wrap. Division and comparisons are signed, and `>>` fills with zeros.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


class Expression:
    is_float = False

    def operands(self) -> Sequence[Expression]:
        return ()

    def variables(self) -> Iterator[Variable]:
        for operand in self.operands():
            yield from operand.variables()

    def __add__(self, other: Operand) -> Expression:
        return Binary("+", self, expression(other))

    def __sub__(self, other: Operand) -> Expression:
        return Binary("-", self, expression(other))

    def __mul__(self, other: Operand) -> Expression:
        return Binary("*", self, expression(other))

    def __truediv__(self, other: Operand) -> Expression:
        return Binary("/", self, expression(other))

    def __mod__(self, other: Operand) -> Expression:
        return Binary("%", self, expression(other))

    def __and__(self, other: Operand) -> Expression:
        return Binary("&", self, expression(other))

    def __or__(self, other: Operand) -> Expression:
        return Binary("|", self, expression(other))

    def __xor__(self, other: Operand) -> Expression:
        return Binary("^", self, expression(other))

    def __lshift__(self, other: Operand) -> Expression:
        return Binary("<<", self, expression(other))

    def __rshift__(self, other: Operand) -> Expression:
        return Binary(">>", self, expression(other))

    def __lt__(self, other: Operand) -> Expression:
        return Binary("<", self, expression(other))

    def __le__(self, other: Operand) -> Expression:
        return Binary("<=", self, expression(other))

    def __gt__(self, other: Operand) -> Expression:
        return Binary(">", self, expression(other))

    def __ge__(self, other: Operand) -> Expression:
        return Binary(">=", self, expression(other))

    def equals(self, other: Operand) -> Expression:
        return Binary("==", self, expression(other))

    def differs(self, other: Operand) -> Expression:
        return Binary("!=", self, expression(other))

    def __invert__(self) -> Expression:
        return Unary("~", self)

    def __abs__(self) -> Expression:
        return Unary("abs", self)

    def to_float(self) -> Expression:
        return Unary("float", self)

    def to_int(self) -> Expression:
        """Truncates. The value must fit, or C's result is undefined."""
        return Unary("int", self)


Operand: TypeAlias = Expression | int | float


def expression(value: Operand) -> Expression:
    return value if isinstance(value, Expression) else Constant(value)


@dataclass(eq=False)
class Constant(Expression):
    value: int | float

    def __post_init__(self) -> None:
        self.is_float = isinstance(self.value, float)


@dataclass(eq=False)
class Variable(Expression):
    name: str
    is_float: bool = False

    def variables(self) -> Iterator[Variable]:
        yield self


@dataclass(eq=False)
class Unary(Expression):
    operator: str
    operand: Expression

    def __post_init__(self) -> None:
        self.is_float = self.operator == "float"

    def operands(self) -> Sequence[Expression]:
        return (self.operand,)


@dataclass(eq=False)
class Binary(Expression):
    operator: str
    left: Expression
    right: Expression

    def __post_init__(self) -> None:
        if self.left.is_float != self.right.is_float:
            raise TypeError(f"`{self.operator}` has one float and one integer")
        self.is_float = self.left.is_float and self.operator not in COMPARISONS

    def operands(self) -> Sequence[Expression]:
        return (self.left, self.right)


@dataclass(eq=False)
class Array:
    """A global array of unsigned integers of `width` bytes, or of the functions that it names."""

    name: str
    width: int
    values: Sequence[int] | Sequence[str]

    def __getitem__(self, index: Operand) -> Element:
        return Element(self, expression(index))


@dataclass(eq=False)
class Element(Expression):
    array: Array
    index: Expression

    def operands(self) -> Sequence[Expression]:
        return (self.index,)
